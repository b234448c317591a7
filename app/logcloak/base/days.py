"""Converts between seconds since the epoch, UTC days, and the microseconds that the audit stores keep."""

from datetime import UTC, date, datetime

HOUR = 3600
DAY = 24 * HOUR


def day_of(moment: float) -> date:
    return datetime.fromtimestamp(moment, UTC).date()


def start_of(day: date) -> float:
    return datetime(day.year, day.month, day.day, tzinfo=UTC).timestamp()


def micros(moment: float) -> int:
    return round(moment * 1e6)


def stamp(moment: float) -> str:
    return datetime.fromtimestamp(moment, UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")
