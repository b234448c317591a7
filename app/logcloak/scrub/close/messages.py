"""Finds the learned messages in a text: where their fixed words stand, and what fills their slots."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from logcloak.scrub.close.roles import Role, Roles, Slot
from logcloak.scrub.close.shapes import shape_of
from logcloak.scrub.vocabulary import Vocabulary, fixed_text, parts

_WORD = re.compile(r"([A-Za-z\0\xc0-\u07ff]++)|(?=([\u0900-\u1fff\u3040-\ud7ff]{2}))")
_LETTERS = bytes(byte if byte == 0 or chr(byte).isalpha() else 32 for byte in range(256))
_LONGEST_SLOT = 2000
# These keep the time linear. What they leave out is judged word by word.
_MOST_TRIED, _MOST_REPEATS = 500, 16
# With fewer letters than this, a logged message or another phrase turns up by chance, inside a person's sentence too.
# So it counts only if no word stands beside it.
_DISTINCT_MESSAGE, _DISTINCT_TEXT = 16, 32
_WORD_BEFORE = re.compile(r"(?<![\w.:/\\-])[^\W\d_]*[^\W\d_A-Z],? $|\w$")
_WORD_AFTER = re.compile(r"\w| [^\W\d_]+(?![\w=:-]|\.\w)")


class Message(NamedTuple):
    fixed: tuple[str, ...]
    slots: tuple[Slot, ...]  # one between each two fixed texts
    weight: int
    is_logged: bool  # or else it is one of the program's other phrases


class Match(NamedTuple):
    message: Message
    places: tuple[tuple[int, int], ...]  # of each fixed text. That of an empty one at either end is not known.


class Messages:
    def __init__(self, learned: Sequence[Vocabulary], roles: Roles) -> None:
        self._roles = roles
        self._logged = frozenset[str]().union(*(vocabulary.messages for vocabulary in learned))
        lines = list(self._logged.union(*(vocabulary.texts for vocabulary in learned)))
        words = list(map(_words, fixed_text(lines, "\0").split("\n")))
        rarity = Counter(chain.from_iterable(words)).__getitem__
        # Each message is kept under its rarest word, with all of its words.
        self._by_word: dict[str, list[tuple[str, list[str]]]] = {}
        for line, its_words in zip(lines, words, strict=False):
            if its_words:
                self._by_word.setdefault(min(its_words, key=rarity), []).append((line, its_words))
        self._message = lru_cache(maxsize=8192)(self._compile)

    def _compile(self, line: str) -> Message:
        raw, variables = parts(line.strip())
        fixed = [shape_of(text.encode(errors="replace")).decode() for text in raw]
        slots = list(map(self._roles.of_variable, variables))
        for index in range(len(fixed) - 2, 0, -1):
            # Nothing tells where one of two slots in a row ends.
            if not fixed[index]:
                del fixed[index], slots[index]
                slots[index - 1] = Slot(Role.VALUE)
        return Message(tuple(fixed), tuple(slots), sum(map(len, fixed)), line in self._logged)

    def find(self, text: str) -> list[Match]:
        """The weightiest first. Where several have the same fixed words, a slot keeps only what they agree on."""
        present = set(_words(text) if self._by_word else ())
        lines = [line for word in present for line, words in self._by_word.get(word, ()) if present.issuperset(words)]
        matches: dict[tuple[tuple[int, int], ...], Message] = {}
        for message in map(self._message, sorted(lines)[:_MOST_TRIED]):
            longest = max(message.fixed, key=len)
            start = text.find(longest)
            for _ in range(_MOST_REPEATS):
                if start < 0:
                    break
                if places := _places(text, message, message.fixed.index(longest), start):
                    matches[places] = _merged(matches.get(places, message), message)
                start = text.find(longest, start + len(longest))
        found = [Match(message, places) for places, message in matches.items()]
        return sorted(found, key=lambda match: (-match.message.weight, match.places))


def _words(text: str) -> list[str]:
    """What a message is looked up by: its words, or each two letters of a script that has no spaces.

    A NUL stands for a slot. A word that touches one may go on in it, as in `3 item{s}`, and is left out.
    """
    if not text.isascii():
        return [word for found in _WORD.findall(text) if "\0" not in (word := found[0] or found[1])]
    words = text.encode().translate(_LETTERS).decode().split()
    return [word for word in words if "\0" not in word] if "\0" in text else words


def _merged(first: Message, second: Message) -> Message:
    if first.is_logged != second.is_logged:
        return first if first.is_logged else second
    return first._replace(slots=tuple(_merged_slot(*pair) for pair in zip(first.slots, second.slots, strict=True)))


def _merged_slot(one: Slot, other: Slot) -> Slot:
    if one == other:
        return one
    role = min(one.role, other.role)
    return Slot(role if role >= Role.ID else Role.VALUE)


def _places(text: str, message: Message, number: int, start: int) -> tuple[tuple[int, int], ...] | None:
    """Where each fixed text stands, given where one does. Each slot is as short as it can be."""
    places = [(start, start + len(message.fixed[number]))]
    for fixed in message.fixed[number + 1 :]:
        at = text.find(fixed, places[-1][1], places[-1][1] + _LONGEST_SLOT)
        if at < 0:
            return None
        places.append((at, at + len(fixed)))
    for fixed in reversed(message.fixed[:number]):
        at = text.rfind(fixed, max(places[0][0] - _LONGEST_SLOT, 0), places[0][0])
        if at < 0:
            return None
        places.insert(0, (at, at + len(fixed)))
    first, last = message.fixed[0], message.fixed[-1]
    start, end = places[0][0], places[-1][1]
    before = _WORD_BEFORE.search(text, max(start - 32, 0), start) if first[:1].isalnum() else None
    after = _WORD_AFTER.match(text, end) if last[-1:].isalnum() else None
    distinct = _DISTINCT_MESSAGE if message.is_logged else _DISTINCT_TEXT
    for touching in filter(None, (before, after)):
        if message.weight < distinct or len(touching[0]) == 1:
            return None
    return tuple(places)
