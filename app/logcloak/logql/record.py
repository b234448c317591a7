"""A log line on its way through a pipeline."""

from collections.abc import Callable, Mapping
from typing import Protocol

from logcloak.base.deadline import Deadline
from logcloak.base.errors import BadRequestError
from logcloak.logql import limits

ERROR = "__error__"
ERROR_DETAILS = "__error_details__"
PRESERVE_ERROR = "__preserve_error__"
# Added to a name that the stream or the line's metadata already uses.
DUPLICATE = "_extracted"


class Entry(Protocol):
    @property
    def time(self) -> int: ...
    @property
    def line(self) -> str: ...
    @property
    def labels(self) -> Mapping[str, str]: ...
    @property
    def metadata(self) -> Mapping[str, str]: ...


def _without(labels: Mapping[str, str], name: str) -> Mapping[str, str]:
    return {key: value for key, value in labels.items() if key != name} if name in labels else labels


class Record:
    """`labels`, `metadata` and `parsed` share no name. The first two are the entry's own until a stage changes them."""

    __slots__ = ("deadline", "details", "dropped", "entry", "error", "labels", "line", "metadata", "parsed", "spent")

    def __init__(self, entry: Entry, deadline: Deadline | None) -> None:
        self.entry = entry
        self.deadline = deadline
        self.line = entry.line
        self.labels = labels = entry.labels
        self.metadata = metadata = entry.metadata
        if metadata and not labels.keys().isdisjoint(metadata):
            self.metadata = {name + DUPLICATE if name in labels else name: value for name, value in metadata.items()}
            self.labels = {name: value for name, value in labels.items() if name not in self.metadata}
        self.parsed: dict[str, str] = {}
        # Names that were parsed and then removed. A later parser does not bring them back.
        self.dropped: frozenset[str] = frozenset()
        self.error = self.details = ""
        self.spent = 0

    def get(self, name: str) -> str | None:
        if name in self.parsed:
            return self.parsed[name]
        return self.metadata[name] if name in self.metadata else self.labels.get(name)

    def set(self, name: str, value: str) -> None:
        self.parsed[name] = value
        if name in self.labels or name in self.metadata:
            self.labels, self.metadata = _without(self.labels, name), _without(self.metadata, name)

    def delete(self, name: str) -> None:
        if self.parsed.pop(name, None) is not None:
            self.dropped |= {name}
        else:
            self.labels, self.metadata = _without(self.labels, name), _without(self.metadata, name)

    def retain(self, keeps: Callable[[str, str], bool]) -> None:
        before = self.parsed
        self.labels, self.metadata, self.parsed = (
            {name: value for name, value in labels.items() if keeps(name, value)}
            for labels in (self.labels, self.metadata, before)
        )
        self.dropped |= before.keys() - self.parsed.keys()

    def free_name(self, name: str) -> str:
        """The name under which a parser stores a field."""
        return name + DUPLICATE if name in self.entry.labels or name in self.metadata else name

    def fail(self, error: str, details: str) -> None:
        self.error, self.details = error, details

    def error_labels(self) -> dict[str, str]:
        return {name: value for name, value in ((ERROR, self.error), (ERROR_DETAILS, self.details)) if value}

    def all_labels(self) -> dict[str, str]:
        labels = {**self.labels, **self.metadata, **self.parsed}
        return labels | self.error_labels() if self.error or self.details else labels

    def in_time(self) -> bool:
        """Returns True, or raises at the deadline. One stage can run many regexes, so it checks before each."""
        return self.deadline is None or self.deadline.remaining() > 0

    def room(self) -> int:
        """How much more text the pipeline may make from this line."""
        return limits.OUTPUT_BASE + limits.OUTPUT_FACTOR * len(self.entry.line) - self.spent

    def spend(self, size: int) -> None:
        self.spent += size
        if self.spent > limits.OUTPUT_BASE and self.room() < 0:
            raise too_much_output()


def too_much_output() -> BadRequestError:
    return BadRequestError(
        f"The pipeline makes too much text from one line. The most is {limits.OUTPUT_BASE} characters plus "
        f"{limits.OUTPUT_FACTOR} times the line's length. Use smaller counts and widths in templates, or fewer copies."
    )


# Changes the record, and returns whether the line is kept.
Step = Callable[[Record], bool]
