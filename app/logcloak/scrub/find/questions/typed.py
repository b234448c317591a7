"""Normalizes the Unicode look-alikes that keyboards, chats and word processors put where the rules expect ASCII."""

import re
import unicodedata
from bisect import bisect_right
from itertools import accumulate

from msgspec.structs import replace

from logcloak.scrub.decode.escapes import to_bytes
from logcloak.scrub.layer import SEPARATOR, Layer

_QUOTES = dict.fromkeys("\u201c\u201d\u201e\u00ab\u00bb", '"') | dict.fromkeys("\u2018\u2019\u201a", "'")
_DASHES = dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-")
_LOOK_ALIKES = _QUOTES | _DASHES
_FULL_WIDTH = range(0xFF01, 0xFF5F)
# The logs have a name such as O'Brien with the apostrophe that its owner typed, but never an email.
_IN_A_NAME = re.compile(r"(?<=\b\w)\u2019(?=\w\w)(?![\w.+-]{1,64}@)")


class Typed:
    """The rules search `plain`. Whatever they do not replace is then restored as it was typed."""

    def __init__(self, text: str) -> None:
        self._text = unicodedata.normalize("NFC", text)
        self._pieces = [_plain(letter) for letter in self._text]
        for found in _IN_A_NAME.finditer(self._text):
            self._pieces[found.start()] = found[0]
        self.plain = "".join(self._pieces)

    def restored(self, layer: Layer) -> Layer:
        """`layer` holds `plain` and its findings."""
        pieces = list(map(to_bytes, self._pieces))
        before = _offsets(pieces)
        if self.plain == self._text or before[-1] != layer.size - len(SEPARATOR):
            return layer
        taken = bytearray(layer.size)
        for finding in layer.findings:
            taken[finding.start : finding.end] = b"\1" * (finding.end - finding.start)
        for at, piece in enumerate(pieces):
            if not any(taken[before[at] : before[at] + max(len(piece), 1)]):
                pieces[at] = to_bytes(self._text[at])
        after = _offsets(pieces)

        def moved(position: int) -> int:
            at = bisect_right(before, position) - 1
            return after[at] + position - before[at]

        new = Layer([b"".join(pieces)], layer.rules)
        new.findings = [replace(one, start=moved(one.start), end=moved(one.end - 1) + 1) for one in layer.findings]
        return new


def _offsets(pieces: list[bytes]) -> list[int]:
    return list(accumulate(map(len, pieces), initial=len(SEPARATOR)))


def _plain(letter: str) -> str:
    if letter.isascii():
        return letter
    if ord(letter) in _FULL_WIDTH:
        return unicodedata.normalize("NFKC", letter)
    return {"Zs": " ", "Cf": ""}.get(unicodedata.category(letter), _LOOK_ALIKES.get(letter, letter))
