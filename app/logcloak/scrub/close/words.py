"""What is known of each word: from the built-in lists, the learned vocabularies and the operator."""

import re
from collections.abc import Collection, Sequence
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

from logcloak.scrub import data
from logcloak.scrub.vocabulary import Vocabulary, fixed_text
from logcloak.scrub.words import is_english, is_given, is_surname

UNSPACED = (
    r"\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3005\u3040-\u30fa\u30fc-\u30ff\u3400-\u9fff\uf900-\ufaff\uff66-\uff9f"
    r"\U00020000-\U0003ffff"
)
# All that is not known for a space, a sign or a picture is a letter. `\w` would leave out the vowels of many scripts.
_SIGNS = (
    r"\x00-\x2f\x3a-\x40\x5b-\x60\x7b-\xa9\xab-\xb4\xb6-\xb9\xbb-\xbf\xd7\xf7\u060c\u061b\u061f\u2000-\u206f"
    r"\u20a0-\u20cf\u2190-\u245f\u2500-\u27ff\u2900-\u2bff\u3000-\u3004\u3008-\u301f\u30fb\ufe0f\ufeff\uff01-\uff0f"
    r"\uff1a-\uff20\uff3b-\uff40\uff5b-\uff65\U0001f300-\U0001f9ff"
)
LETTER = rf"[^{_SIGNS}{UNSPACED}]"
PART = re.compile(r"[A-Z]{2,}s(?![a-z])|[A-Z]+(?![a-z\x80-\uffff])|[A-Z]?[^\dA-Z_.'’-]+|\d+")
CUES = {name: frozenset(words.split()) for name, words in data.table("closed/cues").items()}

_WORD = re.compile(r"[^\W\d_]+(?:['’][a-z]{1,2}\b)?")
_SPOKEN = re.compile(r"[^\W\d]++(?:['’][a-z]{1,2}\b)?")
_NINES = str.maketrans("012345678", "9" * 9)
_LETTER_AND_DIGITS = re.compile(r"(?<!\S)[A-Za-z]{1,2}[_.-]?99+(?!\S)")
_ELIDED = re.compile(r"(?:[cdlns]|qu|dell|all)'(?=\w{2})")
_CONTRACTIONS = ("n't", "'re", "'ve", "'ll")
_LONGEST_UNSPACED = 8
_LONGEST_WORD = 40


class Word(NamedTuple):
    """A word of which none of these is true is unknown."""

    of_programs: bool = False  # it is how programs talk, or the operator approved it
    foreign: bool = False  # programs talk so in another language
    english: bool = False  # it is only in the dictionary
    coded: bool = False  # the learned source has it as a name
    name: bool = False  # it is also a person's name, or a place
    private: bool = False  # it says something about a person


UNKNOWN, PLAIN = Word(), Word(of_programs=True)


@cache
def _list(*names: str) -> frozenset[str]:
    words = " ".join(map(data.text, names))
    return _shaped(words) if "closed/terms" in names else frozenset(words.split())


def _shaped(words: str) -> frozenset[str]:
    """`sha256` is known by its shape. That of `i386` would stand for many a diagnosis and room, so it is left out."""
    return frozenset(_LETTER_AND_DIGITS.sub("", words.translate(_NINES)).split())


