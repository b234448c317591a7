"""Reads a file that holds bodies for Loki's push API, an entry at a time, so that its size does not matter."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from logcloak.base.errors import ConfigError
from logcloak.sources.entry import RawEntry

# How far into a file a body may start, and so the longest comment.
HEAD_BYTES = 64 * 1024

# What surrounds a body that was saved from a ticket, a chat or an editor: a code fence, or a comment.
_ASIDE = re.compile(r"(?:`{3,}|~{3,})[ \t]*[\w-]*|(?:#|//|--|;)[^\r\n]*|(?s:/\*.*?\*/|<!--.*?-->)")
_START = r'\{\s*"streams"\s*:\s*\[\s*(?:\]\s*\}|\{\s*"(?:stream|values)"\s*:)'
_OPENING = re.compile(rf"(?:\xef\xbb\xbf)?(?:\s|{_ASIDE.pattern})*+{_START}".encode())
_LATE_OPENING = re.compile(rf"^[ \t>]*{_START}".encode(), re.MULTILINE)
_CONTENT = re.compile(r"[^ \t\r\n]")
_SURROGATE = re.compile("[\ud800-\udfff]")
_NOT_IN_A_NAME = re.compile(r"[^a-zA-Z0-9_]")
_LARGEST_VALUE = 64 * 1024 * 1024
# Numbers stay text: a time keeps all its digits, and a label's value its spelling.
_JSON = json.JSONDecoder(parse_int=str, parse_float=str, strict=False)
_NONE: Mapping[str, str] = {}


def is_push_body(head: bytes) -> bool:
    return _OPENING.match(head) is not None


def holds_push_body(head: bytes) -> bool:
    """Whether some line starts one."""
    return _LATE_OPENING.search(head) is not None


class PushBody:
    def __init__(self, chunks: Iterator[str], name: str) -> None:
        self._chunks = chunks
        self._name = name
        self._text = ""
        self._at = 0
        self._lines_dropped = 0

    def entries(self) -> Iterator[RawEntry]:
        while self._skip_asides():
            for key in self._keys():
                if key != "streams":
                    raise self._fault('only "streams" may stand at the top')
                for _ in self._items("[", "]"):
                    yield from self._stream()

    def _skip_asides(self) -> bool:
        """Whether anything follows them."""
        while (first := self._peek()) not in ("", "{"):
            if len(self._text) - self._at < HEAD_BYTES and self._read_on():
                continue
            if (aside := _ASIDE.match(self._text, self._at, self._at + HEAD_BYTES)) is None:
                break
            self._at = aside.end()
        return bool(first)

    def _stream(self) -> Iterator[RawEntry]:
        labels = None
        early: list[tuple[int, str, Mapping[str, str]]] = []
        for key in self._keys():
            if key == "stream":
                labels = self._labels(self._value())
            elif key == "values":
                for _ in self._items("[", "]"):
                    time, line, metadata = self._entry(self._value())
                    if labels:
                        yield RawEntry(time, line, labels, metadata)
                    else:
                        early.append((time, line, metadata))
            else:
                raise self._fault('a stream may hold only "stream" and "values"')
        if not labels:
            raise self._fault('a stream needs at least one label, as in "stream": {"app": "shop"}')
        for time, line, metadata in early:
            yield RawEntry(time, line, labels, metadata)

    def _entry(self, value: Any) -> tuple[int, str, Mapping[str, str]]:
        if not (isinstance(value, list) and 2 <= len(value) <= 3 and isinstance(value[1], str)):
            raise self._fault('an entry must be ["time", "line"] or ["time", "line", {"name": "value"}]')
        time = value[0]
        if not (isinstance(time, str) and time.isdecimal() and len(time) <= 19 and int(time) < 2**63):
            raise self._fault("an entry's time must be nanoseconds since 1970")
        return int(time), _whole(value[1]), self._labels(value[2]) if len(value) == 3 and value[2] else _NONE

    def _labels(self, value: Any) -> dict[str, str]:
        """As Loki stores them: sorted, under names that LogQL can spell, and with no empty ones."""
        if not isinstance(value, dict) or not all(name and isinstance(text, str) for name, text in value.items()):
            raise self._fault("labels and metadata must be an object of names and strings")
        return dict(sorted((_label_name(name), _whole(text)) for name, text in value.items() if text))

    def _keys(self) -> Iterator[Any]:
        for _ in self._items("{", "}"):
            key = self._value()
            self._take(":")
            yield key

    def _items(self, opening: str, closing: str) -> Iterator[None]:
        """Stops before each item, for the caller to read it."""
        self._take(opening)
        if self._peek() != closing:
            yield
            while self._peek() == ",":
                self._at += 1
                yield
        self._take(closing)

    def _take(self, mark: str) -> None:
        found = self._peek()
        if found != mark:
            raise self._fault(f"{mark} is missing" if found else "the file is cut short")
        self._at += 1

    def _value(self) -> Any:
        self._peek()
        while True:
            try:
                value, self._at = _JSON.raw_decode(self._text, self._at)
            except (ValueError, RecursionError):
                if len(self._text) - self._at > _LARGEST_VALUE or not self._read_on():
                    break
            else:
                return value
        raise self._fault("the JSON is broken or cut short")

    def _peek(self) -> str:
        while not (found := _CONTENT.search(self._text, self._at)):
            self._at = len(self._text)
            if not self._read_on():
                return ""
        self._at = found.start()
        return found[0]

    def _read_on(self) -> bool:
        """At least doubles what is unread, so that a long value is parsed only a few times."""
        parts = [self._text[self._at :]]
        wanted = len(parts[0])
        for chunk in self._chunks:
            parts.append(chunk)
            wanted -= len(chunk)
            if wanted < 0:
                break
        self._lines_dropped += self._text.count("\n", 0, self._at)
        self._text, self._at = "".join(parts), 0
        return len(parts) > 1

    def _fault(self, problem: str) -> ConfigError:
        line = self._lines_dropped + self._text.count("\n", 0, self._at) + 1
        return ConfigError(f"{self._name} starts as a body for Loki's push API, but at line {line} {problem}.")


def _label_name(name: str) -> str:
    name = _NOT_IN_A_NAME.sub("_", name)
    return f"key_{name}" if name[0].isdigit() else name


def _whole(text: str) -> str:
    """JSON can spell half of a surrogate pair, which cannot be written as UTF-8."""
    return text if text.isascii() else _SURROGATE.sub("\ufffd", text)
