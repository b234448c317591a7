"""Finds a given value in a person's text, however it is cased, accented, grouped or escaped there."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import pairwise

from logcloak.base import marks
from logcloak.scrub.decode.escapes import to_bytes, to_text, unescaped

Place = tuple[int, int]

_UNIT = re.compile(
    r"(?:%(?:25)?[0-9A-Fa-f]{2})+|(?:\\+u[0-9A-Fa-f]{4})+|(?:\\x[0-9A-Fa-f]{2})+|&#?\w{2,8};|.", re.DOTALL
)
# Fewer letters than this turn up inside other words by chance.
_DISTINCT = 5
_LONGEST_GAP = 3
_LONGEST_TIME = 6
_NATIONAL_DIGITS = 9
_FIRST_UNSPACED = "\u2e80"


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


class Wording:
    """Finds values in a text, as ranges of its bytes. No range lies inside a token."""

    def __init__(self, text: str) -> None:
        self._text = marks.TOKEN.sub(lambda token: "\0" * len(token[0]), text)
        letters: list[str] = []
        # For each letter: the number of the character or the escape that spells it, and that one's place.
        self._units: list[tuple[int, int, int]] = []
        start = 0
        for number, unit in enumerate(_UNIT.findall(self._text)):
            raw = to_bytes(unit)
            letters.append(_letters(to_text(unescaped(raw)) if len(unit) > 1 else unit))
            self._units += [(number, start, start + len(raw))] * len(letters[-1])
            start += len(raw)
        self._letters = "".join(letters)

    def exactly(self, value: str, *, whole: bool = True) -> list[Place]:
        pattern = r"\s+".join(map(re.escape, value.split()))
        pattern = rf"(?<![^\W_]){pattern}(?![^\W_])" if whole else pattern
        places, position, done = [], 0, 0
        for found in re.finditer(pattern, self._text, re.IGNORECASE):
            start = position + len(to_bytes(self._text[done : found.start()]))
            position, done = start + len(to_bytes(found[0])), found.end()
            places.append((start, position))
        return places

    def loosely(self, value: str) -> Iterator[Place]:
        letters = _letters(value)
        yield from self._places(letters)
        if value.startswith("+") and letters.isdigit() and len(letters) > _NATIONAL_DIGITS:
            yield from self._places(letters[-_NATIONAL_DIGITS:], tail=True)

    def _places(self, letters: str, *, tail: bool = False) -> Iterator[Place]:
        distinct = len(letters) >= _DISTINCT or max(letters, default="") >= _FIRST_UNSPACED
        for found in re.finditer(re.escape(letters), self._letters) if letters else ():
            first, end = found.span()
            units = self._units[first:end]
            gap = max((right[0] - left[0] - 1 for left, right in pairwise(units)), default=0)
            before = self._letters[first - 1] if self._joined(first) and not tail else ""
            after = self._letters[end] if self._joined(end) else ""
            if letters.isdigit():
                alone = not before + after or (distinct and (before + after).isalpha())
                # A short number with gaps in it is more likely a time or a version.
                fits = alone and gap <= (_LONGEST_GAP if len(letters) > _LONGEST_TIME else 0)
            elif distinct:
                fits = gap <= (0 if before else _LONGEST_GAP)
            else:
                fits = gap <= 0 and not before and (not after or (after == "s" and not self._joined(end + 1)))
            if fits:
                yield units[0][1], units[-1][2]

    def _joined(self, letter: int) -> bool:
        """Whether this letter continues the previous one's word, in a script that separates its words."""
        return (
            0 < letter < len(self._units)
            and self._units[letter][0] - self._units[letter - 1][0] <= 1
            and max(self._letters[letter - 1 : letter + 1]) < _FIRST_UNSPACED
        )
