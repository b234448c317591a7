"""Reads and prints times and durations. Both are whole nanoseconds, except where a name says seconds."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from fractions import Fraction

from logcloak.base.errors import BadRequestError

# Returns seconds since the epoch.
Clock = Callable[[], float]

SECOND = 10**9
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
# Loki keeps a time in 63 bits.
LATEST = 2**63 - 1

_UNITS = {"y": 365 * DAY, "w": 7 * DAY, "d": DAY, "h": HOUR, "m": MINUTE, "s": SECOND, "ms": 10**6, "us": 1000, "ns": 1}
_NUMBER = r"[0-9]{1,20}(?:\.[0-9]{1,20})?"
_PART = re.compile(rf"({_NUMBER})(ms|us|ns|[ywdhms])")
_DURATION = rf"(?:{_PART.pattern})+"
_EPOCH = re.compile(rf"{_NUMBER}(?:e\+?[0-9]{{1,2}})?")
_RELATIVE = re.compile(rf"(?:now ?(?P<sign>[-+ ]) ?|-)?(?P<span>{_DURATION})(?: ago)?")
_FRACTION = re.compile(r"(?<=[0-9]{2})[.,]([0-9]+)")
_ORIGIN = datetime(1970, 1, 1, tzinfo=UTC)
_FORMS = "ISO 8601 (2026-03-01T12:00:00Z), an age (1h, 30m, 2d), now, now-1h, or epoch seconds or nanoseconds"


def parse_time(text: str, now: int, name: str = "The time") -> int:
    """A bare duration means that long ago.

    A time with no zone is UTC. Errors do not quote the input: they may be logged.
    """
    moment = _parse_moment(text.strip(), now) if len(text) <= 64 else None
    if moment is None:
        raise BadRequestError(f"{name} is not a time. Send {_FORMS}.")
    if not 0 <= moment <= LATEST:
        raise BadRequestError(f"{name} is outside the years 1970 to 2262. Send {_FORMS}.")
    return moment


def parse_duration(text: str, name: str = "The duration") -> int:
    """`5m`, `1h30m`, or a number of seconds."""
    text = text.strip()
    if _EPOCH.fullmatch(text):
        return int(Fraction(text) * SECOND)
    if len(text) <= 64 and re.fullmatch(_DURATION, text):
        return int(sum(Fraction(number) * _UNITS[unit] for number, unit in _PART.findall(text)))
    raise BadRequestError(f"{name} is not a duration. Send one such as 30s, 5m or 1h30m, or a number of seconds.")


def format_time(moment: int) -> str:
    """ISO 8601 in UTC, with as many digits as `parse_time` needs to give the same moment back."""
    seconds, nanoseconds = divmod(moment, SECOND)
    digits = f"{nanoseconds:09d}"
    while digits.endswith("000"):
        digits = digits[:-3]
    return f"{_ORIGIN + timedelta(seconds=seconds):%Y-%m-%dT%H:%M:%S}{'.' if digits else ''}{digits}Z"


def format_seconds(seconds: float) -> str:
    """Format seconds since the epoch as ISO 8601 in UTC, to the second."""
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%SZ}"


def format_duration(span: int) -> str:
    text = ""
    for unit in ("d", "h", "m", "s", "ms", "us", "ns"):
        count, span = divmod(span, _UNITS[unit])
        text += f"{count}{unit}" if count else ""
    return text or "0s"


def _parse_moment(text: str, now: int) -> int | None:
    if text.lower() == "now":
        return now
    if _EPOCH.fullmatch(text):
        number = Fraction(text)
        # Seconds, milliseconds, microseconds and nanoseconds do not overlap between the years 1973 and 2262.
        return int(number * next((10 ** (9 - 3 * n) for n in range(3) if number < 10 ** (11 + 3 * n)), 1))
    if relative := _RELATIVE.fullmatch(text):
        span = parse_duration(relative["span"])
        # An unescaped plus sign in a URL arrives as a space.
        return now + span if relative["sign"] in ("+", " ") else now - span
    return _iso(text)


def _iso(text: str) -> int | None:
    text = re.sub(r" ?UTC$", "Z", text.upper())
    text = re.sub(r"(T[0-9:.,]+) ([0-9]{2}:?[0-9]{2})$", r"\1+\2", text)
    fraction = _FRACTION.search(text)
    try:
        moment = datetime.fromisoformat(_FRACTION.sub("", text, count=1))
    except ValueError:
        return None
    seconds = (moment.replace(tzinfo=moment.tzinfo or UTC) - _ORIGIN) // timedelta(seconds=1)
    return seconds * SECOND + (int(fraction[1][:9].ljust(9, "0")) if fraction else 0)
