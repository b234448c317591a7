"""Callers' regular expressions. They run on RE2 alone, which never backtracks."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import re2

from logcloak.base.errors import BadRequestError
from logcloak.logql import limits
from logcloak.logql.strings import as_text, from_bytes, to_bytes

Groups = tuple[str, ...]

_REFERENCE = re.compile(r"\$(?:\$|(\w+)|\{(\w+)\})")
_ANY_BYTE = re.compile(r"(?<!\\)(?:\\\\)*+\\C")


class Regex:
    """Works on bytes, because the binding converts every offset when it is given `str`."""

    def __init__(self, source: str, dot_matches_newline: bool) -> None:
        options = re2.Options()
        # RE2 would write the caller's text to stderr.
        options.log_errors = False
        options.max_mem = limits.REGEX_MEMORY
        options.dot_nl = dot_matches_newline
        try:
            self._compiled = re2.compile(to_bytes(source), options)
        except re2.error as error:
            reason = error.args[0]
            reason = as_text(from_bytes(reason)) if isinstance(reason, bytes) else reason
            raise ValueError(
                f"bad regex ({reason[:100]}). Use RE2 syntax, with no lookaround or backreference"
            ) from None
        if self._compiled.programsize > limits.REGEX_INSTRUCTIONS:
            raise ValueError("the regex is too large. Use smaller repeat counts")
        if "\\Q" not in source and _ANY_BYTE.search(source):
            raise ValueError("bad regex (\\C). Use . to match any character")
        self._longest_subject = limits.REGEX_WORK // self._compiled.programsize
        self._indexes = range(self._compiled.groups + 1)
        self.names: dict[str, int] = {from_bytes(name): index for name, index in self._compiled.groupindex.items()}

    def _subject(self, text: str) -> bytes:
        data = to_bytes(text)
        if len(data) > self._longest_subject:
            raise BadRequestError(
                "A regex is too large to run on lines this long. Use smaller repeat counts, or |= with `or` for a list."
            )
        return data

    def finds(self, text: str) -> bool:
        return self._compiled.search(self._subject(text)) is not None

    def covers(self, text: str) -> bool:
        return self._compiled.fullmatch(self._subject(text)) is not None

    def groups(self, text: str, whole: bool = False) -> Groups | None:
        """The match and then each group, empty if it took no part."""
        data = self._subject(text)
        found = (self._compiled.fullmatch if whole else self._compiled.search)(data)
        return None if found is None else self._groups(data, found)

    def _groups(self, data: bytes, found: Any) -> Groups:
        return tuple([from_bytes(data[start:end]) for start, end in map(found.span, self._indexes)])

    def split(self, text: str) -> Iterator[tuple[str, Groups | None]]:
        """Each match with the text before it, and last the rest with None."""
        data = self._subject(text)
        at, done, first = 0, 0, True
        while at <= len(data) and (found := self._compiled.search(data, at)):
            start, end = found.span()
            # Go ignores an empty match that touches the one before it.
            if first or end > done:
                yield from_bytes(data[done:start]), self._groups(data, found)
            done, first = end, False
            at = max(end, at + 1)
            while at < len(data) and data[at] & 0xC0 == 0x80:
                at += 1
        yield from_bytes(data[done:]), None

    def expand(self, replacement: str, groups: Groups) -> Iterator[str]:
        """The pieces of `replacement` with `$1` and `${name}` filled in, so that a caller can stop at a size."""
        at = 0
        for reference in _REFERENCE.finditer(replacement):
            yield replacement[at : reference.start()]
            at = reference.end()
            name = reference[1] or reference[2]
            if name is None:
                yield "$"
                continue
            numbered = name.isascii() and name.isdigit() and len(name) < 9 and (name == "0" or name[0] != "0")
            index = int(name) if numbered else self.names.get(name, len(groups))
            yield groups[index] if index < len(groups) else ""
        yield replacement[at:]


@lru_cache(maxsize=128)
def compile_regex(source: str, dot_matches_newline: bool = False) -> Regex:
    """Raises ValueError with what to send instead."""
    return Regex(source, dot_matches_newline)
