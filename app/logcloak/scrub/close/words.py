"""What is known of each word: from the built-in lists, the learned vocabularies and the operator."""

import re
from collections.abc import Collection, Sequence
from enum import IntFlag
from functools import cache, lru_cache
from itertools import pairwise

from logcloak.scrub.close.roles import Role, Roles
from logcloak.scrub.data import listed
from logcloak.scrub.words import is_english, is_given, is_surname
from logcloak.scrub.vocabulary import Vocabulary

UNSPACED = r"\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3005\u3040-\u30fa\u30fc-\u30ff\u3400-\u9fff\uf900-\ufaff\uff66-\uff9f\U00020000-\U0003ffff"
# All that is not known for a space, a sign or a picture is a letter. `\w` would leave out the vowels of many scripts.
_SIGNS = (
    r"\x00-\x2f\x3a-\x40\x5b-\x60\x7b-\xa9\xab-\xb4\xb6-\xb9\xbb-\xbf\xd7\xf7\u060c\u061b\u061f\u2000-\u206f\u20a0-\u20cf"
    r"\u2190-\u245f\u2500-\u27ff\u2900-\u2bff\u3000-\u3004\u3008-\u301f\u30fb\ufe0f\ufeff\uff01-\uff0f\uff1a-\uff20"
    r"\uff3b-\uff40\uff5b-\uff65\U0001f300-\U0001faff"
)
LETTER = rf"[^{_SIGNS}{UNSPACED}]"
_PART = re.compile(r"[A-Z]{2,}s(?![a-z])|[A-Z]+(?![a-z\x80-\uffff])|[A-Z]?[^\dA-Z_.'’-]+|\d+")
_WORD = re.compile(r"[^\W\d_]+(?:['’][a-z]{1,2}\b)?")
_NOT_FIXED = re.compile(r"\\[nrt]|\{[^{}\n]*\}")
_NINES = str.maketrans("012345678", "9" * 9)
_DOCUMENT = re.compile(
    r"(?i)\.(?:pdf|docx?|xlsx?|odt|pptx?|jpe?g|png|gif|heic|tiff?|webp|mp[39]|mov|wav|dcm|eml|vcf|zip|csv|txt)$"
)
_LONGEST_WORD = 96
_LONGEST_UNSPACED = 8
_PRONOUNS = frozenset(
    """i i'm i've i'd i'll im my me mine myself he she he's she's his her him hers herself himself
    ich mein meine meinen meinem meiner mir mich je j'ai mon mes moi mi mis yo tengo estoy soy eu meu minha meus estou
    tenho sono mio mia ik mijn jeg jag mitt meg hun hon olen minun jestem mam мой моя меня мне я""".split()
)


class Word(IntFlag):
    UNKNOWN = 0
    PROGRAM = 1  # how programs talk
    ENGLISH = 2  # only in the dictionary
    FOREIGN = 4  # how programs talk in another language
    NAME = 8  # also a person's name, or a place
    PRIVATE = 16  # says something about a person
    APPROVED = 32


@cache
def _list(*names: str) -> frozenset[str]:
    return frozenset(b" ".join(listed(*names)).decode().translate(_NINES).split())


