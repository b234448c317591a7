"""Judges a plain text word by word, and a run of someone's prose as a whole."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from logcloak.scrub.close import numbers
from logcloak.scrub.close.knowledge import Knowledge, Unsafe
from logcloak.scrub.close.regions import Regions
from logcloak.scrub.close.roles import Role
from logcloak.scrub.close.shapes import PERSON
from logcloak.scrub.close.words import LETTER, UNSPACED, Word

# A date or a decimal stays in one piece. So does a name with a dot, a dash or an apostrophe in it.
_ATOM = re.compile(
    rf"\d{{1,4}}/\d\d?/\d{{2,4}}(?![\w/])|\d{{1,3}}(?:,\d{{3}})++(?:\.\d++)?(?![\w,])"
    rf"|{LETTER}++(?:(?:[.'’-]|_++){LETTER}++)*+|([{UNSPACED}]++)"
)
_RUN = re.compile(rb"(.)\1*+", re.DOTALL)
_BREAK = re.compile(r"""["()\[\]{}<>=|\n\t/\\&\x03（）【】]|: |：| - """)
_EXTENSION = re.compile(r"\.(?:[a-z]{2,4}|JPE?G|PDF|PNG|mp\d)$")
_NO_VALUE = frozenset(("null", "nil", "none", "undefined", "n/a", "unknown", "filtered", "redacted"))
_SENTENCES = (Role.MESSAGE, Role.CAUSE)
_LONGEST_NAME = 4


@dataclass(slots=True)
class Atom:
    start: int
    end: int
    text: str
    word: Word | None = None  # None for a number, a compound, or letters of a script with no spaces
    is_safe: bool = False

    @property
    def is_capitalised(self) -> bool:
        return self.text[0].isupper()


def unsafe(text: str, regions: Regions, knowledge: Knowledge) -> list[Unsafe]:
    found: list[Unsafe] = []
    for run in _RUN.finditer(bytes(regions.roles)):
        role = Role(run[1][0])
        if role == Role.SAFE:
            continue
        atoms = [Atom(*atom.span(), atom[0]) for atom in _ATOM.finditer(text, *run.span())]
        if not atoms:
            continue
        kind = regions.kinds.get(run.span())
        if role == Role.PRIVATE or (kind and len(atoms) <= _LONGEST_NAME):
            found += _private(text, atoms, kind)
        elif role != Role.TECHNICAL or any(knowledge.words.of(atom.text.lower()) & Word.PRIVATE for atom in atoms):
            for phrase in _phrases(text, atoms):
                found += Phrase(text, phrase, role, knowledge).unsafe()
    return found


def _phrases(text: str, atoms: Sequence[Atom]) -> Iterator[list[Atom]]:
    phrase = [atoms[0]]
    for before, atom in pairwise(atoms):
        if _BREAK.search(text, before.end, atom.start):
            yield phrase
            phrase = []
        phrase.append(atom)
    yield phrase


def _kind(text: str) -> str:
    return "ID" if any(map(str.isdigit, text)) else "WORD"


def _private(text: str, atoms: Sequence[Atom], kind: str | None) -> list[Unsafe]:
    start, end = atoms[0].start, atoms[-1].end
    value = text[start:end]
    if value.lower() in _NO_VALUE:
        return []
    if value.lower() in ("true", "false", "yes", "no"):
        # There are two such tokens, and their counts would tell which is which.
        return [Unsafe(start, end, "HIDDEN", "close.private")]
    if len(atoms) > _LONGEST_NAME or not value.isprintable() or '"' in value:
        return [Unsafe(start, end, "TEXT", "close.private")]
    return [Unsafe(start, end, kind or _kind(value), "close.slot" if kind else "close.private")]


