"""Finds what is not known to be safe in a batch of texts."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from logcloak.scrub.rules import RuleSet
from logcloak.scrub.vocabulary import Vocabulary
from logcloak.scrub.words import is_english

_WORD = re.compile(rb"(?<![\w\\%])(?:[A-Za-z]{4,}|(?<= )\d{6,}(?= |\n))(?!\w)")


class Unsafe(NamedTuple):
    start: int
    end: int
    kind: str
    rule: str
    quote: bytes = b""  # goes around the replacement of a number in JSON


class Closer:
    def __init__(self, rules: RuleSet, learned: Sequence[Vocabulary]) -> None:
        self._rules = rules

    def unsafe(self, data: bytes, settled: Iterable[tuple[int, int, str]], keys: Mapping[int, bytes]) -> list[Unsafe]:
        """`data` is a batch of raw texts, and `keys` names those that are the value of a label or of metadata.

        `settled` has the start, end and kind of all that the rules replace or keep, by start, the outer one first.
        """
        masked = bytearray(data)
        for start, end, _ in settled:
            masked[start:end] = b"\1" * (end - start)
        return [
            Unsafe(*word.span(), "ID" if word[0].isdigit() else "WORD", "close.word")
            for word in _WORD.finditer(masked)
            if word[0].isdigit() or not is_english(bytes(word[0]))
        ]