class Words:
    def __init__(self, learned: Sequence[Vocabulary], approved: Collection[str], roles: Roles) -> None:
        self._roles = roles
        self._approved = frozenset(value.translate(_NINES) for value in approved if not re.search(r"\d", value))
        self._names = frozenset(" ".join(name for each in learned for name in each.names).translate(_NINES).split())
        fixed = _NOT_FIXED.sub("\n", "\n".join(line for each in learned for line in each.messages)).lower()
        lines = list(map(_WORD.findall, fixed.split("\n")))
        self._pairs = frozenset(pair for words in lines for pair in map("_".join, pairwise(words)))
        self._spoken = frozenset(word for words in lines for word in words)
        self._coded = frozenset(" ".join(_PART.findall("_".join(self._names))).lower().split())
        self.of = lru_cache(maxsize=32_768)(self._of)

    def _of(self, word: str) -> Word:
        """`word` is in lower case."""
        if word in self._approved:
            return Word.APPROVED | Word.PROGRAM
        if word in _PRONOUNS or word in _list("closed/sensitive"):
            return Word.PRIVATE
        if word.endswith(("'s", "’s")):
            return self.of(word[:-2])
        raw = word.replace("’", "'").encode(errors="replace")
        if raw.endswith((b"n't", b"'re", b"'ve", b"'ll")) or word in _list("closed/program", "closed/terms", "words"):
            found = Word.PROGRAM
        elif word in self._spoken and len(word) > 1:
            found = Word.PROGRAM
        elif word in _list("closed/foreign"):
            found = Word.FOREIGN
        elif word.isascii() and len(word) < 32 and is_english(raw):
            found = Word.ENGLISH
        elif word in self._coded and len(word) > 3 and not (is_given(raw) or is_surname(raw)):
            found = Word.ENGLISH
        else:
            return Word.UNKNOWN
        if word in _list("closed/places"):
            return Word.PRIVATE if found != Word.PROGRAM else found | Word.NAME
        is_name = word in _list("closed/ambiguous_names") or (
            found != Word.PROGRAM and (is_given(raw) or is_surname(raw))
        )
        return found | Word.NAME if is_name else found

    def is_pair(self, first: str, second: str) -> bool:
        pair = f"{first}_{second}".lower()
        return pair in self._pairs or pair in _list("closed/pairs")

    def is_programs_talk(self, text: str) -> bool:
        """Is it several words, of which each two in a row stand so in some program's messages?"""
        words = _WORD.findall(text[:256])
        return len(words) > 1 and all(self.is_pair(*pair) for pair in pairwise(words))

    def is_about_someone(self, text: str) -> bool:
        return any(
            self.of(word.lower()) & Word.PRIVATE or (word.istitle() and self.of(word.lower()) & Word.NAME)
            for word in _WORD.findall(text)
        )

    def is_identifier(self, text: str, role: Role) -> bool:
        """Is this compound, such as `maxRetries`, `out_of_stock` or `worker-3`, made of safe parts alone?"""
        if len(text) > _LONGEST_WORD:
            return False
        if self.of(text.lower()) & ~Word.ENGLISH in (Word.PROGRAM, Word.PROGRAM | Word.APPROVED):
            return True
        parts = [part.lower() for part in _PART.findall(text)]
        kinds = [self.of(part) for part in parts if not part.isdigit()]
        is_key = role == Role.KEY
        if not is_key and any(kind & Word.PRIVATE for kind in kinds if kind != Word.UNKNOWN) and not _is_code(text):
            return False
        if text in self._names and not all(kind & Word.NAME for kind in kinds) and "999" not in text:
            return True
        anchors = sum(
            kind in (Word.PROGRAM, Word.FOREIGN)
            for kind, part in zip(kinds, filter(str.isalpha, parts), strict=False)
            if len(part) > 1
        )
        if extension := _DOCUMENT.search(text):
            return (
                not any(kind != Word.PROGRAM for kind in kinds)
                and "999" not in text[: extension.start()]
                and "9-9" not in text
            )
        for before, part in pairwise(["", *parts]):
            kind = self.of(part)
            if part.isdigit():
                is_safe = self._is_numbered(before, part, role)
            elif kind & Word.NAME:
                is_safe = anchors > 0 and (is_key or bool(kind & Word.PROGRAM))
            elif kind == Word.UNKNOWN:
                is_safe = len(part) <= (4 if is_key else 3 if _is_code(text) else 1) and (
                    anchors > 0 or (is_key and len(text) < 7)
                )
                is_safe = is_safe and not is_given(part.encode(errors="replace"))
            else:
                is_safe = kind != Word.ENGLISH or anchors > 0 or role in (Role.MESSAGE, Role.KEY, Role.PATH, Role.STATE)
            if not is_safe:
                return False
        return True

    def _is_numbered(self, word: str, digits: str, role: Role) -> bool:
        if not word or (role == Role.ID and not word.isdigit()):
            return False
        if self.of(word + digits) == Word.PROGRAM:
            return True
        if role == Role.KEY and len(digits) < 3:
            return True
        counted = self._roles.of_key(word)
        if counted in (Role.TECHNICAL, Role.MEASURE):
            return len(digits) < 4
        return len(digits) == 1 and counted < Role.ID and not word.isdigit() and not self.of(word) & Word.NAME

    def unknown_stretch(self, text: str) -> tuple[int, int] | None:
        """In a script with no spaces: from the first letter that no known word covers, to the last."""
        start, end = self._covered(text, 1), len(text) - self._covered(text[::-1], -1)
        if start == len(text):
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


def _is_code(text: str) -> bool:
    return re.search(r"[a-z][A-Z]|^[A-Z]{2,}[a-z]", text) is not None
