"""A text that is judged in place of some lines, and the way from its replacements back to those lines."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from logcloak.base import marks
from logcloak.scrub.explain import Replacement
from logcloak.scrub.join.fragments import Fragment, may_end_an_object
from logcloak.scrub.join.parts import SHORTEST_FULL_PART, Part, bare_part, part_of


class Piece(NamedTuple):
    number: int  # of the line in its batch
    start: int  # in that line
    end: int
    offset: int  # where `start` is in the record's text


class Record(NamedTuple):
    text: str
    pieces: Sequence[Piece]
    hidden: Sequence[Replacement] = ()  # what goes, whatever the rules find

    def hiding(self, start: int, end: int, kind: str, rule: str, mark: str, filler: str = "") -> "Record":
        """With a `filler`, the rules see that in place of the text, so that no part of it reaches the token store."""
        if start >= end:
            return self
        text = self.text[:start] + filler.ljust(end - start) + self.text[end:] if filler else self.text
        return Record(text, self.pieces, [*self.hidden, Replacement(start, end, kind, rule, True, mark)])


class Joined(NamedTuple):
    """Lines in their order, and the records that stand for some of them."""

    lines: list[str]
    records: Sequence[Record]


def whole(number: int, line: str) -> Record:
    return Record(line, [Piece(number, 0, len(line), 0)])


def alone(lines: Sequence[str]) -> list[Record]:
    """A record for each line that is plainly a part, where the lines beside it are not to be had."""
    records = []
    for number, line in enumerate(lines):
        part = part_of(line) if "stdout" in line or "stderr" in line else None
        if not part and len(line) >= SHORTEST_FULL_PART:
            part = bare_part(line)
        if part and is_fragment(line, part):
            records.append(guarded(whole(number, line), part, has_start=False))
    return records


def is_fragment(line: str, part: Part) -> bool:
    return not part.is_last or may_end_an_object(line, part.start, part.end)


def guarded(record: Record, part: Part, *, has_start: bool) -> Record:
    """Hide what cannot be judged without the missing parts. `part` places the program's text in the record's.

    `has_start` says that no earlier part was seen where one would have been.
    """
    if not is_fragment(record.text, part):
        return record
    fragment = Fragment(record.text[part.start : part.end], is_escaped=part.is_escaped)
    if may_end_an_object(record.text, part.start, part.end) and part.is_last:
        if not fragment.ends_an_object():
            return record
        return _hiding_part(record, part.start, part.start + fragment.safe_start(), "{")
    if fragment.is_object():
        return record
    if has_start or fragment.starts_a_line():
        # The rules still see all but the last word, as a value can reach into what is hidden.
        start = part.start + fragment.safe_end()
        last_word = max(start, record.text.rfind(" ", start, part.end) + 1)
        return _hiding_part(_hiding_part(record, start, part.end, ""), last_word, part.end, "*")
    return _hiding_part(record, part.start, part.end, "*")


def _hiding_part(record: Record, start: int, end: int, filler: str) -> Record:
    return record.hiding(start, end, "HIDDEN", "join.part", marks.HIDDEN, filler)


def envelope(line: str, piece: Piece) -> str:
    """What the runtime wrote around the piece. It is judged apart, as it can hold a container's labels."""
    return line[: piece.start] + line[piece.end :]


def with_hidden(record: Record, found: Iterable[Replacement]) -> list[Replacement]:
    """In order. What is hidden anyway takes in each replacement that overlaps it."""
    merged: list[Replacement] = []
    ranked = sorted(
        [*((one, True) for one in record.hidden), *((one, False) for one in found)], key=lambda pair: pair[0].start
    )
    for one, is_hidden in ranked:
        if merged and one.start < (last := merged[-1]).end:
            merged[-1] = replace(one if is_hidden else last, start=last.start, end=max(one.end, last.end))
        else:
            merged.append(one)
    return merged


def in_line(piece: Piece, inside: Sequence[Replacement], around: Sequence[Replacement]) -> list[Replacement]:
    """`inside` are the record's replacements and `around` the envelope's.

    A value that was split is replaced in the part where it starts, and its rest is left out of the later ones. So the
    parts of the result, once joined, are the scrubbed record.
    """
    size, shift = piece.end - piece.start, piece.start - piece.offset
    if any(one.start < piece.start < one.end for one in around):
        return [replace(around[0], start=0, end=around[-1].end + size)]
    own = [
        replace(
            one,
            start=max(one.start + shift, piece.start),
            end=min(one.end + shift, piece.end),
            replacement=one.replacement if one.start >= piece.offset or one.kind == "WITHHELD" else "",
        )
        for one in inside
        if one.start < piece.offset + size and one.end > piece.offset
    ]
    before = [one for one in around if one.start < piece.start]
    after = [replace(one, start=one.start + size, end=one.end + size) for one in around[len(before) :]]
    return [*before, *own, *after]