class Words:
    def __init__(self, learned: Sequence[Vocabulary], approved: Collection[str]) -> None:
        self._approved = frozenset(approved)
        self.names = _shaped(" ".join(name for each in learned for name in each.names))
        self._lower_names = frozenset(map(str.lower, self.names))
        self._name_parts = frozenset(" ".join(PART.findall("_".join(self.names))).lower().split())
        fixed = fixed_text([line for each in learned for line in each.messages], "\n").lower()
        # An underscore parts the fixed texts, so that no pair reaches across a slot.
        spoken = _SPOKEN.findall(" _ ".join(set(fixed.replace("_", " ").split("\n"))))
        self._spoken, self._pairs = frozenset(spoken), frozenset(pairwise(spoken))
        self.of = lru_cache(maxsize=32_768)(self._of)

    def _of(self, word: str) -> Word:
        """`word` is in lower case."""
        word = word.replace("’", "'")
        if word in self._approved:
            return PLAIN
        if word in CUES["pronouns"] or word in CUES["streets"] or word in _list("closed/sensitive"):
            return Word(private=True)
        if word.endswith("'s"):
            return self.of(word[:-2])
        if elided := _ELIDED.match(word):
            return self.of(word[elided.end() :])
        raw = word[:_LONGEST_WORD].encode(errors="replace")
        is_place, is_ambiguous = word in _list("closed/places"), word in _list("closed/ambiguous_names")
        if word.endswith(_CONTRACTIONS) or word in _list("closed/program", "closed/terms"):
            return Word(of_programs=True, name=is_ambiguous or is_place)
        if word in CUES["foreign"]:
            return Word(foreign=True)
        if is_place or len(word) > _LONGEST_WORD:
            return UNKNOWN
        is_name = is_ambiguous or self.is_name(word)
        if word in self._spoken or (not is_name and self._is_joined(word)):
            return Word(of_programs=True, name=is_name)
        if word in _list("closed/foreign") or (not is_name and _is_foreign_form(word)):
            return Word(foreign=True, name=is_name)
        in_dictionary = word.isascii() and is_english(raw)
        if is_name:
            return Word(english=True, name=True) if in_dictionary else UNKNOWN
        is_coded = word in self._lower_names or (not in_dictionary and word in self._name_parts)
        return Word(english=in_dictionary or word in self._name_parts, coded=is_coded)

    def _is_joined(self, word: str, parts: int = 3) -> bool:
        """`taskscheduler` and `addtocart`, unless the dictionary has the whole with a meaning of its own."""
        if parts == 3 and (len(word) < 7 or word in _list("english")):
            return False
        for cut in range(2, len(word) - 1):
            if _can_join(word[:cut]) and (_can_join(word[cut:]) or (parts > 2 and self._is_joined(word[cut:], 2))):
                return True
        return False

    def is_name(self, word: str) -> bool:
        raw = word.lower().encode(errors="replace")
        return is_given(raw) or is_surname(raw)

    def is_pair(self, first: str, second: str) -> bool:
        first, second = first.lower(), second.lower()
        return (first, second) in self._pairs or f"{first}_{second}" in _list("closed/pairs")

    def stands_in_a_message(self, before: str, word: str, after: str) -> bool:
        """Has a learned message this word after the last one of `before`, and before the first one of `after`?"""
        known, word = self.of(word.lower()), word.lower()
        last, first = _WORD.findall(before.lower())[-1:], _WORD.findall(after.lower())[:1]
        pairs = [*((other, word) for other in last), *((word, other) for other in first)]
        return known == PLAIN and len(pairs) == 2 and self._pairs.issuperset(pairs)

    def is_programs_talk(self, text: str) -> bool:
        """Is it several words, of which each two in a row stand so in some program's messages?"""
        words = _WORD.findall(text)
        return len(words) > 1 and all(self.is_pair(*pair) for pair in pairwise(words))

    def may_be_about_someone(self, text: str) -> bool:
        words = ((word, self.of(word.lower())) for word in _WORD.findall(text))
        return any(known.private or known == UNKNOWN or (known.name and word.istitle()) for word, known in words)

    def unknown_stretch(self, text: str) -> tuple[int, int] | None:
        """In a script with no spaces: from the first letter that no known word covers, to the last."""
        start, end = self._covered(text, 1), len(text) - self._covered(text[::-1], -1)
        if any(pronoun in text for pronoun in CUES["unspaced_pronouns"]):
            return 0, len(text)
        if start == len(text) or text in self._spoken:
            return None
        return (start, end) if start < end else (0, len(text))

    def _covered(self, text: str, step: int) -> int:
        """How far known words reach from the start. One letter alone may be part of a name, so none ends the reach."""
        reached, far = {0}, 0
        for start in range(len(text)):
            for end in range(start + 1, min(start + _LONGEST_UNSPACED, len(text)) + 1) if start in reached else ():
                word = text[start:end][::step]
                if word in _list("closed/foreign") or word in self._spoken or word in self._approved:
                    reached.add(end)
                    if end - start > 1 or (end == len(text) and far):
                        far = max(far, end)
        return far


def _can_join(part: str) -> bool:
    is_word = len(part) > 2 and part in _list("closed/program") and part not in _list("closed/ambiguous_names")
    return is_word or part in CUES["joining"]


def _is_foreign_form(word: str) -> bool:
    """A listed word with another ending, or two that are written as one."""
    known = _list("closed/foreign")
    stems = [word[:cut] for cut in range(max(len(word) - 3, 6), len(word))]
    halves = [(word[:cut], word[cut:]) for cut in range(4, len(word) - 3)] if len(word) > 10 else []
    return any(stem in known or stem + "e" in known for stem in stems) or any(
        last in known and (first in known or first[:-1] in known) for first, last in halves
    )
