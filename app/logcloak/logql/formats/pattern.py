"""Patterns such as `<method> <_> <status>`, for the `pattern` parser and the `|>` filter."""

import re
from dataclasses import dataclass

_CAPTURE = re.compile(r"<([A-Za-z_][A-Za-z0-9_]*)>")
UNNAMED = "_"


@dataclass(frozen=True)
class Pattern:
    head: str
    # Each capture's name and the text after it, which only the last may lack.
    captures: tuple[tuple[str, str], ...]

    def extract(self, line: str) -> list[tuple[str, str]]:
        """When the text after a capture is missing, that capture takes the rest of the line."""
        if not line or not line.startswith(self.head):
            return []
        fields = []
        at = len(self.head)
        for name, after in self.captures:
            end = line.find(after, at) if after else -1
            if name != UNNAMED:
                fields.append((name, line[at:] if end < 0 else line[at:end]))
            if end < 0:
                break
            at = end + len(after)
        return fields

    def fits(self, line: str) -> bool:
        """Whether the line matches. No capture may be empty. As in Loki, leading text need not start the line."""
        if not line:
            return not self.head and not self.captures
        at = line.find(self.head)
        if at < 0:
            return False
        at += len(self.head)
        for _, after in self.captures:
            if not after:
                return at < len(line)
            end = line.find(after, at)
            if end <= at:
                return False
            at = end + len(after)
        return at == len(line)


def _read(source: str) -> tuple[Pattern, list[str]]:
    head, *rest = _CAPTURE.split(source)
    names, texts = rest[::2], rest[1::2]
    if "" in texts[:-1]:
        raise ValueError("two captures of the pattern touch. Put some text between them")
    return Pattern(head, tuple(zip(names, texts, strict=True))), [name for name in names if name != UNNAMED]


def parser_pattern(source: str) -> Pattern:
    pattern, names = _read(source)
    if not names:
        raise ValueError("the pattern captures nothing. Name a capture, as in `<method> <_>`")
    if len(set(names)) < len(names):
        raise ValueError("the pattern uses a capture name twice. Give each its own name")
    return pattern


def filter_pattern(source: str) -> Pattern:
    pattern, names = _read(source)
    if names:
        raise ValueError("a pattern filter takes no named capture. Use <_>, or the `pattern` parser")
    return pattern
