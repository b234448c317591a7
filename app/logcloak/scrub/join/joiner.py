"""Joins the parts of records in lines that are read in order, in bounded memory."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

from msgspec.structs import replace

from logcloak.base import marks
from logcloak.scrub.find.matcher import holds_any
from logcloak.scrub.join.fragments import Fragment
from logcloak.scrub.join.parts import SHORTEST_FULL_PART, STREAM_NAMES, Part, is_earlier, part_of
from logcloak.scrub.join.private_keys import OPENING, PrivateKeys
from logcloak.scrub.join.records import Joined, Piece, Record, guarded, is_fragment, whole

# The same as the longest line that is scrubbed.
_LONGEST_RECORD = 1024 * 1024
# Of the lines that wait behind an unfinished record, and of the records that are still unfinished after that.
_MOST_HELD = 4 * 1024 * 1024
_LINE_COST = 64
_CUES = (*STREAM_NAMES, OPENING)
_BYTE_CUES = tuple(map(str.encode, _CUES))


@dataclass
class _Unfinished:
    labels: Hashable
    prefix: str  # of the first part's envelope
    last: Part
    suffix: str = ""
    texts: list[str] = field(default_factory=list)  # empty once the record is too large
    size: int = 0
    pieces: list[Piece] = field(default_factory=list)  # only those that were not yet given out


class Joiner:
    """Lines come out in the order in which they went in. Those from an unfinished record's first part on are held."""

    def __init__(self) -> None:
        self._keys = PrivateKeys()
        self._unfinished: dict[tuple[Hashable, str], _Unfinished] = {}
        self._lines: list[str] = []
        self._records: list[Record] = []
        self._waiting = 0  # how many unfinished records have a line here
        self._ready = self._ready_records = 0  # how many of the lines and records wait for nothing
        self._held = 0

    @property
    def is_holding(self) -> bool:
        return bool(self._lines)

    def passes(self, block: bytes) -> bool:
        """Can these lines go round the joiner? Most can, and need not be made into strings."""
        return not (self._lines or self._keys.open or holds_any(block, _BYTE_CUES))

    def add(self, lines: Sequence[str], labels: Sequence[Mapping[str, str]] = ()) -> Joined:
        """Gives what is ready. `labels` has each line's, where the lines can be of several streams."""
        text = "\n".join(lines)
        if not (self._lines or self._keys.open or any(cue in text for cue in _CUES)):
            return Joined(list(lines), ())
        for index, line in enumerate(lines):
            number, part = len(self._lines), part_of(line)
            self._lines.append(line)
            is_split = part and (self._unfinished or is_fragment(line, part))
            if is_split or self._keys.open or OPENING in line:
                stream = frozenset(labels[index].items()) if labels else None
                if part and is_split:
                    self._add_part(stream, number, line, part)
                else:
                    self._add_record(stream, whole(number, line))
            if self._waiting:
                self._held += len(line) + _LINE_COST
                if self._held > _MOST_HELD:
                    self._stop_waiting()
            if not self._waiting:
                self._ready, self._ready_records, self._held = number + 1, len(self._records), 0
        return self._take()

    def flush(self) -> Joined:
        """Gives all that is held. A part that comes later is still judged with the earlier ones."""
        self._stop_waiting()
        self._ready, self._ready_records, self._held = len(self._lines), len(self._records), 0
        return self._take()

    def _add_part(self, labels: Hashable, number: int, line: str, part: Part) -> None:
        key = (labels, part.stream)
        if record := self._unfinished.get(key):
            # In a download that has the newest line first, a part's start comes after it.
            if is_earlier(part, record.last):
                self._give(self._unfinished.pop(key), has_start=False)
            elif _was_trimmed(record, part):
                record.last = replace(record.last, is_last=True)
                self._give(self._unfinished.pop(key))
        if part.is_last and key not in self._unfinished:
            self._add_record(labels, guarded(whole(number, line), part, has_start=True))
            return
        record = self._unfinished.setdefault(key, _Unfinished(labels, line[: part.start], part))
        self._waiting += not record.pieces
        record.pieces.append(Piece(number, part.start, part.end, len(record.prefix) + record.size))
        record.last, record.suffix = part, line[part.end :]
        record.size += part.end - part.start
        if record.size > _LONGEST_RECORD:
            record.texts.clear()
        else:
            record.texts.append(line[part.start : part.end])
        if part.is_last:
            self._give(self._unfinished.pop(key))

    def _give(self, unfinished: _Unfinished, *, has_start: bool = True) -> None:
        pieces, unfinished.pieces = unfinished.pieces, []
        if not pieces:
            return
        self._waiting -= 1
        start, end = len(unfinished.prefix), len(unfinished.prefix) + unfinished.size
        if unfinished.size > _LONGEST_RECORD:
            self._records.append(Record("", pieces).hiding(start, end, "WITHHELD", "limit.size", marks.WITHHELD))
            return
        record = Record("".join([unfinished.prefix, *unfinished.texts, unfinished.suffix]), pieces)
        part = replace(unfinished.last, start=start, end=end)
        self._add_record(unfinished.labels, guarded(record, part, has_start=has_start))

    def _add_record(self, labels: Hashable, record: Record) -> None:
        for start, end in self._keys.spans(labels, record.text):
            record = record.hiding(start, end, "SECRET", "join.private_key", marks.SECRET, "*")
        if record.hidden or record.pieces[0].start:
            self._records.append(record)

    def _stop_waiting(self) -> None:
        kept = 0
        for record in self._unfinished.values():
            # Docker's parts share a time, so in a download with the newest line first, several may be in reverse.
            self._give(record, has_start=len(record.texts) == 1)
            kept += record.size if record.texts else 0
            if kept > _MOST_HELD:
                record.texts, record.size = [], _LONGEST_RECORD + 1

    def _take(self) -> Joined:
        lines, records = self._ready, self._ready_records
        ready = Joined(self._lines[:lines], self._records[:records])
        del self._lines[:lines], self._records[:records]
        self._ready = self._ready_records = 0
        if lines:
            self._records = [record._replace(pieces=_moved(record.pieces, lines)) for record in self._records]
            for record in self._unfinished.values():
                record.pieces = _moved(record.pieces, lines)
        return ready


def _moved(pieces: Sequence[Piece], lines: int) -> list[Piece]:
    return [piece._replace(number=piece.number - lines) for piece in pieces]


def _was_trimmed(record: _Unfinished, part: Part) -> bool:
    """Some tools strip the line feed from Docker's whole lines. Real parts are full, or share a time."""
    last = record.last
    if not last.is_escaped or not record.texts or last.end - last.start >= SHORTEST_FULL_PART:
        return False
    if record.texts[0].startswith("{"):
        return record.texts[-1].endswith("}") and Fragment("".join(record.texts), is_escaped=True).is_object()
    return not part.is_last and part.time != last.time