class Phrase:
    """Words in a row that have one role."""

    def __init__(self, text: str, atoms: list[Atom], role: Role, knowledge: Knowledge) -> None:
        self._text, self._atoms, self._knowledge, self._words = text, atoms, knowledge, knowledge.words
        for atom in atoms:
            if _is_plain(atom.text):
                atom.word = self._words.of(atom.text.lower())
        self._plain = [atom for atom in atoms if atom.word is not None]
        # A word or two after a colon is a value, and no sentence.
        self._role = Role.VALUE if role == Role.CAUSE and len(self._plain) < 3 else role

    def unsafe(self) -> list[Unsafe]:
        for index, atom in enumerate(self._atoms):
            atom.is_safe = self._is_safe(index, atom)
        self._hide_rest_of_names()
        if prose := self._prose():
            first, last = prose
            inside = [atom for atom in self._atoms[first : last + 1] if not atom.is_safe and "9999" in atom.text]
            whole = Unsafe(self._atoms[first].start, self._atoms[last].end, "TEXT", "close.prose")
            return [
                *self._tokens(self._atoms[:first]),
                whole,
                *self._tokens(inside),
                *self._tokens(self._atoms[last + 1 :]),
            ]
        return self._tokens(self._atoms)

    def _is_safe(self, index: int, atom: Atom) -> bool:
        if atom.word is not None:
            return self._is_safe_word(index, atom, atom.word)
        if atom.text[0].isdigit() and numbers.is_safe(self._text, atom.start, atom.end, self._role, self._knowledge):
            return True
        if _is_unspaced(atom.text):
            return self._narrow(atom)
        if "9" in atom.text and self._role != Role.ID and self._follows_a_thing(index):
            return True
        return self._words.is_identifier(atom.text, self._role)

    def _follows_a_thing(self, index: int) -> bool:
        """`request 5f0c…` and `pod web-7`."""
        if not index or self._text[self._atoms[index - 1].end : self._atoms[index].start].strip(" #'"):
            return False
        key = " ".join(atom.text for atom in self._atoms[max(index - 2, 0) : index])
        return self._knowledge.roles.of_key(key) == Role.TECHNICAL or key.lower().endswith("shipment")

    def _narrow(self, atom: Atom) -> bool:
        stretch = self._words.unknown_stretch(atom.text)
        if stretch and self._role in (*_SENTENCES, Role.KEY):
            atom.start, atom.end = atom.start + stretch[0], atom.start + stretch[1]
        return stretch is None

    def _is_safe_word(self, index: int, atom: Atom, word: Word) -> bool:
        role = self._role
        if word & Word.APPROVED:
            return True
        if role == Role.KEY:
            is_short = len(atom.text) <= 4 or self._knowledge.roles.of_key(atom.text) != Role.VALUE
            is_short = is_short and atom.text.islower() and word == Word.UNKNOWN
            return is_short or (
                word != Word.UNKNOWN and not (word & Word.NAME and atom.is_capitalised and not word & Word.PROGRAM)
            )
        if word & Word.PRIVATE:
            return (
                len(atom.text) == 1
                and len(self._atoms) == 1
                or self._is_paired(index)
                and role in _SENTENCES
                and word == Word.PRIVATE
                and atom.text.islower()
                and len(atom.text) > 4
            )
        if word == Word.UNKNOWN:
            return len(atom.text) == 1 and atom.text.isascii()
        is_first = index == 0 or self._text[self._atoms[index - 1].end] in ".!?:"
        if word & Word.NAME:
            if self._is_paired(index) and (is_first or not atom.is_capitalised or word & Word.PROGRAM):
                return True
            if atom.is_capitalised:
                return role == Role.STATE and bool(word & Word.PROGRAM)
            return (
                role in (Role.STATE, Role.PATH)
                and bool(word & Word.PROGRAM)
                or (role in _SENTENCES and bool(word & (Word.PROGRAM | Word.FOREIGN)) and len(self._plain) > 2)
            )
        if word == Word.PROGRAM:
            return True
        if word == Word.FOREIGN:
            return len(self._plain) > 1 or role in (Role.MESSAGE, Role.STATE, Role.PATH) or len(atom.text) > 6
        if role == Role.STATE:
            return True
        return (role in _SENTENCES and (is_first or not atom.is_capitalised)) or (
            role == Role.PATH and atom.text.islower()
        )

    def _is_paired(self, index: int) -> bool:
        near = self._atoms[max(index - 1, 0) : index + 2]
        atom = self._atoms[index]
        pairs = [(first, second) for first, second in pairwise(near) if self._text[first.end : second.start] == " "]
        # `by Mark` is a pair in `by mark and sweep`. A capital needs the word after it.
        return any(
            self._words.is_pair(first.text, second.text)
            and (first is atom or not atom.is_capitalised or first.is_capitalised)
            for first, second in pairs
        )

    def _hide_rest_of_names(self) -> None:
        """A word that can be a name is one beside another."""
        text = self._text
        for atoms in (self._atoms, self._atoms[::-1]):
            hidden = None
            for atom in atoms:
                could_be_name = (
                    atom.word is not None
                    and not atom.word & Word.APPROVED
                    and (atom.word != Word.PROGRAM or len(atom.text) == 1)
                )
                if atom.is_safe and could_be_name and (atom.is_capitalised or (atom.word or 0) & Word.NAME):
                    gap = text[hidden.end : atom.start] or text[atom.end : hidden.start] if hidden else ""
                    is_alike = hidden is not None and hidden.is_capitalised == atom.is_capitalised
                    if (gap in (" ", ", ", ". ") and is_alike) or (
                        atom.is_capitalised and PERSON in text[max(atom.start - 2, 0) : atom.end + 2]
                    ):
                        atom.is_safe = False
                hidden = atom if not atom.is_safe and atom.word is not None else None

    def _prose(self) -> tuple[int, int] | None:
        """The first and the last atom of what reads as someone's own words."""
        plain = self._plain
        if len(plain) < 2 or self._role in (Role.KEY, Role.PATH) or not self._has_spaces():
            return None
        odd = [atom for atom in plain if not atom.is_safe or (atom.word or 0) & Word.ENGLISH]
        private = [
            atom
            for atom in odd
            if (atom.word or 0) & Word.PRIVATE
            and not (atom.is_capitalised and len(atom.text) > 2 and atom is not plain[0])
        ]
        lower = [atom for atom in odd if not atom.is_capitalised]
        if self._role == Role.MESSAGE:
            if not (private and len(odd) > 1) and (len(lower) < 3 or len(odd) * 3 < len(plain)):
                return None
            first = self._atoms.index(odd[0])
            while first > 2 and self._atoms[first - 1].word is not None and not self._is_paired(first - 1):
                first -= 1
            return first, self._atoms.index(plain[-1])
        pairs = [
            self._words.is_pair(first.text, second.text)
            for first, second in pairwise(plain)
            if self._text[first.end : second.start] == " "
        ]
        known = sum(pairs) / len(pairs) if pairs else 1
        if len(plain) == 2:
            is_prose = bool(private) or (bool(lower) and not known)
        elif self._role == Role.CAUSE:
            is_prose = (
                bool(private)
                or (len(lower) > 1 and known < 0.6)
                or (len(lower) == 1 and known < 0.3)
                or (len(pairs) > 3 and known < 0.2)
            )
        else:
            is_prose = (
                bool(private)
                or (bool(lower) and known < 0.7)
                or (len(pairs) > 1 and known < 0.4 and not all(atom.is_capitalised for atom in plain))
            )
        return (0, len(self._atoms) - 1) if is_prose else None

    def _has_spaces(self) -> bool:
        return any(self._text[first.end : second.start] == " " for first, second in pairwise(self._plain))

    def _tokens(self, atoms: Sequence[Atom]) -> list[Unsafe]:
        """The words of a name make one token, as they do under a key."""
        found: list[Unsafe] = []
        words = 0
        for before, atom in zip([None, *atoms], atoms, strict=False):
            if atom.is_safe:
                continue
            end = atom.end
            if (
                atom.word is None
                and (extension := _EXTENSION.search(atom.text))
                and self._words.of(extension[0][1:].lower()) == Word.PROGRAM
            ):
                end -= len(extension[0])
            goes_on = before and found and found[-1].end == before.end and self._text[before.end : atom.start] == " "
            if before and goes_on and words < _LONGEST_NAME and _is_name_part(before) and _is_name_part(atom):
                found[-1] = found[-1]._replace(end=end)
                words += 1
            else:
                kind = _kind(self._text[atom.start : end])
                found.append(Unsafe(atom.start, end, kind, f"close.{kind.lower()}"))
                words = 1
        return found


def _is_name_part(atom: Atom) -> bool:
    return not atom.text[0].islower() and not any(map(str.isdigit, atom.text))


_PLAIN = re.compile(rf"(?![{UNSPACED}])[^\d_.-]++")


def _is_plain(text: str) -> bool:
    """One word, and no compound such as `userName`."""
    return _PLAIN.fullmatch(text) is not None and (text[1:] == text[1:].lower() or text.isupper())


def _is_unspaced(text: str) -> bool:
    return re.match(f"[{UNSPACED}]", text) is not None
