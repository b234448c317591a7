"""A value that its context gave away once is replaced wherever else it stands in the same entry."""

import re
from collections.abc import Container, Iterable

from logcloak.scrub.behind import Behind
from logcloak.scrub.find.objects import is_about_a_thing, names_a_thing
from logcloak.scrub.finding import Finding
from logcloak.scrub.layer import Layer
from logcloak.scrub.words import is_everyday

_WORD_BYTES = frozenset(b"abcdefghijklmnopqrstuvwxyz0123456789" + bytes(range(0x80, 0xC2)))
_KEY_AFTER = re.compile(rb"""[\w.-]{0,40}(?:=|["'] ?(?::|=>))""")
# A number that goes on to the left, an access log's request, or a word that makes it a measure.
_MEASURE_BEFORE = Behind(
    rb"""(?i)\d[.:/-]|http/[\d.]{1,3}" ?(?:\d{3} )?|(?:status|code|port|pid|bytes|size|length|count|[_a-z]ms|duration"""
    rb"""|latency|elapsed|time|line|limit|offset|total|page|attempt|version|http)["' :=\[]{1,5}"""
)
_MEASURE_AFTER = re.compile(rb"[.:/-]\d| ?(?:ms|bytes|%(?![0-9a-f]{2}))")
_ID_BEFORE = Behind(rb"""(?i)[a-z]/|#|(?:id|for|by)["' :=]{1,4}""")
_KEY_OF_ID = Behind(rb"""(?i)([\w.-]{0,48})[_.-]?id["']? ?[:=]["' ]{0,2}""")
# Accounts named for a role. In another case or inside a longer name, the word is the role and not the account.
_ROLE = re.compile(rb"(?i)admin|administrator|guest|test|demo|operator")
_UUID_AROUND = re.compile(rb"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")
# Past this many distinct values in one entry, looking for each in turn would take quadratic time.
MANY = 32
# An account that is named after a domain is an organisation's, and its hosts should stay readable.
_DOMAINS = (b".com", b".net", b".org", b".local")
_WORDS = re.compile(rb"[a-z0-9\x80-\xfe]+")


def can_echo(kind: str, value: bytes) -> bool:
    if b"@" in value:
        return True
    if value.isdigit():
        return kind != "SECRET" or len(value) > 3
    return len(value) > 2 and not is_everyday(value) and not value.endswith(_DOMAINS)


def mark_echoes(
    layer: Layer, lowered: bytes, values: Iterable[tuple[str, bytes]], found: Container[tuple[int, int, str]]
) -> None:
    """Mark each place where one of these values stands in the text in hand, and was not `found` as it is."""
    wanted = {value.lower(): (kind, value) for kind, value in sorted(values, reverse=True)}
    if len(wanted) > MANY:
        _mark_by_first_word(layer, lowered, wanted)
        return
    for needle, (kind, value) in wanted.items():
        start = lowered.find(needle, layer.start, layer.end)
        while start >= 0:
            end = start + len(needle)
            if (start, end, kind) not in found or layer.data[start:end] != value:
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
    if (_is_another_number if value.isdigit() else _is_another_word)(layer, lowered, start, value):
        return
    if len(value) <= 12 and b"-" in (lowered[start - 1 : start], lowered[end : end + 1]):
        around = _UUID_AROUND.search(lowered, max(layer.start, start - 32), min(layer.end, end + 32))
        if around and around.start() <= start < around.end():
            return
    quote = b"" if kind == "COORD" else layer.quote_for(start, end)
    if quote or kind == "COORD" or not _breaks_json(layer, start, end):
        layer.findings.append(Finding(start, end, kind, "repeat", False, value, quote))


def _is_another_number(layer: Layer, lowered: bytes, start: int, value: bytes) -> bool:
    if _MEASURE_BEFORE.matches(layer, start) or _MEASURE_AFTER.match(lowered, start + len(value), layer.end):
        return True
    # A small number is as likely a count, so it must stand where an id would.
    return (len(value) < 3 and not _ID_BEFORE.matches(layer, start)) or (
        len(value) < 4 and _is_id_of_a_thing(layer, start)
    )


def _is_another_word(layer: Layer, lowered: bytes, start: int, value: bytes) -> bool:
    end = start + len(value)
    is_joined = lowered[start - 1] in b"-_" or lowered[end] in b"-_"
    if _ROLE.fullmatch(value) and (layer.data[start:end] != value or is_joined):
        return True
    is_key = len(value) < 8 and value.isalpha() and _KEY_AFTER.match(lowered, end, layer.end)
    return bool(is_key) or lowered.startswith(b".amazonaws.com", end)


def _is_id_of_a_thing(layer: Layer, start: int) -> bool:
    """User 1 and project 1 share their number by chance."""
    return any(names_a_thing(key) if key else is_about_a_thing(layer, start) for key in _KEY_OF_ID.groups(layer, start))


def stands_alone(layer: Layer, lowered: bytes, start: int, end: int) -> bool:
    """Is it a whole word, and no part of an escape? What follows an escape is found in the decoded text."""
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
    """In a line of JSON, only the inside of one string can be replaced as it is."""
    in_string, _, string_end = layer.quotes_around(start)
    cuts = not in_string or (string_end < end and layer.limit(start) < end) or layer.follows_backslash(end)
    return cuts and layer.is_json()
