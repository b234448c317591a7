"""Makes the entries of a file, whether its lines are bare or in a wrapper."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from logcloak.config.files import Files
from logcloak.sources.entry import RawEntry, RawLabels
from logcloak.sources.formats.pieces import Fields, Parts, Piece, Row
from logcloak.sources.timeline import Timeline

_BATCH_SIZE = 256 * 1024
_NONE: RawLabels = {}
# Around a wrapper, these are no lines of the log.
_FILLER = re.compile(r'[\s,;"]*|(?:"?sep=."?|(?:```|~~~)\w*)\s*')
_WRAPPER_STARTS_WITHIN = 40


def entries(
    parts: Callable[[list[str]], Parts], labels: RawLabels, settings: Files, modified: int, notes: list[str]
) -> Iterator[list[RawEntry]]:
    """`parts` reads the file from its start. An entry gets those of `labels` that it does not bring itself."""
    is_wrapped = _is_wrapped(parts([]))
    timeline = Timeline(_stamps(parts([])), settings, modified)
    time_of = timeline.time_of
    batch: list[RawEntry] = []
    streams = Streams(labels)
    size, is_empty = 0, True
    for part in parts(notes):
        if isinstance(part, Piece):
            if _FILLER.fullmatch(part.text):
                continue
            batch += (entry_of(row, time_of(row.stamp), streams) for row in part.rows if row.stamp is not None)
        else:
            lines = [line for line in _lines(part) if not _FILLER.fullmatch(line)] if is_wrapped else _lines(part)
            batch += [RawEntry(time_of(line), line, labels, _NONE) for line in lines]
        size += len(part.text if isinstance(part, Piece) else part)
        if batch and size >= _BATCH_SIZE:
            yield batch
            batch, streams, size, is_empty = [], Streams(labels), 0, False
    if batch:
        yield batch
    if batch or not is_empty:
        notes += timeline.notes()


class Streams:
    """Gives the entries of one stream one mapping."""

    def __init__(self, defaults: RawLabels) -> None:
        self._defaults = defaults
        self._known: dict[tuple[tuple[str, str], ...], RawLabels] = {}

    def labels(self, own: Fields) -> RawLabels:
        pairs = tuple((name, slot.value) for name, slot in own.items())
        if pairs not in self._known:
            self._known[pairs] = dict(sorted({**self._defaults, **dict(pairs)}.items()))
        return self._known[pairs]


def _values(named: Fields) -> dict[str, str]:
    return {name: slot.value for name, slot in named.items()}


def entry_of(row: Row, time: int, streams: Streams) -> RawEntry:
    labels, metadata = streams.labels(row.labels), _values(row.metadata)
    if row.line is None:
        # With no message, the fields are the line, where line filters can search them.
        return RawEntry(time, json.dumps(metadata, ensure_ascii=False, separators=(",", ":")), labels, _NONE)
    return RawEntry(time, row.line.value, labels, metadata)


def _is_wrapped(parts: Parts) -> bool:
    for part in islice(parts, _WRAPPER_STARTS_WITHIN):
        if isinstance(part, Piece):
            return True
        if part.count(b"\n") > _WRAPPER_STARTS_WITHIN:
            break
    return False


def _stamps(parts: Iterable[bytes | Piece]) -> Iterator[str]:
    for part in parts:
        if isinstance(part, Piece):
            yield from (row.stamp for row in part.rows if row.stamp is not None)
        else:
            yield from _lines(part)


def _lines(block: bytes) -> list[str]:
    return block.decode().split("\n")[:-1]
