"""Matches a pattern that ends at a given place.

Python's engine runs only forwards. So a pattern is written as it reads, reversed here, and run on reversed text.
"""

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import count
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from logcloak.scrub.layer import Layer

_FLAGS = re.compile(rb"(?:\(\?[is]+\))?")
_PIECE = re.compile(
    rb"(\((?:\?(?:<?[=!]|>|P<\w+>|-?[is]*:|[is]+(?=\))))?|\)|\||\[\^?\]?(?:\\.|[^\]])*\]|\\x..|\\.|.)((?:[*+?]|\{\d*,?\d*\})[?+]?)?",
    re.DOTALL,
)
_MIRRORED = {b"(?=": b"(?<=", b"(?!": b"(?<!", b"^": b"$"}
_MIRRORED |= {mirrored: plain for plain, mirrored in _MIRRORED.items()}


def reverse(pattern: bytes) -> bytes:
    """A look-behind may have any width, and a look-ahead must have a fixed one."""
    flags = _FLAGS.match(pattern)
    start = flags.end() if flags else 0
    return pattern[:start] + _reversed_group(_PIECE.finditer(pattern, start))


def _reversed_group(pieces: Iterator["re.Match[bytes]"]) -> bytes:
    """Reads up to the group's closing bracket. Alternatives keep their order, and so their priority."""
    alternatives: list[list[bytes]] = [[]]
    closing = b""
    for piece in pieces:
        atom = _MIRRORED.get(piece[1], piece[1])
        if atom == b")":
            closing = piece[0]
            break
        if atom == b"|":
            alternatives.append([])
        else:
            alternatives[-1].append(atom + (_reversed_group(pieces) if atom[:1] == b"(" else piece[2] or b""))
    return b"|".join(b"".join(reversed(atoms)) for atoms in alternatives) + closing


class Behind:
    """A pattern that is matched backwards from its end, so its repeats are greedy or lazy from that side."""

    def __init__(self, pattern: bytes) -> None:
        self._pattern = pattern

    @cached_property
    def reversed(self) -> "re.Pattern[bytes]":
        # Reversing changes the order of the groups, so each is named for its place as written.
        numbers = count(1)
        named = _PIECE.sub(lambda one: b"(?P<g%d>" % next(numbers) if one[0] == b"(" else one[0], self._pattern)
        return re.compile(reverse(named))

    @cached_property
    def _groups(self) -> list[int]:
        return [0, *(self.reversed.groupindex[f"g{number + 1}"] for number in range(self.reversed.groups))]

    def matches(self, layer: "Layer", position: int) -> bool:
        return self.reversed.match(layer.backwards, layer.size - position, layer.size - layer.start + 1) is not None

    def start(self, layer: "Layer", position: int) -> int:
        """Where the match starts, or 0 if there is none. No text starts at 0."""
        found = self.reversed.match(layer.backwards, layer.size - position, layer.size - layer.start + 1)
        return layer.size - found.end() if found else 0

    def spans(self, layer: "Layer", position: int) -> list[tuple[int, int]]:
        """The whole match and then its groups, in order. One that took no part is empty."""
        size = layer.size
        found = self.reversed.match(layer.backwards, size - position, size - layer.start + 1)
        return [(size - end, size - start) for start, end in map(found.span, self._groups)] if found else []

    def groups(self, layer: "Layer", position: int) -> list[bytes]:
        return [layer.data[start:end] for start, end in self.spans(layer, position)[1:]]
