"""Cuts a plain text into the words, numbers and compounds that are shown or replaced whole."""

import re
from dataclasses import dataclass

from logcloak.scrub.close.words import LETTER, PLAIN, UNSPACED, Word, Words

_ATOM = re.compile(
    r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?(?:Z|[+-]\d\d:\d\d)?(?!\w)|\d{1,4}/\d\d?/\d{2,4}(?![\w/])"
    r"|\d{1,3}(?:,\d{3})++(?:\.\d++)?(?:ms)?(?![\w,])"
    rf"|{LETTER}++(?:(?:[.'’-]|_++){LETTER}++)*+|[{UNSPACED}]++"
)
_UNSPACED = re.compile(f"[{UNSPACED}]")
_ONE_WORD = re.compile(rf"(?![{UNSPACED}])[^\d_.-]++")


@dataclass(slots=True)
class Atom:
    start: int
    end: int
    text: str
    gap: str  # between the atom before and this one
    word: Word | None  # None for a number, a compound, or letters of a script with no spaces
    is_safe: bool = False

    @property
    def is_capitalised(self) -> bool:
        return self.text[0].isupper()

    @property
    def opens_sentence(self) -> bool:
        return self.gap.strip() not in (",", ";") and self.gap != " "

    @property
    def could_be_name(self) -> bool:
        if self.word is None:
            return False
        return self.word.name or (self.is_capitalised and (self.word != PLAIN or len(self.text) == 1))


def is_unspaced(text: str) -> bool:
    return _UNSPACED.match(text) is not None


def atoms_in(text: str, start: int, end: int, words: Words) -> list[Atom]:
    atoms: list[Atom] = []
    for found in _ATOM.finditer(text, start, end):
        atom = found[0]
        is_word = _ONE_WORD.fullmatch(atom) and (atom[1:] == atom[1:].lower() or atom.isupper())
        gap = text[atoms[-1].end : found.start()] if atoms else ""
        atoms.append(Atom(*found.span(), atom, gap, words.of(atom.lower()) if is_word else None))
    return atoms
