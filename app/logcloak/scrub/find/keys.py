"""Tells what a field holds from its name, in any spelling: `userId`, `USER_ID`, `by-user`, `ctx.user.id`."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, product
from typing import Generic, TypeVar

from logcloak.scrub import data

Value = TypeVar("Value")

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+|[^\x00-\x7f]+")
_LONGEST_KEY = 96
# Where in a key a name may start.
_ANYWHERE, _AT_A_WORD, _AT_A_PART = "*", "", "^"
WORD_SETS = {name: "|".join(words.split()) for name, words in data.table("key_words").items()}
_SET = re.compile(r"\{(\w+)\}")


def choices(name: str, people: str) -> list[list[str]]:
    """`a|b c` stands for `a c` and `b c`."""
    sets = WORD_SETS | {"person": people}
    words = _SET.sub(lambda found: sets.get(found[1], found[0]), name.lstrip("*^")).split()
    return [[choice for choice in word.split("|") if _WORD.search(choice)] for word in words]


def words_of(key: str) -> list[str]:
    return _WORD.findall(key)


def heads(name: str, people: str) -> Iterator[str]:
    """The words of a name that are followed by another word."""
    *others, lasts = choices(name, people)
    yield from (word for choice in chain(*others) for word in words_of(choice))
    yield from (word for choice in lasts for word in words_of(choice)[:-1])


def squashed(key: str) -> str:
    return "".join(words_of(key)).lower()


class KeyTable(Generic[Value]):
    """Finds the longest name that a key ends with. Of two equal names that fit, the later one counts."""

    def __init__(self, entries: Iterable[tuple[str, Value]], people: str = "") -> None:
        self._names: dict[str, tuple[tuple[str, Value], ...]] = {}
        for name, value in entries:
            entry = (name[0] if name[0] in "*^" else _AT_A_WORD, value)
            words = [[squashed(choice) for choice in word] for word in choices(name, people)]
            for text in map("".join, product(*words)):
                self._names[text] = (entry, *self._names.get(text, ()))

    def get(self, key: str) -> Value | None:
        key = key[-_LONGEST_KEY:]
        text, starts = "", {}
        for word in _WORD.finditer(key):
            before = key[: word.start()].rstrip("_$@")
            starts[len(text)] = _AT_A_PART if not before or before[-1] in ". [" else _AT_A_WORD
            text += word[0].lower()
        forms = list(_singulars(text))
        for start in range(len(text)):
            here = starts.get(start)
            for form in forms:
                for anchor, value in self._names.get(form[start:], ()):
                    if anchor == _ANYWHERE or here in (_AT_A_PART, anchor):
                        return value
        return None


def _singulars(text: str) -> Iterator[str]:
    yield text
    if (stem := re.sub(r"(?<![0-9])[0-9]{1,2}$", "", text)) != text:
        yield stem
    if stem.endswith("s"):
        yield stem[:-1]
    if stem.endswith("ies"):
        yield stem[:-3] + "y"
    if stem.endswith("sses"):
        yield stem[:-2]
