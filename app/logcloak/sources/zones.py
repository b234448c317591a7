"""Turns the local times of one file into instants."""

from datetime import datetime, timedelta, timezone
from typing import NamedTuple
from zoneinfo import ZoneInfo

from logcloak.base.times import SECOND

_BY_HOURS = {
    -10: "HST",
    -9: "AKST",
    -8: "PST AKDT",
    -7: "MST PDT",
    -6: "MDT",
    -5: "EST",
    -4: "EDT",
    -3.5: "NST",
    -3: "ADT BRT",
    -2.5: "NDT",
    0: "Z z UTC GMT WET",
    1: "CET MET MEZ WEST WAT",
    2: "CEST MEST MESZ EET CAT SAST",
    3: "EEST MSK EAT IDT TRT",
    5: "PKT",
    5.75: "NPT",
    7: "WIB ICT",
    8: "AWST HKT SGT PHT MYT WITA",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
_HOURS = {name: hours for hours, names in _BY_HOURS.items() for name in names.split()}
# Each is in use in several parts of the world. `files.timezone` says which one is meant.
_AMBIGUOUS = ("AMT", "AST", "BST", "CDT", "CST", "ECT", "GST", "IST", "SST")
NAMES = (*_HOURS, *_AMBIGUOUS)

# Lines from several threads can be this far out of order.
_JITTER = 60 * SECOND


class Minute(NamedTuple):
    """In seconds since 1970. The two differ in the hour that repeats when summer time ends."""

    first: int
    second: int


class Zones:
    def __init__(self, name: str) -> None:
        self._zone = ZoneInfo(name)
        self._start: int | None = None
        self._last = 0
        self._unsettled: set[str] = set()
        self._passes: set[bool] = set()

    def minute(self, local: datetime, zone: str | None) -> Minute:
        """`zone` is the offset or the abbreviation that the line gives, if any."""
        if zone and zone not in _AMBIGUOUS:
            seconds = int(local.replace(tzinfo=timezone(_offset(zone))).timestamp())
            return Minute(seconds, seconds)
        moments = [local.replace(tzinfo=self._zone, fold=fold) for fold in (0, 1)]
        named = [moment for moment in moments if moment.tzname() == zone]
        if zone and not named:
            self._unsettled.add(zone)
        first, second = (int((named or moments)[at].timestamp()) for at in (0, -1))
        # In the hour that is skipped in spring, the second reading is the earlier one.
        return Minute(first, max(first, second))

    def settle(self, minute: Minute, nanoseconds: int) -> int:
        """Call it in the file's order: a time in the repeated hour is the one that keeps the lines in order."""
        time = minute.first * SECOND + nanoseconds
        if minute.first != minute.second:
            later = minute.second * SECOND + nanoseconds
            if self._start is None:
                is_later = False
            elif self._start > later + _JITTER:  # newest first, as in a download
                is_later = later <= self._last + _JITTER
            else:
                is_later = time < self._last - _JITTER
            self._passes.add(is_later)
            time = later if is_later else time
        if self._start is None:
            self._start = time
        self._last = time
        return time

    def notes(self) -> list[str]:
        notes = [
            f"{name} stands for several time zones, so its times were read as {self._zone.key}. "
            "Set files.timezone to the zone that is meant."
            for name in sorted(self._unsettled)
        ]
        if len(self._passes) == 1:
            notes.append(
                f"Some times fall in the hour that repeats when summer time ends in {self._zone.key} "
                "(files.timezone), and their order does not show which is meant. They may be an hour off."
            )
        return notes


def _offset(zone: str) -> timedelta:
    if zone in _HOURS:
        return timedelta(hours=_HOURS[zone])
    digits = zone.lstrip("UTCGM+-").replace(":", "")
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0))
    return -offset if "-" in zone else offset
