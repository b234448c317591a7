"""Gives every line of one file a time, and says where that took a guess."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from logcloak.base.times import SECOND
from logcloak.config.files import Files
from logcloak.sources.stamps import TIME_OF_DAY, StampReader, hour_of, seconds_of
from logcloak.sources.zones import Zones

# So many lines with a time show how the file writes them. The first may be a banner's.
_SAMPLE = 50
_HALF_A_DAY = 12 * 60

_NO_TIMES = (
    "No time was found, so every line has the file's modification time. "
    "Put an ISO 8601 time at the head of each line, or in a field or column named time."
)
_AMBIGUOUS_DATES = (
    "Dates such as 01/02/2026 can be read in two ways, so their lines have an earlier line's time or the file's "
    'modification time. Set files.slash_dates to "day-first" or "month-first".'
)
_OTHER_ORDER = "The dates do not fit files.slash_dates, so every line has the file's modification time. Change it."
_NO_DATES = (
    "The times have no date, so the days were counted back from the file's modification time. "
    "Set files.first_day to the day of the first line."
)


class Timeline:
    """`lines` are read as far as is needed. Then `time_of` takes the same lines again, in order.

    A pass of its own, as holding lines back until a time turns up would hold all of a file that has none.
    """

    def __init__(self, lines: Iterable[str], settings: Files, modified: int) -> None:
        survey, clock = StampReader(settings, modified), _Clock(settings, date(2000, 1, 1))
        unset = StampReader(Files(), modified) if settings.slash_dates else None
        first_dated = first_undated = ""
        dated = undated = 0
        for line in lines:
            if survey.time_of(line) is not None:
                first_dated, dated = first_dated or line, dated + 1
            elif clock.time_of(line) is not None:
                first_undated, undated = first_undated or line, undated + 1
            elif survey.met_ambiguous_date:
                first_dated = first_dated or line
            elif unset and not dated:
                unset.time_of(line)
            if dated >= _SAMPLE and dated >= undated and (survey.date_order or not survey.met_ambiguous_date):
                break
        self._notes: list[str] = []
        self._reader: StampReader | _Clock
        # A few durations at the head of lines do not outweigh dates.
        if undated > 4 * dated:
            day = settings.first_day or clock.first_day(modified)
            self._reader, first = _Clock(settings, day), _Clock(settings, day).time_of(first_undated)
            self._notes += [] if settings.first_day else [_NO_DATES]
        else:
            self._reader = StampReader(settings, modified, survey.date_order)
            first = StampReader(settings, modified, survey.date_order).time_of(first_dated)
            if not first_dated:
                self._notes.append(_OTHER_ORDER if unset and unset.date_order else _NO_TIMES)
        self._time = modified if first is None else first

    def time_of(self, line: str) -> int:
        if (found := self._reader.time_of(line)) is not None:
            self._time = found
        return self._time

    def notes(self) -> list[str]:
        """Once all lines have been given their times."""
        notes = [*self._notes, *self._reader.zones.notes()]
        if isinstance(self._reader, StampReader) and self._reader.met_ambiguous_date:
            notes.append(_AMBIGUOUS_DATES)
        return notes


class _Clock:
    """Reads times of day. A new day starts when they fall back by more than twelve hours."""

    def __init__(self, settings: Files, day: date) -> None:
        self.zones = Zones(settings.timezone)
        self._settings = settings
        self._start = day
        self._days = 0
        self._minute = -1

    def time_of(self, line: str) -> int | None:
        found = TIME_OF_DAY.match(line)
        if found is None:
            return None
        with suppress(ValueError, OverflowError):
            clock = time(hour_of(found.groupdict()), int(found["minute"]))
            minute = clock.hour * 60 + clock.minute
            if self._minute - minute > _HALF_A_DAY:
                self._days += 1
            elif self._minute == 0 and minute == 24 * 60 - 1:  # a line that came just too late for its day
                self._days -= 1
            self._minute = minute
            local = datetime.combine(self._start + timedelta(days=self._days), clock)
            return self.zones.settle(self.zones.minute(local, found["zone"]), seconds_of(found))
        return None

    def first_day(self, modified: int) -> date:
        """The one that puts the last line just before `modified`."""
        # The slack is for a clock that is a little ahead.
        end = datetime.fromtimestamp(modified // SECOND + 300, ZoneInfo(self._settings.timezone))
        overnight = self._minute > end.hour * 60 + end.minute
        return end.date() - timedelta(days=self._days + overnight)
