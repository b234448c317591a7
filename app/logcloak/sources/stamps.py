"""Finds the time at which a line was logged.

Times are shown in the clear. So one is read only where a logger puts its own: at the head of the line, or in a field
that is plainly named for it. A date of birth or a phone number must never become an entry's time.
"""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import partial
from zoneinfo import ZoneInfo

import msgspec

from logcloak.base.times import SECOND
from logcloak.config.files import Files

_LAST_SECOND = 2**63 // SECOND - 100
_MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# Hours from UTC. Names with several meanings (CST, IST, BST) are left to `files.timezone`.
_ZONE_NAMES = {
    "Z": 0,
    "z": 0,
    "UTC": 0,
    "GMT": 0,
    "CET": 1,
    "CEST": 2,
    "EET": 2,
    "EEST": 3,
    "JST": 9,
    "EST": -5,
    "EDT": -4,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
}

_YEAR = r"(?P<year>\d{4})"
_MONTH = r"(?P<month>\d\d?)"
_NAME = rf"(?P<month>(?i:{'|'.join(_MONTH_NAMES)}))[a-z]{{0,6}}"
_DAY = r"(?P<day>\d\d?)"
_WEEKDAY = r"(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun),? )?"
_ZONE = rf"(?: ?(?P<half>[AP]M)\b)?(?: ?(?P<zone>(?:UTC|GMT)?[+-]\d\d:?\d\d|(?<! )[+-]\d\d|{'|'.join(_ZONE_NAMES)})\b)?"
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
)
_SLASH_FORMS = {
    None: (),
    "day-first": (_form(rf"{_DAY}[/-]{_MONTH}[/-]{_YEAR},? "),),
    "month-first": (_form(rf"{_MONTH}[/-]{_DAY}[/-]{_YEAR},? "),),
}

_LEVEL = r"(?i:trace|debug|info|notice|warn(?:ing)?|error|severe|fatal|crit(?:ical)?|[DIWEF],)"
# What stands before a logger's time: colours, a syslog priority, a level, [tags], `service |`, Redis's `pid:role`.
_LEAD = (
    rf"(?:\x1b\[[\d;]*m|<\d{{1,3}}>(?:1 )?|{_LEVEL}[ :|-]++|\[[^\]]{{1,60}}\] *+"
    rf"|[\w.-]{{1,60}} +\| |\d+:[MCSX] ){{0,5}}?"
    r"""[\[("]?"""
)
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

    def __init__(self, settings: Files, modified: int) -> None:
        self._zone = ZoneInfo(settings.timezone)
        # The slack is for clocks in another zone.
        self._latest = datetime.fromtimestamp(modified // SECOND, UTC) + timedelta(days=2)
        self._minutes: dict[tuple[str, ...], int | None] = {}
        forms = (*_FORMS, *_SLASH_FORMS[settings.slash_dates])
        self._values = [re.compile(form, re.ASCII) for form in forms]
        placed = [*(_LEAD + form for form in forms), _ACCESS_LEAD + _APACHE, _ACCESS_LEAD + _ISO + r"\] \""]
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
        for form in self._values:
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
        if minute is None:
            return None
        second, fraction = found.group("second", "fraction")
        return (minute + int(second)) * SECOND + (int(fraction[:9].ljust(9, "0")) if fraction else 0)

    def _minute(self, parts: dict[str, str]) -> int | None:
        month = int(parts["month"]) if parts["month"].isdigit() else _MONTH_NAMES.index(parts["month"].lower()) + 1
        hour = int(parts["hour"])
        if parts["half"]:
            hour = hour % 12 + (12 if parts["half"] == "PM" else 0)
        # Eight years back always reach a 29 February.
        years = [int(parts["year"])] if parts["year"] else range(self._latest.year, self._latest.year - 9, -1)
        for year in years:
            try:
                zone = self._zone_of(parts["zone"])
                moment = datetime(year, month, int(parts["day"]), hour, int(parts["minute"]), tzinfo=zone)
            except ValueError:
                continue
            if parts["year"] or moment <= self._latest:
                seconds = int(moment.timestamp())
                return seconds if 0 <= seconds < _LAST_SECOND else None
        return None

    def _zone_of(self, text: str | None) -> tzinfo:
        if not text:
            return self._zone
        if text in _ZONE_NAMES:
            return timezone(timedelta(hours=_ZONE_NAMES[text]))
        digits = text.lstrip("UTCGM+-").replace(":", "")
        offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0))
        return timezone(-offset if "-" in text else offset)


def _epoch(text: str, at: int) -> int | None:
    """Seconds, or milli-, micro- or nanoseconds, told apart by their length. A float would lose the last digits."""
    found = _EPOCH.match(text, at) or _SCIENTIFIC.match(text, at)
    return int((found[1] + (found[2] or ""))[:19].ljust(19, "0")) if found else None
