"""Finds the time at which a line was logged.

Times are shown in the clear. So one is read only where a logger puts its own: at the head of the line, or in a field
that is plainly named for it. A date of birth or a phone number must never become an entry's time.
"""

import re
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta
from functools import partial

import msgspec

from logcloak.base.times import SECOND
from logcloak.config.files import Files
from logcloak.sources import zones
from logcloak.sources.zones import Minute

_LAST_SECOND = 2**63 // SECOND - 100
_MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

_YEAR = r"(?P<year>\d{4})"
_MONTH = r"(?P<month>\d\d?)"
_NAME = rf"(?P<month>(?i:{'|'.join(_MONTH_NAMES)}))[a-z]{{0,6}}"
_DAY = r"(?P<day>\d\d?)"
_WEEKDAY = r"(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun),? )?"
_ZONE = rf"(?: ?(?P<half>[AP]M)\b)?(?: ?(?P<zone>(?:UTC|GMT)?[+-]\d\d:?\d\d|(?<! )[+-]\d\d|{'|'.join(zones.NAMES)})\b)?"
# After a comma may come the next column: an address, a phone or a card number, whose digits must not become a fraction.
_AFTER_COMMA = r"(?:\d{3}|\d{6}(?!,)|\d{9}(?!,))(?:Z|[+-]\d\d:?\d\d(?![\d-])|(?![\w@.+-]|:\w| \d{3} ?\d{3}))"
_FRACTION = rf"(?:(?:\.|,(?={_AFTER_COMMA}))(?P<fraction>\d+))?"


def _form(date: str, after: str = "", colon: str = ":") -> str:
    """`head` and `tail` hold all but the seconds, so that each minute is worked out once."""
    clock = rf"(?P<hour>\d\d?){colon}(?P<minute>\d\d)){colon}(?P<second>[0-5]\d|60){_FRACTION}(?!\d)"
    return rf"(?P<head>{date}{clock}(?P<tail>{_ZONE}{after})"


_ISO = _form(rf"{_YEAR}[-/.]{_MONTH}[-/.]{_DAY}(?:[Tt_,\t]| - | +)")
_APACHE = _form(rf"{_WEEKDAY}{_DAY}[-/ ]{_NAME}[-/ ]{_YEAR}[: ]")
_FORMS = (
    _ISO,
    _APACHE,
    _form(rf"{_WEEKDAY}{_NAME} +{_DAY},? {_YEAR},? "),
    _form(rf"{_WEEKDAY}{_NAME} +{_DAY} ", after=r"(?: (?P<year>(?:19|20)\d\d)(?![\w.-]))?"),  # syslog, ctime
    _form(rf"{_DAY}\.{_MONTH}\.{_YEAR},? "),
    _form(rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)T", colon=":?"),
    _form(r"[IWEF](?P<year>\d{4})?(?P<month>\d\d)(?P<day>\d\d) "),  # klog
    _form(rf"(?P<left>\d\d?)[/-](?P<right>\d\d?)[/-]{_YEAR}(?:,? +| - |[:,\t])"),
)
_VALUES = [re.compile(form, re.ASCII) for form in _FORMS]

_LEVEL = r"(?i:trace|debug|info|notice|warn(?:ing)?|error|severe|fatal|crit(?:ical)?|[DIWEF],)"
# What stands before a logger's time: colours, a syslog priority, a level, [tags], `service |`, Redis's `pid:role`.
_LEAD = (
    rf"(?:\x1b\[[\d;]*m|<\d{{1,3}}>(?:1 )?|{_LEVEL}[ :|-]++|\[[^\]]{{1,60}}\] *+"
    rf"|[\w.-]{{1,60}} +\| |\d+:[MCSX] ){{0,5}}?"
    r"""[\[("]?"""
)
# logback's default. Only a file that has little else is read by it, as a duration looks the same.
TIME_OF_DAY = re.compile(_LEAD + _form(""), re.ASCII)
_ACCESS_LEAD = r'[^\["{]{0,300}\['
_LOOSE_LEAD = r"(?!.{0,80}?(?i:birth|born|dob|bday))(?:[\w.:/\[\]-]{1,40}[ ,;\t]++){1,3}\[?"

