"""Finds the learned messages in a text: where their fixed words stand, and what fills their slots."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from logcloak.scrub.close.roles import Role, Roles, Slot
from logcloak.scrub.close.shapes import shape_of
from logcloak.scrub.vocabulary import Vocabulary, fixed_text, parts

# What a message is looked up by: a word, or two letters of a script that has no spaces.
_ANCHOR = re.compile(r"[A-Za-z\xc0-\u07ff]{3,}+|(?=([\u0900-\u1fff\u3040-\ud7ff]{2}))")
_LONGEST_SLOT = 2000
_MOST_ALIKE = 200
# A message with fewer letters than this turns up by chance, so it counts only if no word touches it.
_DISTINCT = 16
_WORD_BEFORE = re.compile(r"(?<![\w.:/\\-])[a-z]+ $|\w$")
_WORD_AFTER = re.compile(r"\w| [a-z]+(?![\w=.:-])")


class Message(NamedTuple):
    fixed: tuple[str, ...]
    slots: tuple[Slot, ...]  # one between each two fixed texts
    weight: int
    is_logged: bool  # or else it is one of the program's other phrases


class Match(NamedTuple):
    message: Message
    places: tuple[tuple[int, int], ...]  # of each fixed text. That of an empty one at either end is not known.


def _anchors(text: str) -> Iterator[tuple[str, int]]:
    return ((found[1] or found[0], found.start()) for found in _ANCHOR.finditer(text))


class Messages:
    def __init__(self, learned: Sequence[Vocabulary], roles: Roles) -> None:
        self._roles = roles
        self._by_anchor: defaultdict[str, list[tuple[str, bool]]] = defaultdict(list)
        messages = {line for vocabulary in learned for line in vocabulary.messages}
        texts = {line for vocabulary in learned for line in vocabulary.texts} - messages
        for lines, is_logged in ((sorted(messages), True), (sorted(texts), False)):
            for line, fixed in zip(lines, fixed_text(lines, " ").split("\n"), strict=False):
                if words := [found[1] or found[0] for found in _ANCHOR.finditer(fixed)]:
                    min(map(self._by_anchor.__getitem__, words), key=len).append((line, is_logged))
        self._under = lru_cache(maxsize=8192)(self._compile)

    def _compile(self, anchor: str) -> list[tuple[Message, int, int]]:
        """The messages under an anchor, each with the number of the fixed text that holds it, and where."""
        found = []
        for line, is_logged in self._by_anchor[anchor][:_MOST_ALIKE]:
            raw, variables = parts(line.strip())
            fixed = [shape_of(text.encode(errors="replace")).decode() for text in raw]
            slots = list(map(self._roles.of_variable, variables))
            for index in range(len(fixed) - 2, 0, -1):
                # Nothing tells where one of two slots in a row ends.
                if not fixed[index]:
                    del fixed[index], slots[index]
                    slots[index - 1] = Slot(Role.VALUE)
            message = Message(tuple(fixed), tuple(slots), sum(map(len, fixed)), is_logged)
            places = (
                (number, at) for number, text in enumerate(fixed) for word, at in _anchors(text) if word == anchor
            )
            if place := next(places, None):
                found.append((message, *place))
        return found

    def find(self, text: str) -> list[Match]:
        """The weightiest first. Where several have the same fixed words, a slot keeps only what they agree on."""
        matches: dict[tuple[tuple[int, int], ...], Message] = {}
        for word, position in _anchors(text) if self._by_anchor else ():
            for message, number, offset in self._under(word) if self._by_anchor.get(word) else ():
                if position >= offset and text.startswith(message.fixed[number], position - offset):
                    places = _places(text, message, number, position - offset)
                    if places:
                        matches[places] = _merged(matches.get(places, message), message)
        found = [Match(message, places) for places, message in matches.items()]
        return sorted(found, key=lambda match: (-match.message.weight, match.places))


def _merged(first: Message, second: Message) -> Message:
    if first.is_logged != second.is_logged:
        return first if first.is_logged else second
    slots = (
        one
        if one == other
        else Slot(min(one.role, other.role) if min(one.role, other.role) >= Role.ID else Role.VALUE, None)
        for one, other in zip(first.slots, second.slots, strict=True)
    )
    return first._replace(slots=tuple(slots))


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
    for touching in filter(None, (before, after)):
        if message.weight < _DISTINCT or len(touching[0]) == 1:
            return None
    return tuple(places)
