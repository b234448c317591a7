"""Finds the operator's known values, such as customers' names, as whole words in any letter case.

The list can hold millions, so a scrubber keeps only a filter over it, and asks the list about what passes the filter.
"""

from collections.abc import Iterable, Iterator
from functools import cache

from logcloak.scrub.find import known_index
from logcloak.scrub.find.known_index import NAME, WORD, Entry, Index, InMemory, Summary, Words, key_of, words_of
from logcloak.scrub.find.repeats import stands_alone
from logcloak.scrub.layer import Layer
from logcloak.scrub.rules import Rule

_TO_SPACES = bytes(byte if bytes([byte]).isalnum() else 32 for byte in range(256)).lower()
_LONGEST_GAP = 3
_ENTRIES_KEPT = 20_000
# A shorter name, with or without its accents, is often an ordinary word: Thé, Müll.
_SHORTEST_UNACCENTED = 5

Listed = Index | Iterable[tuple[str, str]]
# The places of some words in their text, and the key that they have in the index.
_Candidate = tuple[range, bytes]


@cache
def _rule_for(kind: str) -> Rule:
    return Rule("known", kind, certain=True)


class Known:
    """Each batch is searched with the list as it is then."""

    def __init__(self, listed: Listed) -> None:
        self._index = InMemory(listed) if isinstance(listed, Iterable) else listed
        self._latest: tuple[Summary, dict[bytes, Entry]] = (known_index.EMPTY, {})
        summary, _ = self._current()
        self.kinds, self.digest = frozenset(summary.counts), summary.digest

    def current_digest(self) -> bytes:
        return self._current()[0].digest

    def mark(self, layer: Layer) -> None:
        summary, remembered = self._current()
        if not summary.lengths or not (candidates := dict(_candidates_by_text(layer, summary))):
            return
        entries = {key: remembered.get(key) for found in candidates.values() for _, key in found}
        if missing := [key for key, entry in entries.items() if entry is None]:
            fetched = dict(zip(missing, self._index.known_entries(missing), strict=True))
            entries.update(fetched)
            if len(remembered) > _ENTRIES_KEPT:
                remembered.clear()
            remembered.update(fetched)
        lowered = layer.data.lower()
        for index, found in candidates.items():
            if listed := [(places, entry) for places, key in found if (entry := entries[key])]:
                layer.select(index)
                _mark_text(layer, lowered, listed)

    def _current(self) -> tuple[Summary, dict[bytes, Entry]]:
        latest = self._latest
        if changed := self._index.known_summary(latest[0].digest):
            latest = self._latest = (changed, {})
        return latest


def _candidates_by_text(layer: Layer, summary: Summary) -> Iterator[tuple[int, list[_Candidate]]]:
    ascii_starts = summary.starts(set(layer.data.translate(_TO_SPACES).split()))
    if not ascii_starts and layer.data.replace(b"\xff", b"").isascii():
        return
    for index, text in enumerate(layer.texts()):
        if text.isascii():
            words, starts = text.translate(_TO_SPACES).split(), ascii_starts
        else:
            words = list(map(known_index.unaccented, WORD.findall(text)))
            starts = summary.starts(words)
        if not starts.isdisjoint(words) and (found := list(_candidates(words, starts, summary))):
            yield index, found


def _candidates(words: list[bytes], starts: set[bytes], summary: Summary) -> Iterator[_Candidate]:
    """From left to right, and the longest first."""
    for first in [place for place, word in enumerate(words) if word in starts]:
        left = len(words) - first
        longest = left if left > 2 and summary.goes_on(words[first], words[first + 1]) else min(left, 2)
        for length in summary.lengths:
            if length <= longest and summary.may_hold(key := key_of(words[first : first + length])):
                yield range(first, first + length), key
        has_initial = left > 2 and known_index.is_initial(words[first + 1])
        if has_initial and summary.may_hold(key := key_of([words[first], words[first + 2]])):
            yield range(first, first + 3, 2), key


def _mark_text(layer: Layer, lowered: bytes, listed: list[tuple[range, Entry]]) -> None:
    found = list(WORD.finditer(layer.data, layer.start, layer.end))
    exact_at, loose_at = -1, -1
    for places, entry in listed:
        first, parts = places[0], found[places[0] : places[-1] + 1]
        start, end = parts[0].start(), parts[-1].end()
        if first == exact_at or not _is_one_phrase(layer, lowered, start, end, [part[0] for part in parts]):
            continue
        text = layer.data[start:end]
        if places.step == 1 and (value := _exact(entry, words_of(text))):
            kind, spelled = value
            start -= spelled.startswith(b"+") and layer.data[start - 1] == ord("+")
            layer.add_anywhere(_rule_for(kind), start, end, spelled)
            exact_at = first
        elif first != loose_at and _is_loose_name(entry, places, [part[0] for part in parts]):
            # It gets the token of its own spelling, as under a key: two listed people may share this form.
            layer.add_anywhere(_rule_for(NAME), start, end)
            loose_at = first


def _is_one_phrase(layer: Layer, lowered: bytes, start: int, end: int, words: list[bytes]) -> bool:
    text = layer.data[start:end]
    gaps = len(text) - sum(map(len, words))
    if gaps > _LONGEST_GAP * (len(words) - 1) or b'"' in text or b"\\" in text or layer.is_sealed(start, end):
        return False
    # A script with no spaces has no word boundaries to ask for.
    return text[0] >= 0xE3 or text[-1] > 127 or stands_alone(layer, lowered, start, end)


def _exact(entry: Entry, words: Words) -> tuple[str, bytes] | None:
    """The listed value that has these very words. A name of two words may be written last name first."""
    values = [(kind, value) for kind, value in entry if value]
    forwards = [(kind, value) for kind, value in values if words_of(value) == words]
    if forwards or len(words) != 2:
        return forwards[-1] if forwards else None
    return next(((kind, value) for kind, value in values if kind == NAME and words_of(value) == words[::-1]), None)


def _is_loose_name(entry: Entry, places: range, words: list[bytes]) -> bool:
    """Whether the words are a listed name but for a title, an initial or accents."""
    if places.step > 1 and words[1].decode("utf-8", "replace").islower():
        return False
    is_distinctive = len(words) > 1 or len(known_index.unaccented(words[0])) >= _SHORTEST_UNACCENTED
    return is_distinctive and any(kind == NAME for kind, _ in entry)
