"""Text that is safe by its form: the log's own time, a logger's prefix, a place in the code, a version."""

import re
from collections.abc import Iterator
from functools import cache

from logcloak.scrub.data import table

_FORMS = table("closed/forms")
_PART = re.compile(r"\{([A-Z_]+)\}")


def _expanded(pattern: str) -> str:
    return _PART.sub(lambda part: _expanded(_FORMS["parts"][part[1]]), pattern)


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(_expanded(pattern))


def spans(place: str, text: str, end: int) -> Iterator[tuple[int, int]]:
    """`place` is a table of data/closed/forms.toml."""
    for cue, pattern in _FORMS[place].values():
        for found in _compiled(pattern).finditer(text, 0, end) if cue in text else ():
            yield from (span for span in found.regs[1:] or found.regs if span[0] >= 0)