# In order of trust. Under the vaguer names, only a written date and time counts, and never a bare number.
_EPOCH_FIELDS = (
    *("@timestamp", "timestamp", "time", "ts", "Timestamp", "TimeStamp", "timeStamp", "Time", "_time", "@t"),
    *("timeMillis", "timeUnixNano", "time_unix_nano", "timestamp_ms", "__REALTIME_TIMESTAMP", "EdgeStartTimestamp"),
    *("eventTime", "event_time", "log_time", "logged_at"),
)
_FIELDS = (*_EPOCH_FIELDS, "time_iso8601", "time_local", "asctime", "datetime", "StartUTC", "t", "date")
_JSON = msgspec.json.Decoder(
    msgspec.defstruct(
        "TimeFields",
        [(f"f{at}", msgspec.Raw, msgspec.field(default=msgspec.Raw(), name=name)) for at, name in enumerate(_FIELDS)],
        gc=False,
    )
)
_MONGO_DATE = re.compile(r'\{\s*"\$date"\s*:\s*')
# Quoted values are stepped over whole, so that `msg="… time=…"` is not taken for a field.
_PAIR = re.compile(rf'"(?:[^"\\]|\\.)*+"?|(?<!\S)({"|".join(_FIELDS)})=')
_EPOCH = re.compile(r"([1-3]\d{9}(?:\d{3}){0,3})(?:\.(\d+))?(?![\w.-])", re.ASCII)
_SCIENTIFIC = re.compile(r"([1-3])\.(\d+)[eE]\+?0?9\b", re.ASCII)
# Spares the lines of a stack trace from being tried against every form.
_MAY_HOLD_TIME = re.compile(r"[0-9](?::[0-9]{2}:|[0-9]{5}|[eE]\+?0?9)")
_AUDITD = re.compile(r"(?:node=\S+ )?type=\S+ msg=audit\(")


