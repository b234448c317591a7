"""Judges a plain text word by word, and gives what is not safe its tokens."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from logcloak.scrub.close import documents, identifiers, numbers, prose
from logcloak.scrub.close.atoms import Atom, atoms_in, is_unspaced
from logcloak.scrub.close.knowledge import Knowledge, Unsafe
from logcloak.scrub.close.regions import Regions
from logcloak.scrub.close.roles import SENTENCES, Role
from logcloak.scrub.close.shapes import PERSON
from logcloak.scrub.close.words import CUES, PLAIN, UNKNOWN, Word

_RUN = re.compile(rb"(.)\1*+", re.DOTALL)
_BREAK = re.compile(r"""["()\[\]{}<>=|\t/\\&\x03（）【】]|: |：| - |\n(?! ?[a-z])""")
_EXTENSION = re.compile(r"\.(?:[a-z]{3,4}|JPE?G|PDF|PNG|mp\d)$")
_LONG_NUMBER = re.compile(r"\d[\d.-]{5,}")
_AS_A_PHONE = re.compile(r"\d{9,15}")
_MADE_UP = re.compile(r"9a[9-]{14,}")
_LONGEST_NAME = 4


def unsafe(regions: Regions, knowledge: Knowledge) -> list[Unsafe]:
    text = regions.text
    found: list[Unsafe] = []
    for run in _RUN.finditer(bytes(regions.roles)):
        role = Role(run[1][0])
        atoms = atoms_in(text, *run.span(), knowledge.words) if role != Role.SAFE else []
        if not atoms:
            continue
        kind = regions.kinds.get(run.span())
        if role == Role.PRIVATE or (kind and len(atoms) <= _LONGEST_NAME):
            found += _private(text, atoms, kind)
        else:
            for phrase in _phrases(text, atoms):
                found += Phrase(text, phrase, role, knowledge).unsafe()
    return found


def _phrases(text: str, atoms: Sequence[Atom]) -> Iterator[list[Atom]]:
    phrase = [atoms[0]]
    for before, atom in pairwise(atoms):
        if _BREAK.search(text, before.end, atom.start + 1):
            yield phrase
            phrase = []
        phrase.append(atom)
    yield phrase


def _kind(text: str) -> str:
    return "ID" if any(map(str.isdigit, text)) else "WORD"


def _private(text: str, atoms: Sequence[Atom], kind: str | None) -> list[Unsafe]:
    start, end = atoms[0].start, atoms[-1].end
    value = text[start:end]
    if value.lower() in CUES["no_value"]:
        return []
    if value.lower() in ("true", "false", "yes", "no"):
        # There would be two such tokens, and their counts would tell which is which.
        return [Unsafe(start, end, "HIDDEN", "close.private")]
    if len(atoms) > _LONGEST_NAME or not value.isprintable() or '"' in value:
        return [Unsafe(start, end, "TEXT", "close.private")]
    return [Unsafe(start, end, kind or _kind(value), "close.slot" if kind else "close.private")]


