"""Finds where the keys that may have a rule end.

As one pattern, the names would take Hyperscan ten times as long to run. So each is a literal on folded text, and
Python checks that a separator follows.
"""

import re
import string
from collections.abc import Iterable

from logcloak.scrub.find.keys import WORD_SETS, choices, words_of
from logcloak.scrub.find.matcher import compiled, scanning

# A plural, a number or an index, and then the separator. Aligned output has many spaces before it.
_END = re.compile(
    rb"""(?i:e?s)?(?:\[[0-9]{0,2}(?=\][="])| [0-9]{1,2}(?=["'])|\.[0-9]{1,2}|[_-]?[0-9]{0,2})"""
    rb"""(?::" ?:|["'\]]{1,2}\s{0,40}(?:[:=]|>(?!>[, ]))|\\?=|[:>]| {1,40}[:=])"""
)
_LOOSE_END = re.compile(rb"""s?(?:["'`]>{0,2}[ ,;.]|[ +,;\t(\[<|#\xef]|\]\[|And[A-Z])""")
# What can start the end of a key becomes `=`, and other punctuation but the underscore a space.
_STARTS_END = f"\"']:=>\\{string.digits}".encode()
_FOLD = bytes(
    ord("=") if byte in _STARTS_END else byte if byte > 127 or chr(byte).isalpha() or byte == ord("_") else ord(" ")
    for byte in range(256)
).lower()
_JOINERS = (b"", b"_", b" ")
# As in `user[a][id]`, `user__id` and `user._id`. These are rare enough without the word before.
_RARE_JOINERS = (b"= ", b"__", b" _")
_ENDINGS = [plural + end for plural in (b"", b"s") for end in (b"=", b"_=", b" =", b"  ")]
_STARTS = (b" ", b"=", b" _", b"=_")
_DIGIT = re.compile(rb"\d")
_BEFORE_NUMBER = re.compile(rb"(?<=[a-z])(?=\d)")
_EQUALS, _QUOTE, _COLON = b'=":'
_HEAD_LETTERS = 3
_FEW_HEADS = 20
_LONGEST_BARE_WORD = 4
# Last words that so many keys share that the literal must include the word before.
_FREQUENT = frozenset(WORD_SETS["frequent"].encode().split(b"|"))


def _spellings(choice: str) -> list[list[bytes]]:
    """The words of a name, in each form that folding and a plural's ending do not bring together."""
    if choice.isascii():
        # Digits alone would be found everywhere, so they stay on their word.
        forms = {re.sub(r" (?=\d)", "", " ".join(words_of(choice))).lower()}
        forms |= {re.sub(r"(?<=[^aeiou])y$", "ie", form) for form in forms}
    else:
        forms = {choice.lower(), choice.upper(), choice.capitalize(), choice.title()}
    return [re.findall(rb"[a-z0-9\x80-\xff]+", form.encode().lower()) for form in forms]


def _literals(names: Iterable[str], people: str) -> dict[bytes, int]:
    """Each literal, with the number of its bytes that follow the name."""
    words: set[bytes] = set()
    pairs: set[tuple[bytes, bytes]] = set()
    for name in names:
        *others, lasts = ([form for choice in word for form in _spellings(choice)] for word in choices(name, people))
        heads = {form[-1][-_HEAD_LETTERS:] for form in others[-1]} if others else set()
        for *inner, last in lasts:
            if inner:
                pairs.add((inner[-1][-_HEAD_LETTERS:], last))
            elif heads and (last in _FREQUENT or len(heads) <= _FEW_HEADS or _DIGIT.search(last)):
                pairs.update((head, last) for head in heads)
            elif name.startswith("^") and not heads and len(last) <= _LONGEST_BARE_WORD:
                words.update(start + last for start in _STARTS)
            else:
                words.add(last)
    words.update([word + b"e" for word in words if word.endswith(b"ss")])
    words.update(glue + last for _, last in pairs if last.isalpha() for glue in _RARE_JOINERS)
    words = {word for word in words if not _ends_with_one(word[1:], words)}
    covered = {last for last in {last for _, last in pairs} if _ends_with_one(last, words)}
    literals = {head + glue + last: 0 for head, last in pairs if last not in covered for glue in _JOINERS}
    literals |= {
        word + ending: len(ending)
        for word in words
        for ending in _ENDINGS
        # A key in brackets ends with one.
        if ending in (b"=", b"s=") or not word.startswith(b"= ")
    }
    for literal in sorted(filter(_DIGIT.search, literals)):
        after = literals.pop(literal)
        literals |= {_BEFORE_NUMBER.sub(glue, literal).translate(_FOLD): after for glue in _JOINERS}
    return literals


def _ends_with_one(text: bytes, words: set[bytes]) -> bool:
    return any(text[start:] in words for start in range(len(text)))


class KeyEnds:
    def __init__(self, names: Iterable[str], people: str) -> None:
        literals = _literals(names, people)
        in_order = sorted(literals)
        self._overshoots = list(map(literals.__getitem__, in_order))
        self._database = compiled(tuple(in_order), literal=True)

    def find(self, data: bytes) -> tuple[list[int], set[int]]:
        """The ends of the separators that follow a name, and the ends of names with none. Some other keys match too."""
        ends, loose = [0], set()
        overshoots = self._overshoots

        def on_hit(number: int, start: int, end: int, flags: int, context: object) -> None:
            end -= overshoots[number]
            if data[end] == _EQUALS:
                end += 1
            elif data[end] == _QUOTE and data[end + 1] == _COLON:
                end += 2
            elif found := _END.match(data, end):
                end = found.end()
            else:
                if _LOOSE_END.match(data, end):
                    loose.add(end)
                return
            if end != ends[-1]:
                ends.append(end)

        folded = data.translate(_FOLD)
        with scanning():
            self._database.scan(folded, on_hit)
        return ends[1:], loose
