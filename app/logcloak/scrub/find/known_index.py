"""Turns a list of known values into an index: entries by key, and a small filter that rules out most other keys."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Protocol
from zlib import crc32

from msgspec import Struct

from logcloak.scrub.decode.escapes import to_bytes, to_text
from logcloak.scrub.resolve.canonical import identify

# Raise this with any change to keys or to the filter. A stored index of another format is built again.
FORMAT = 1
NAME = "NAME"
WORD = re.compile(rb"(?:[A-Za-z0-9]|[\xc3-\xdf][\x80-\xbf]|[\xe0\xe1][\x80-\xbf]{2})+|[\xe3-\xf4][\x80-\xbf]{2,3}")

Words = tuple[bytes, ...]
# The kind and text of each value that has one key. An empty text stands for another form of a listed name.
Entry = Sequence[tuple[str, bytes]]

_TITLE_WORDS = (
    "mr mrs ms miss mx dr prof professor doctor sir dame lord lady rev fr hon capt col lt sgt jr sr ii iii iv esq "
    "phd md dds mba herr frau dipl ing med mag mme mlle me pr sra srta dra dott dottssa sig avv dhr mevr drs ir"
)
_TITLES = frozenset(_TITLE_WORDS.encode().split())
_ACCENTS = re.compile("[\u0300-\u036f]")
# Letters that Unicode does not split into a base letter and an accent.
_PLAIN_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ı": "i", "æ": "ae", "œ": "oe", "þ": "th"})
_SPELLED_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})
_OTHER_FORM = (NAME, b"")

# A Bloom filter that sets three bits of one byte for each item. About one in a hundred other items passes.
_MASKS = tuple(sum(1 << bit for bit in bits) for bits in combinations(range(8), 3))
_BYTES_PER_ITEM = 3
_SMALLEST_FILTER = 65_536
# The seeds of the checksum keep the filter's three sorts of item apart.
_KEY, _START, _PAIR = 0, 1, 2


class Summary(Struct, frozen=True):
    """All that a scrubber holds of the list. The filter can test a guess, so it is as secret as the list."""

    digest: bytes
    counts: dict[str, int]
    # How many words a key can have, in descending order.
    lengths: list[int]
    filter: bytes

    def starts(self, words: Iterable[bytes]) -> set[bytes]:
        """Those of the words that a value may start with."""
        bits, size, masks = self.filter, len(self.filter), len(_MASKS)
        return {
            word
            for word in words
            if (byte := bits[(code := crc32(word, _START)) % size]) and not _MASKS[code // size % masks] & ~byte
        }

    def goes_on(self, first: bytes, second: bytes) -> bool:
        """Whether a value of three words or more may start with these two."""
        return self._has(crc32(first + b" " + second, _PAIR))

    def may_hold(self, key: bytes) -> bool:
        return self._has(crc32(key, _KEY))

    def _has(self, code: int) -> bool:
        turn, place = divmod(code, len(self.filter))
        return not _MASKS[turn % len(_MASKS)] & ~self.filter[place]


EMPTY = Summary(b"", {}, [], b"\0")


class Index(Protocol):
    def known_summary(self, unless: bytes) -> Summary | None:
        """None if the list still has the digest `unless`."""

    def known_entries(self, keys: Sequence[bytes]) -> list[Entry]:
        """One for each key, which is empty if no value has that key."""


class InMemory:
    def __init__(self, values: Iterable[tuple[str, str]]) -> None:
        self._summary, self._entries = build(values)

    def known_summary(self, unless: bytes) -> Summary | None:
        return None if unless == self._summary.digest else self._summary

    def known_entries(self, keys: Sequence[bytes]) -> list[Entry]:
        return [self._entries.get(key, ()) for key in keys]


def build(values: Iterable[tuple[str, str]]) -> tuple[Summary, dict[bytes, Entry]]:
    if not (listed := sorted({identify(kind, text) for kind, text in values})):
        return EMPTY, {}
    entries: dict[bytes, Entry] = {}
    for kind, text in listed:
        spelled = to_bytes(text)
        words = list(map(unaccented, WORD.findall(spelled)))
        key = key_of(words)
        entries[key] = (*entries.get(key, ()), (kind, spelled))
        for other in _other_forms(text, words) if kind == NAME else ():
            entry = entries.get(other, ())
            if _OTHER_FORM not in entry:
                entries[other] = (*entry, _OTHER_FORM)
    digest = hashlib.sha256(ascii(listed).encode()).digest()
    lengths = sorted({key.count(b" ") + 1 for key in entries}, reverse=True)
    return Summary(digest, dict(Counter(kind for kind, _ in listed)), lengths, _filter(entries)), entries


def key_of(words: Sequence[bytes]) -> bytes:
    """For words without accents. Two words have one key in either order."""
    return b" ".join(sorted(words) if len(words) == 2 else words)


def key_of_text(text: str) -> bytes:
    return key_of(list(map(unaccented, WORD.findall(to_bytes(text)))))


def words_of(text: bytes) -> Words:
    """In lower case, and with their accents."""
    return tuple(word.lower() if word.isascii() else to_bytes(_folded(to_text(word))) for word in WORD.findall(text))


def unaccented(word: bytes) -> bytes:
    """In lower case too."""
    return word.lower() if word.isascii() else _unaccented(word)


def is_initial(word: bytes) -> bool:
    return word.isalpha() if len(word) == 1 else len(word) == 2 and word[0] > 127 and to_text(word).islower()


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()


def _unaccented(word: bytes) -> bytes:
    letters = _ACCENTS.sub("", unicodedata.normalize("NFD", _folded(to_text(word)))).translate(_PLAIN_LETTERS)
    return to_bytes(letters) or word


def _other_forms(name: str, words: list[bytes]) -> set[bytes]:
    """The keys of a name without its titles, without its initials, and with `ü` written as `ue`."""
    if name.isascii() and _TITLES.isdisjoint(words) and min(map(len, words), default=0) > 1:
        return set()
    spelled_out = list(map(unaccented, WORD.findall(to_bytes(_folded(name).translate(_SPELLED_OUT)))))
    forms = [spelled_out]
    for whole in (words, spelled_out):
        untitled = [word for word in whole if word not in _TITLES]
        shortest = [word for word in untitled if not is_initial(word)]
        # One word alone, such as the Long of Dr. Long, is often an ordinary word.
        if len(shortest) > 1:
            forms += (untitled, shortest)
    return {key_of(form) for form in forms if form != words}


def _filter(keys: Iterable[bytes]) -> bytes:
    codes: set[int] = set()
    for key in keys:
        words = key.split(b" ", 2)
        codes.update((crc32(key, _KEY), crc32(words[0], _START)))
        if len(words) == 2:
            codes.add(crc32(words[1], _START))
        elif len(words) > 2:
            codes.add(crc32(words[0] + b" " + words[1], _PAIR))
    bits = bytearray(max(len(codes) * _BYTES_PER_ITEM, _SMALLEST_FILTER) | 1)
    for code in codes:
        turn, place = divmod(code, len(bits))
        bits[place] |= _MASKS[turn % len(_MASKS)]
    return bytes(bits)
