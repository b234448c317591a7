"""The part of `logcloak scrub` that deals with input in a wrapper, such as a CSV."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, groupby
from typing import NamedTuple, TypeVar, cast

import msgspec

from logcloak.base import marks
from logcloak.scrub.join.joiner import Joiner
from logcloak.scrub.scrubber import Scrubber
from logcloak.sources.entry import RawLabels
from logcloak.sources.formats.pieces import Parts, Piece
from logcloak.view.wrappers import Wrapped

T = TypeVar("T")

_BATCH_CHARACTERS = 256 * 1024
_RULE = "format.field"


class Batch(NamedTuple):
    wrapped: Wrapped
    size: int
    file: str | None
    # Where it starts: a line's number, and how many characters into that line.
    line: int
    column: int


class Bare(NamedTuple):
    """Whole lines that are in no wrapper."""

    block: bytes
    file: str | None
    line: int


def placed(parts: Parts, file: str | None, labels: RawLabels) -> Iterator[Bare | Batch]:
    """The parts of one file, with their places in it."""
    joiner, line, column = Joiner(), 1, 0
    pieces: list[Piece] = []
    size = 0
    for part in chain(parts, [b""]):
        if isinstance(part, Piece):
            pieces.append(part)
            size += len(part.text)
            if size < _BATCH_CHARACTERS:
                continue
        if pieces:
            yield Batch(Wrapped(pieces, labels, joiner), size, file, line, column)
            line, column = _after("".join(piece.text for piece in pieces), line, column)
            pieces, size = [], 0
        if part and isinstance(part, bytes):
            yield Bare(part, file, line)
            line, column = line + part.count(b"\n"), 0


def with_bare(inputs: Iterable[Bare | Batch], treat: Callable[[Iterator[Bare]], Iterable[T]]) -> Iterator[T | Batch]:
    """In order, with each run of bare lines put through `treat`."""
    for kind, run in groupby(inputs, type):
        if kind is Bare:
            yield from treat(cast("Iterator[Bare]", run))
        else:
            yield from cast("Iterator[Batch]", run)


def scrubbed(scrubber: Scrubber, marker: str, batch: Batch) -> bytes:
    text = "".join(piece.rewritten(changes) for piece, changes in batch.wrapped.changes(scrubber, marker))
    return text.replace("\r\n", "\n").encode()


def explained(scrubber: Scrubber, marker: str, batch: Batch) -> bytes:
    """A record for each cell or value that changes, with the kind of its first replacement."""
    line, column, records = batch.line, batch.column, []
    for piece, changes in batch.wrapped.changes(scrubber, marker):
        at = 0
        for slot, value in changes:
            line, column = _after(piece.text[at : slot.start], line, column)
            at = slot.start
            token = marks.token_pattern(scrubber.kinds).search(value)
            kind = token[1] if token else next((mark[1:-1] for mark in marks.MARKS if mark in value), "GEO")
            place = {"line": line, "start": column, "end": column + slot.end - slot.start}
            made = {"kind": kind, "rule": _RULE, "certain": True, "replacement": piece.spell(value, piece.text, slot)}
            records.append(({} if batch.file is None else {"file": batch.file}) | place | made)
        line, column = _after(piece.text[at:], line, column)
    return msgspec.json.Encoder().encode_lines(records)


def _after(text: str, line: int, column: int) -> tuple[int, int]:
    ends = text.count("\n")
    return line + ends, len(text) - text.rindex("\n") - 1 if ends else column + len(text)