class Phrase:
    """Words in a row that have one role."""

    def __init__(self, text: str, atoms: list[Atom], role: Role, knowledge: Knowledge) -> None:
        self._text, self._atoms, self._knowledge, self._words = text, atoms, knowledge, knowledge.words
        self._length = sum(atom.word is not None for atom in atoms)
        # A word or two after a colon is a value, and no sentence.
        self._role = Role.VALUE if role == Role.CAUSE and self._length < 3 else role

    def unsafe(self) -> list[Unsafe]:
        atoms = self._atoms
        for index, atom in enumerate(atoms):
            atom.is_safe = self._is_safe(index, atom)
        if len(atoms) == 1 and atoms[0].is_safe and not atoms[0].could_be_name:
            return []
        self._hide_rest_of_names()
        run = prose.run(atoms, self._role, self._words)
        if run is None:
            return self._tokens(atoms)
        ids = [atom for atom in atoms[run] if not atom.is_safe and "9999" in atom.text]
        whole = Unsafe(atoms[run][0].start, atoms[run][-1].end, "TEXT", "close.prose")
        return [*self._tokens(atoms[: run.start]), whole, *self._tokens(ids), *self._tokens(atoms[run.stop :])]

    def _is_safe(self, index: int, atom: Atom) -> bool:
        text, role = atom.text, self._role
        if self._takes_any_spelling(atom):
            return True
        if atom.word is not None:
            return self._is_safe_word(index, atom, atom.word)
        if is_unspaced(text):
            return self._narrow(atom)
        if text[0].isdigit() and numbers.is_safe(self._text, atom.start, atom.end, role, self._knowledge):
            return True
        return len(text) <= identifiers.LONGEST and identifiers.is_safe(text, role, self._knowledge)

    def _takes_any_spelling(self, atom: Atom) -> bool:
        text, word, role = atom.text, atom.word, self._role
        if role == Role.THING:
            return _MADE_UP.fullmatch(text) is not None
        if role not in (Role.SYSTEM, Role.TRACE) or not text.isascii() or documents.EXTENSION.search(text):
            return role == Role.APPROVED
        if role == Role.TRACE:
            return not (word and text[1:].islower()) and not _AS_A_PHONE.fullmatch(text)
        is_name = word is not None and text.istitle() and word.name and not word.of_programs
        return not (is_name or (word and word.private) or _LONG_NUMBER.fullmatch(text))

    def _narrow(self, atom: Atom) -> bool:
        stretch = self._words.unknown_stretch(atom.text)
        if stretch and self._role in (*SENTENCES, Role.KEY):
            atom.start, atom.end = atom.start + stretch[0], atom.start + stretch[1]
        return stretch is None

    def _is_safe_word(self, index: int, atom: Atom, word: Word) -> bool:
        role, is_alone = self._role, self._length == 1
        if is_alone and role != Role.KEY and atom.text.lower() in CUES["results"]:
            return False
        if word == PLAIN:
            return True
        if word.name:
            return self._is_no_name(index, atom, word)
        if word.private:
            # A pronoun tells that its sentence is someone's, and nothing by itself.
            return role == Role.KEY or atom.text.lower() in CUES["pronouns"]
        if word == UNKNOWN:
            return self._is_abbreviation(index, atom)
        if word.foreign:
            return not is_alone or role in (Role.MESSAGE, Role.KEY, Role.STATE, Role.PATH) or not 2 < len(atom.text) < 7
        if role in (Role.KEY, Role.STATE) or (word.coded and role in SENTENCES):
            return True
        if word.coded and (is_alone or not word.english):
            # A list of towns in the source makes none of them safe.
            return role != Role.VALUE or not atom.text.istitle()
        if role == Role.PATH:
            return atom.text.islower()
        return role in SENTENCES and ((atom.opens_sentence and not is_alone) or not atom.is_capitalised)

    def _is_abbreviation(self, index: int, atom: Atom) -> bool:
        """No list has them all. So a few letters pass where they would stand, unless they spell a name."""
        text, is_alone = atom.text, self._length == 1
        if len(text) < 3 or not text.isascii():
            return (text.isascii() and not self._words.is_name(text)) or (is_alone and len(text) == 1)
        if self._role == Role.KEY and is_alone and text.islower():
            return len(text) <= 4 or self._knowledge.roles.of_key(text) != Role.VALUE
        before = self._atoms[index - 1].text if index else ""
        is_someones = before in CUES["before_an_id"] or self._knowledge.roles.of_key(before) >= Role.ID
        is_acronym = text.isupper() and len(text) <= 4 and not (before.isupper() or self._words.is_name(text))
        return self._role == Role.MESSAGE and self._length > 3 and is_acronym and not is_someones

    def _is_no_name(self, index: int, atom: Atom, word: Word) -> bool:
        """The word is also a name. It is safe only where it does not stand as one."""
        role = self._role
        if role == Role.KEY:
            return word.of_programs or (word.foreign and not atom.is_capitalised)
        if role == Role.STATE and word.of_programs:
            return True
        starts_a_message = atom.opens_sentence and self._text[atom.end : atom.end + 1] == " "
        if atom.text.lower() in CUES["seldom_names"] and (starts_a_message or not atom.text.istitle()):
            return True
        before, after = self._atoms[index - 1] if index else None, self._atoms[index + 1 : index + 2]
        leads = bool(after) and after[0].gap == " " and self._words.is_pair(atom.text, after[0].text)
        follows = before is not None and atom.gap == " " and self._words.is_pair(before.text, atom.text)
        if atom.is_capitalised:
            in_a_title = follows and before is not None and before.is_capitalised and before.word == PLAIN
            return (leads and (atom.opens_sentence or word.of_programs)) or (in_a_title and word.of_programs)
        is_known = word.of_programs or word.foreign
        return leads or follows or (is_known and (role == Role.PATH or (role in SENTENCES and self._length > 2)))

    def _hide_rest_of_names(self) -> None:
        """A word that can be a name is one beside another."""
        atoms = self._atoms
        neighbours = [(first, second, second.gap) for first, second in pairwise(atoms)]
        for hidden, atom, gap in [*neighbours, *((second, first, gap) for first, second, gap in neighbours[::-1])]:
            is_beside = not hidden.is_safe and hidden.word is not None and gap in (" ", ", ", ". ", ",", ";")
            if is_beside and atom.could_be_name and hidden.is_capitalised == atom.is_capitalised:
                atom.is_safe = False
        for atom in atoms:
            if (
                atom.could_be_name
                and atom.is_capitalised
                and PERSON in self._text[max(atom.start - 2, 0) : atom.end + 2]
            ):
                atom.is_safe = False

    def _tokens(self, atoms: Sequence[Atom]) -> list[Unsafe]:
        """The words of a name make one token, as they do under a key."""
        found: list[Unsafe] = []
        words = 0
        for atom in atoms:
            if atom.is_safe:
                words = 0
                continue
            end = atom.end
            if (extension := _EXTENSION.search(atom.text)) and self._words.of(extension[0][1:].lower()) == PLAIN:
                end -= len(extension[0])
            kind = _kind(self._text[atom.start : end])
            is_name_part = kind == "WORD" and not atom.text[0].islower()
            if is_name_part and 0 < words < _LONGEST_NAME and self._text[found[-1].end : atom.start] == " ":
                found[-1] = found[-1]._replace(end=end)
                words += 1
            else:
                found.append(Unsafe(atom.start, end, kind, f"close.{kind.lower()}"))
                words = int(is_name_part)
        return found
