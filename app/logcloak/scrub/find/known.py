"""The operator's list of known values, such as customers' names, found as whole words in any letter case."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache

from logcloak.scrub.decode.escapes import to_bytes, to_text
from logcloak.scrub.find.repeats import stands_alone
from logcloak.scrub.layer import Layer
from logcloak.scrub.rules import Rule

_WORD = re.compile(rb"(?:[A-Za-z0-9]|[\xc3-\xdf][\x80-\xbf]|[\xe0\xe1][\x80-\xbf]{2})+|[\xe3-\xf4][\x80-\xbf]{2,3}")
_TO_SPACES = bytes(byte if bytes([byte]).isalnum() else 32 for byte in range(256)).lower()
_LONGEST_GAP = 3

Words = tuple[bytes, ...]


def _folded(word: bytes) -> bytes:
    return word.lower() if word.isascii() else to_bytes(unicodedata.normalize("NFC", to_text(word)).casefold())


@cache
def _rule_for(kind: str) -> Rule:
    return Rule("known", kind, certain=True)


class Known:
    def __init__(self, values: Iterable[tuple[str, str]]) -> None:
        self._values: dict[Words, tuple[Rule, bytes]] = {}
        self._lengths: dict[bytes, list[int]] = {}
        for kind, value in values:
            spelled, rule = to_bytes(value), _rule_for(kind)
            if words := tuple(map(_folded, _WORD.findall(spelled))):
                self._add(words, rule, spelled)
                if kind == "NAME" and len(words) == 2 and words[::-1] not in self._values:
                    self._add(words[::-1], rule, spelled)
        self._first_words = frozenset(self._lengths)

    def _add(self, words: Words, rule: Rule, value: bytes) -> None:
        self._values[words] = (rule, value)
        lengths = self._lengths.setdefault(words[0], [])
        if len(words) not in lengths:
            lengths.append(len(words))
            lengths.sort(reverse=True)

    def mark(self, layer: Layer) -> None:
        if not self._values:
            return
        lowered = layer.data.lower()
        for index, text in enumerate(layer.texts()):
            if not (text.isascii() and self._first_words.isdisjoint(text.translate(_TO_SPACES).split())):
                layer.select(index)
                self._mark_text(layer, lowered)

    def _mark_text(self, layer: Layer, lowered: bytes) -> None:
        found = list(_WORD.finditer(layer.data, layer.start, layer.end))
        words = [_folded(word[0]) for word in found]
        for first, word in enumerate(words):
            for length in self._lengths.get(word, ()):
                value = self._values.get(tuple(words[first : first + length]))
                if value is None or first + length > len(words):
                    continue
                start, end = found[first].start(), found[first + length - 1].end()
                text = layer.data[start:end]
                gaps = len(text) - sum(len(part[0]) for part in found[first : first + length])
                apart = (
                    gaps > _LONGEST_GAP * (length - 1) or b'"' in text or b"\\" in text or layer.is_sealed(start, end)
                )
                # A script with no spaces has no word boundaries to ask for.
                if not apart and (text[0] >= 0xE3 or text[-1] > 127 or stands_alone(layer, lowered, start, end)):
                    start -= value[1].startswith(b"+") and layer.data[start - 1] == ord("+")
                    layer.add_anywhere(value[0], start, end, value[1])
                    break
