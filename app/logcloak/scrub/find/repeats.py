"""Once a value is found by its context, finds it wherever else it occurs in the same entry."""

import re
from collections.abc import Iterable, Mapping

from logcloak.scrub.finding import Finding
from logcloak.scrub.layer import Layer
from logcloak.scrub.resolve.exceptions import is_dropped
from logcloak.scrub.rules import Rule
from logcloak.scrub.words import is_everyday

_WORD_BYTES = frozenset(b"abcdefghijklmnopqrstuvwxyz0123456789" + bytes(range(0x80, 0xC2)))
_REPEAT = Rule("repeat", "")
# Accounts named for a role. In another case or inside a longer name, the word is the role and not the account.
_ROLE = re.compile(rb"(?i)admin|administrator|guest|test|demo|operator")
# Past this many distinct values in one entry, looking for each in turn would take quadratic time.
MANY = 32
# An account that is named after a domain is an organisation's, and its hosts should stay readable.
_DOMAINS = (b".com", b".net", b".org", b".local")
_WORDS = re.compile(rb"[a-z0-9\x80-\xfe]+")


def can_repeat(kind: str, value: bytes) -> bool:
    if b"@" in value:
        return True
    if value.isdigit():
        return kind != "SECRET" or len(value) > 3
    return len(value) > 2 and not is_everyday(value) and not value.endswith(_DOMAINS)


def mark_repeats(
    layer: Layer, lowered: bytes, values: Iterable[tuple[str, bytes]], found: Mapping[int, Finding]
) -> None:
    """Mark each occurrence of these values in the current text that is not already in `found`."""
    wanted = {value.lower(): (kind, value) for kind, value in sorted(values, reverse=True)}
    if len(wanted) > MANY:
        _mark_by_first_word(layer, lowered, wanted)
        return
    for needle, (kind, value) in wanted.items():
        start = lowered.find(needle, layer.start, layer.end)
        while start >= 0:
            end = start + len(needle)
            same = found.get(start)
            if not (same and same.end == end and same.kind == kind and layer.data[start:end] == value):
                _mark(layer, lowered, start, kind, value)
            start = lowered.find(needle, end, layer.end)


def _mark_by_first_word(layer: Layer, lowered: bytes, wanted: dict[bytes, tuple[str, bytes]]) -> None:
    shapes: dict[bytes, set[tuple[int, int]]] = {}
    for needle in wanted:
        if word := _WORDS.search(needle):
            shapes.setdefault(word[0], set()).add((word.start(), len(needle)))
    for word in _WORDS.finditer(lowered, layer.start, layer.end):
        for offset, length in shapes.get(word[0], ()):
            start = word.start() - offset
            layer.spend(1 + length // 64)
            if found := wanted.get(lowered[start : start + length]):
                _mark(layer, lowered, start, *found)


def _mark(layer: Layer, lowered: bytes, start: int, kind: str, value: bytes) -> None:
    end = start + len(value)
    if not stands_alone(layer, lowered, start, end) or (layer.sealed and layer.is_sealed(start, end)):
        return
    is_joined = lowered[start - 1] in b"-_" or lowered[end] in b"-_"
    if _ROLE.fullmatch(value) and (layer.data[start:end] != value or is_joined):
        return
    if is_dropped(layer, _REPEAT.giving(kind), start, end):
        return
    quote = b"" if kind == "COORD" else layer.quote_for(start, end)
    if quote or kind == "COORD" or not _breaks_json(layer, start, end):
        layer.add(_REPEAT.giving(kind), start, end, value, quote)


def stands_alone(layer: Layer, lowered: bytes, start: int, end: int) -> bool:
    """Whether it is a whole word, and not part of an escape. What follows an escape is found in the decoded text."""
    first, before, after = lowered[start], lowered[start - 1], lowered[end]
    if before in _WORD_BYTES and first in _WORD_BYTES and not (before > 127 and lowered[start - 3] in b"\xe2\xe3"):
        return False
    if (after in _WORD_BYTES or 0xC3 <= after < 0xE2) and lowered[end - 1] in _WORD_BYTES:
        return False
    return not (
        before == ord("\\")
        and first in b'nrtbfu"/\\'
        and layer.limit(start) < layer.end
        and layer.follows_backslash(start)
    )


def _breaks_json(layer: Layer, start: int, end: int) -> bool:
    """Whether replacing this span would break a JSON line. Only a span inside one string is safe."""
    in_string, _, string_end = layer.quotes_around(start)
    cuts = not in_string or (string_end < end and layer.limit(start) < end) or layer.follows_backslash(end)
    return cuts and layer.is_json()
