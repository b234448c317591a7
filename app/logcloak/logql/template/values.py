"""Go's types as templates see them, and the limits on one run of a template."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC, tzinfo
from typing import Any

from logcloak.base.errors import BadRequestError
from logcloak.logql import limits
from logcloak.logql.record import Record, too_much_output

# A string, int, float, bool, None, list, dict or Time.
Value = Any
# Each function with its parameters, a letter each: s string, i int, f float, t time, d duration, a anything.
# A leading r is given the Run, and a final * repeats the letter before it.
Functions = dict[str, tuple[str, Callable[..., Value]]]


class TemplateError(Exception):
    """The template fails on this line. The line stays, with an `__error__` label."""


class Int64(int):
    """What arithmetic gives. Go does not accept it where a function takes `int`."""

    @classmethod
    def wrapping(cls, value: int) -> "Int64":
        return cls((value + 2**63) % 2**64 - 2**63)


class Duration(int):
    """Nanoseconds."""


class Named(int):
    """A month or a weekday, which prints as its name."""

    name: str

    @classmethod
    def of(cls, number: int, name: str) -> "Named":
        named = cls(number)
        named.name = name
        return named


@dataclass(frozen=True)
class Time:
    nanoseconds: int
    zone: tzinfo = UTC


_TYPE_NAMES: dict[type, str] = {
    str: "string",
    int: "int",
    Int64: "int64",
    float: "float64",
    bool: "bool",
    list: "[]interface {}",
    dict: "map[string]interface {}",
    Time: "time.Time",
    Duration: "time.Duration",
    Named: "int",
}


def type_name(value: Value) -> str:
    return _TYPE_NAMES.get(type(value), "<nil>")


def is_integer(value: Value) -> bool:
    return isinstance(value, int) and not isinstance(value, bool)


class Run:
    """One run of a template on one line. Exceeding a limit fails the query, so it is not mistaken for a bad line."""

    def __init__(self, labels: dict[str, str], record: Record) -> None:
        self.labels = labels
        self.record = record
        self._steps = 0

    def work(self, steps: int = 1) -> None:
        self._steps += steps
        if self._steps > limits.TEMPLATE_STEPS:
            raise BadRequestError(
                f"A template takes more than {limits.TEMPLATE_STEPS} steps on one line. Use fewer or shorter loops."
            )
        self.record.in_time()

    def allow(self, size: int) -> None:
        """Check the size limit. Call this before making a string of this size."""
        if size > self.record.room():
            raise too_much_output()

    def join(self, pieces: Iterable[str]) -> str:
        """Join the pieces, and stop as soon as they exceed the size limit."""
        kept = []
        size = 0
        for piece in pieces:
            size += len(piece)
            self.allow(size)
            self.work()
            kept.append(piece)
        return "".join(kept)

    def lookup(self, mapping: dict[str, Value], key: str) -> Value:
        return mapping.get(key, "" if mapping is self.labels else None)
