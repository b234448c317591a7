"""Tells a person's sentence from a program's. Each of its words may be safe, and the whole still not."""

from collections.abc import Sequence
from itertools import pairwise

from logcloak.scrub.close.atoms import Atom
from logcloak.scrub.close.roles import Role
from logcloak.scrub.close.words import Words


def run(atoms: Sequence[Atom], role: Role, words: Words) -> slice | None:
    """Which of a phrase's atoms read as someone's own words. Each is already judged alone."""
    plain = [atom for atom in atoms if atom.word is not None]
    joined = [(first, second) for first, second in pairwise(atoms) if first.word and second.word and second.gap == " "]
    if not joined or role in (Role.KEY, Role.SYSTEM, Role.TRACE, Role.APPROVED):
        return None
    odd = [atom for atom in plain if not atom.is_safe or (atom.word and (atom.word.english or atom.word.private))]
    # A word with a capital is more likely a name, which is better followed as a token.
    lower = [atom for atom in odd if not atom.is_capitalised]
    is_private = any(
        atom.word and atom.word.private and (not atom.is_capitalised or atom.opens_sentence or atom.text == "I")
        for atom in odd
    )
    known = sum(words.is_pair(first.text, second.text) for first, second in joined) / len(joined)
    if role == Role.MESSAGE:
        if (is_private and len(odd) > 1) or (len(lower) > 2 and len(odd) * 3 >= len(plain)):
            return slice(_start(atoms, atoms.index(odd[0]), words), atoms.index(plain[-1]) + 1)
        return None
    if len(plain) == 2:
        is_prose = bool(lower) and not known
    elif role == Role.CAUSE:
        # There are no pairs for other languages.
        is_long = sum(not (second.word and second.word.foreign) for _, second in joined) > 3
        is_prose = known < (0.6 if len(lower) > 1 else 0.3 if lower else 0.2 if is_long else 0)
    else:
        is_title = all(atom.is_capitalised for atom in plain)
        is_prose = known < (0.7 if lower else 0.4 if len(joined) > 1 and not is_title else 0)
    return slice(0, len(atoms)) if is_prose or (is_private and (len(odd) > 1 or known < 0.5)) else None


def _start(atoms: Sequence[Atom], first: int, words: Words) -> int:
    """In the log's own sentence, prose starts after the last two words that programs say in a row."""
    while (
        first
        and atoms[first - 1].word
        and not (first > 1 and words.is_pair(atoms[first - 2].text, atoms[first - 1].text))
    ):
        first -= 1
    return first