class StampReader:
    """Reads the lines of one file. `modified` is the file's mtime, from which a missing year is inferred."""

    def __init__(self, settings: Files, modified: int, date_order: str | None = None) -> None:
        self.zones = zones.Zones(settings.timezone)
        # Whether the day or the month comes first in 01/02/2024, as the file's other dates have shown.
        self.date_order = date_order
        self.met_ambiguous_date = False
        self._set_order: str | None = settings.slash_dates
        # The slack is for clocks in another zone.
        self._latest = datetime.fromtimestamp(modified // SECOND, UTC) + timedelta(days=2)
        self._minutes: dict[tuple[str, ...], Minute | None] = {}
        placed = [*(_LEAD + form for form in _FORMS), _ACCESS_LEAD + _APACHE, _ACCESS_LEAD + _ISO + r"\] \""]
        self._readers: list[Callable[[str], int | None]] = [
            self._from_json,
            *(partial(self._written, re.compile(pattern, re.ASCII)) for pattern in placed),
            self._from_pairs,
        ]
        self._loose = re.compile(_LOOSE_LEAD + _ISO, re.ASCII)
        self._usual: Callable[[str], int | None] | None = None

    def time_of(self, line: str) -> int | None:
        if self._usual and (time := self._usual(line)) is not None:
            return time
        if not _MAY_HOLD_TIME.search(line):
            return None
        for reader in self._readers:
            if (time := reader(line)) is not None:
                self._usual = reader
                return time
        # After a few plain words, a time is the logger's only in a file that has shown none in a better place.
        return None if self._usual else self._written(self._loose, line)

    def _from_json(self, line: str) -> int | None:
        if not line.startswith(("{", " ", "\t")):
            return None
        try:
            fields = msgspec.structs.astuple(_JSON.decode(line.rstrip(", ")))
        except (msgspec.DecodeError, RecursionError):
            return None
        for name, raw in zip(_FIELDS, fields, strict=True):
            if raw:
                text = str(raw, "utf-8").replace("\\/", "/")
                if wrapper := text[0] == "{" and _MONGO_DATE.match(text):
                    text = text[wrapper.end() :]
                if (time := self._from_field(name, text, int(text[0] == '"'))) is not None:
                    return time
        return None

    def _from_pairs(self, line: str) -> int | None:
        if "=" not in line:
            return None
        if record := _AUDITD.match(line):
            return _epoch(line, record.end())
        for pair in _PAIR.finditer(line):
            if pair[1] and (time := self._from_field(pair[1], line, pair.end() + line.startswith('"', pair.end()))):
                return time
        return None

    def _from_field(self, name: str, text: str, at: int) -> int | None:
        if name in _EPOCH_FIELDS and (time := _epoch(text, at)) is not None:
            return time
        for form in _VALUES:
            if (time := self._written(form, text, at)) is not None:
                return time
        return None

    def _written(self, form: re.Pattern[str], text: str, at: int = 0) -> int | None:
        found = form.match(text, at)
        if found is None:
            return None
        key = found.group("head", "tail")
        if key not in self._minutes:
            if len(self._minutes) > 10_000:
                self._minutes.clear()
            self._minutes[key] = self._minute(found.groupdict())
        minute = self._minutes[key]
        return None if minute is None else self.zones.settle(minute, seconds_of(found))

    def _minute(self, parts: dict[str, str]) -> Minute | None:
        if (date := self._month_and_day(parts)) is None:
            return None
        # Eight years back always reach a 29 February.
        years = [int(parts["year"])] if parts["year"] else range(self._latest.year, self._latest.year - 9, -1)
        for year in years:
            try:
                local = datetime(year, *date, hour_of(parts), int(parts["minute"]))  # noqa: DTZ001
                minute = self.zones.minute(local, parts["zone"])
            except (ValueError, OverflowError):
                continue
            if parts["year"] or minute.first <= self._latest.timestamp():
                return minute if 0 <= minute.first < _LAST_SECOND else None
        return None

    def _month_and_day(self, parts: dict[str, str]) -> tuple[int, int] | None:
        if "left" not in parts:
            month = parts["month"]
            return int(month) if month.isdigit() else _MONTH_NAMES.index(month.lower()) + 1, int(parts["day"])
        left, right = int(parts["left"]), int(parts["right"])
        order = self._set_order
        if order is None and min(left, right) <= 12 < max(left, right) <= 31:
            order = "day-first" if left > 12 else "month-first"
            self.date_order = self.date_order or order
        order = order or self.date_order
        if order is None and left != right:
            self.met_ambiguous_date |= max(left, right) <= 12
            return None
        return (right, left) if order == "day-first" else (left, right)


def is_stamp(text: str) -> bool:
    """Whether all of it has the form of a date and time, or of a time of day."""
    return any(form.fullmatch(text) for form in _VALUES) or TIME_OF_DAY.fullmatch(text) is not None


def starts_with_stamp(text: str) -> bool:
    """Whether it starts as a log's line does: with a date and time, perhaps in brackets."""
    return any(form.match(text, text.startswith("[")) for form in _VALUES)


def is_epoch(text: str) -> bool:
    return _EPOCH.fullmatch(text) is not None


def hour_of(parts: Mapping[str, str]) -> int:
    hour = int(parts["hour"])
    return hour % 12 + (12 if parts["half"] == "PM" else 0) if parts["half"] else hour


def seconds_of(found: re.Match[str]) -> int:
    """In nanoseconds."""
    second, fraction = found.group("second", "fraction")
    return int(second) * SECOND + (int(fraction[:9].ljust(9, "0")) if fraction else 0)


def _epoch(text: str, at: int) -> int | None:
    """Seconds, or milli-, micro- or nanoseconds, told apart by their length. A float would lose the last digits."""
    found = _EPOCH.match(text, at) or _SCIENTIFIC.match(text, at)
    return int((found[1] + (found[2] or ""))[:19].ljust(19, "0")) if found else None
