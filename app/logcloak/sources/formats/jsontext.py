"""Reads JSON a part at a time, and keeps where each value stands, which `json` does not."""

import json
import re
from bisect import bisect
from collections.abc import Callable, Iterator
from contextlib import suppress

from logcloak.sources.formats.pieces import Piece, Row, Slot, fields, whole

_LARGEST_PIECE = 32 * 1024 * 1024
_DEEPEST = 100
_AHEAD = 64 * 1024
_TOKEN = re.compile(
    r'[ \t\r\n]*+(?:([][{}:,])|("(?:[^"\\\n]++|\\.)*+")|((?:-?\d[\d.eE+-]*+|true|false|null)(?=[^\w])))'
)
_UNFINISHED = re.compile(r'[ \t\r\n]*+(?:"(?:[^"\\\n]++|\\.)*+\\?|[\w.+-]*+)')
_CONTENT = re.compile(r"[^ \t\r\n]")
_LINE_END = re.compile(r"[ \t\r]*+(?:\n|\Z)")
_JSON = json.JSONDecoder(strict=False)

Node = Slot | list["Node"] | dict[str, "Node"] | None


class BrokenError(Exception):
    """The text is not JSON, or is too large or too deep."""


class JsonText:
    """`cut` makes a piece of what was read since the last cut. No value in it goes unscrubbed by oversight: one that
    is in no row, and was not declared `safe`, gets a row of its own."""

    def __init__(self, chunks: Iterator[str], lines_above: int) -> None:
        self._chunks = chunks
        self._text = ""
        self._start = self._at = 0
        # By where they start: values with their keys, and keys.
        self._values: dict[int, tuple[str, Slot]] = {}
        self._keys: list[Slot] = []
        self._names: list[Slot] = []
        self.lines_cut = lines_above

    def value(self, key: str = "", depth: int = 0) -> Node:
        mark = self.peek()
        if depth > _DEEPEST:
            raise BrokenError
        if mark == "{":
            return {name: self.value(name, depth + 1) for name in self.members()}
        if mark == "[":
            return [self.value(key, depth + 1) for _ in self.items()]
        if (slot := self._scalar()) is not None:
            self._values[slot.start] = (key, slot)
        return slot

    def members(self) -> Iterator[str]:
        """Stops before the value of each, for the caller to read it."""
        for _ in self.items("{", "}"):
            if self.peek() != '"' or (key := self._scalar()) is None:
                raise BrokenError
            self._keys.append(key)
            self._take(":")
            yield key.value

    def items(self, opening: str = "[", closing: str = "]") -> Iterator[None]:
        self._take(opening)
        while self.peek() != closing:
            yield
            if self.peek() != closing:
                self._take(",")
        self._take(closing)

    def safe(self, node: Node) -> None:
        if isinstance(node, Slot):
            self._values.pop(node.start, None)

    def as_name(self, slot: Slot) -> None:
        self.safe(slot)
        self._names.append(slot)

    def with_key(self, slot: Slot) -> Slot:
        """In place of a member's value, the same with its key."""
        self.safe(slot)
        key = self._keys[bisect(self._keys, slot.start, key=lambda key: key.start) - 1]
        return Slot(slot.value, key.start, slot.end)

    def cut(self, rows: list[Row], syntax: frozenset[str], spell: Callable[[str, str, Slot], str]) -> Piece:
        """`syntax` holds the keys that belong to the format."""
        for row in rows:
            for slot in (row.line, *row.labels.values(), *row.metadata.values()):
                self.safe(slot)
        if left := fields(self._values.values()):
            rows.append(Row(None, None, {}, left))
        names = [*self._names, *(key for key in self._keys if key.value not in syntax)]
        return Piece(self._cut_text(), rows, spell, names)

    def is_drained(self) -> bool:
        return self._at == len(self._text)

    def ahead(self, fill: Callable[[str, Iterator[str]], str]) -> str:
        """What follows a cut, as far as `fill` wants it. The result may stop after 64 KB."""
        end = self._text.find("\n", self._at, self._at + _AHEAD)
        if end > self._at and self._text[end - 1] in "}]":
            return self._text[self._at : end + 1]
        if len(self._text) - self._at < _AHEAD:
            self._text, self._at, self._start = fill(self._text[self._at :], self._chunks), 0, 0
        return self._text[self._at : self._at + _AHEAD]

    def line(self) -> Iterator[str]:
        """From the last cut to the end of that line, in parts. It is not read as JSON."""
        while (end := self._text.find("\n", self._start) + 1) == 0:
            yield self._text[self._start :]
            self._text, self._at, self._start = "", 0, 0
            if not self._read_on():
                return
        self._at = end
        yield self._cut_text()

    def line_end(self) -> str:
        """After a document. It is empty if more follows in the same line."""
        while (found := _LINE_END.match(self._text, self._at)) and not found[0].endswith("\n"):
            if not self._read_on():
                self._at = self._start = len(self._text)
                return "\n"
        self._at = found.end() if found else self._at
        return self._cut_text()

    def lines_read(self) -> int:
        return self.lines_cut + self._text.count("\n", self._start, self._at)

    def peek(self) -> str:
        while not (found := _CONTENT.search(self._text, self._at)):
            if not self._read_on():
                return ""
        return found[0]

    def _cut_text(self) -> str:
        text, self._start = self._text[self._start : self._at], self._at
        self._values, self._keys, self._names = {}, [], []
        self.lines_cut += text.count("\n")
        return text

    def _take(self, mark: str) -> None:
        found = self._token()
        if found[1] != mark:
            raise BrokenError
        self._at = found.end()

    def _scalar(self) -> Slot | None:
        found = self._token()
        if found[1]:
            raise BrokenError
        text, self._at = found[2] or found[3], found.end()
        end = self._at - self._start
        if not found[2]:
            return None if text == "null" else Slot(text, end - len(text), end)
        with suppress(ValueError):
            return Slot(whole(_JSON.decode(text)) if "\\" in text else text[1:-1], end - len(text), end)
        raise BrokenError

    def _token(self) -> re.Match[str]:
        while not (found := _TOKEN.match(self._text, self._at)):
            if not _UNFINISHED.fullmatch(self._text, self._at) or not self._read_on():
                raise BrokenError
        return found

    def _read_on(self) -> bool:
        """At least doubles a long value, so that it is matched only a few times."""
        if len(self._text) - self._start > _LARGEST_PIECE:
            raise BrokenError
        parts = [self._text[self._start :]]
        wanted = len(self._text) - self._at - _AHEAD
        for chunk in self._chunks:
            parts.append(chunk)
            wanted -= len(chunk)
            if wanted < 0:
                break
        self._text, self._at, self._start = "".join(parts), self._at - self._start, 0
        return len(parts) > 1
