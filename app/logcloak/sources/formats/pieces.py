"""What every wrapper is read into. It serves both to make entries, and to write the wrapper again with new values."""

import json
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from msgspec import Struct

from logcloak.sources.stamps import is_epoch, is_stamp

_NOT_IN_A_NAME = re.compile(r"\W")
_SURROGATE = re.compile("[\ud800-\udfff]")


class Slot(Struct, gc=False):
    """A value, with its quotes and escapes undone, and where it is spelled in the text of its piece.

    One that is spelled elsewhere, and only gives context, starts where it ends.
    """

    value: str
    start: int
    end: int


Fields = Mapping[str, Slot]


class Row(Struct, gc=False):
    # Text from which `Timeline` can read the entry's time. None for values that are no entry.
    stamp: str | None
    # None in a table that has no column of messages.
    line: Slot | None
    labels: Fields = {}
    metadata: Fields = {}


class Piece(Struct, gc=False):
    """Its text holds nothing outside the slots but times and the wrapper's own syntax."""

    text: str
    rows: Sequence[Row]
    # Spells a new value, given the text and the slot.
    spell: Callable[[str, str, Slot], str]
    names: Sequence[Slot] = ()

    def rewritten(self, changes: Iterable[tuple[Slot, str]]) -> str:
        """`changes` are in the order of the text."""
        parts: list[str] = []
        at = 0
        for slot, value in changes:
            parts += (self.text[at : slot.start], self.spell(value, self.text, slot))
            at = slot.end
        return "".join([*parts, self.text[at:]])


# Text that is in no wrapper comes as blocks of whole lines.
Parts = Iterator[bytes | Piece]


def fields(pairs: Iterable[tuple[str, Slot]]) -> dict[str, Slot]:
    """Without the empty ones. A name that repeats gets a prefix, since rules go by how a name ends."""
    named: dict[str, Slot] = {}
    for name, slot in pairs:
        if slot.value:
            name = field_name(name)
            while name in named:
                name = f"key_{len(named)}_{name}"
            named[name] = slot
    return named


def field_name(name: str) -> str:
    """As Loki would store it, but letters of any script stay: rules know keys in other languages."""
    name = _NOT_IN_A_NAME.sub("_", unicodedata.normalize("NFKC", name.strip()))
    return f"key_{name}" if not name or name[0].isdigit() else name


def stamp_of(value: str) -> str | None:
    """`Row.stamp` for the value of a field that is named for the log's time. None if it is no time."""
    value = value.strip()
    return f"ts={value}" if is_epoch(value) else value if is_stamp(value) else None


def whole(text: str) -> str:
    """JSON can spell half of a surrogate pair, which cannot be written as UTF-8."""
    return text if text.isascii() else _SURROGATE.sub("\ufffd", text)


def as_json(value: str, _text: str, _slot: Slot) -> str:
    return json.dumps(value, ensure_ascii=False)
