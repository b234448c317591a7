"""Text that is safe by its form: the log's own time, a logger's prefix, a place in the code, a version."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from logcloak.scrub.data import table

_FORMS = table("closed/forms")
_PART = re.compile(r"\{([A-Z_]+)\}")
_SYNTAX = re.compile(r"\\.|\[(?:\\.|[^\]])+\]|\(\?<?[=!]|\{\d*,\d*\}\+?|[*+?]\+|.")
_AS_LETTERS = bytes(range(128)) + b"a" * 128


def _expanded(pattern: str) -> str:
    return _PART.sub(lambda part: _expanded(_FORMS["parts"][part[1]]), pattern)


def _loosened(pattern: str) -> str:
    """A pattern that RE2 takes and that matches at least as much: it has no look-around and no long bound."""
    kept, depth = [], 0
    for piece in _SYNTAX.findall(pattern):
        if depth or piece.startswith("(?"):
            depth += (piece[0] == "(") - (piece == ")")
        elif piece[0] == "{" and len(piece) > 1:
            kept.append("*" if piece[1] in "0," else "+")
        else:
            kept.append(piece[0] if piece[0] in "*+?" else piece)
    return "".join(kept)


@cache
def _patterns(place: str) -> tuple[Any, list[str]]:
    """One pass of RE2 tells which few of the patterns are worth a pass of Python's engine."""
    import re2

    patterns = list(map(_expanded, _FORMS[place].values()))
    sieve = re2.Set.SearchSet()
    for pattern in patterns:
        sieve.Add(_loosened(pattern).encode())
    sieve.Compile()
    return sieve, patterns


_compiled = cache(re.compile)


def spans(place: str, text: str, end: int) -> Iterator[tuple[int, int]]:
    """`place` is a table of data/closed/forms.toml."""
    sieve, patterns = _patterns(place)
    for number in sieve.Match(text[:end].encode(errors="replace").translate(_AS_LETTERS)) or ():
        for found in _compiled(patterns[number]).finditer(text, 0, end):
            yield from (span for span in found.regs[1:] or found.regs if span[0] >= 0)
