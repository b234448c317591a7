"""The shape of a text: all that the close step may look at, so that one verdict serves each text of that shape.

What the rules settled is one control character. Each digit is a 9, and each long run of hex digits is the same run.
Digits stay only where they carry a meaning: in an escape, in midnight as UTC or Europe has it, and in the century
of a date before 2020. A birthday looks like that.
"""

import re
import string
from bisect import bisect_right
from collections.abc import Iterable
from itertools import accumulate
from operator import sub

from logcloak.scrub.finding import Finding
from logcloak.scrub.rules import KEEP

PERSON, REPLACED, KEPT = "\x01", "\x02", "\x03"
_MASKS = {"NAME": PERSON.encode(), "USER": PERSON.encode(), KEEP: KEPT.encode()}
_OTHER_MASK, _KEPT_MASK = REPLACED.encode(), KEPT.encode()

_NINES = bytes.maketrans(string.digits.encode(), b"9" * 10)
_HEX_OUTLINE = bytes(
    ord("h" if chr(byte) in string.hexdigits else "-" if byte == 45 else "x" if chr(byte).isalnum() else " ")
    for byte in range(256)
)
# Each pattern starts with a literal, which Python finds many times faster than a class or an alternative.
_HEX_RUN = re.compile(rb"hhhhhhhh(?<![hx]hhhhhhhh)(?:(-hhhh-hhhh-hhhh-h{12})|h{8,})(?![hx])")
_UUID = b"9a999999-9999-9999-9999-999999999999"
_MEANINGFUL = [
    (start, re.compile(re.escape(start) + rest))
    for start, rest in (
        (b"%", rb"(?:25)*[0-9A-Fa-f]{2}"),
        (b"\\", rb"(?:u[0-9A-Fa-f]{4}|x[0-9A-Fa-f]{2}|[0-3][0-7]{2})"),
        (b"#", rb"(?:(?<=&#)[xX]?[0-9A-Fa-f]{1,7};|0(?:1[125]|33))"),
        (b":00:00", rb"(?<=(?:00|22|23):00:00)"),
        (b"19", rb"(?:(?=\d\d[-/.]\d\d[-/.])|(?<=\d[/.]19)(?=\d\d))"),
        (b"20", rb"(?=[01]\d)(?:(?=\d\d[-/.]\d\d[-/.])|(?<=\d[/.]20))"),
        (b"509", rb"(?<=[Xx]509)"),
    )
]


def shape_of(text: bytes) -> bytes:
    """It is as long as the text."""
    shape = bytearray(text.translate(_NINES))
    for run in _HEX_RUN.finditer(text.translate(_HEX_OUTLINE)):
        start, end = run.span()
        if run.lastindex:
            shape[start:end] = _UUID
        elif not ((digits := text[start:end]).isdigit() or digits.isalpha()):
            shape[start:end] = b"9a".ljust(end - start, b"9")
    for first, pattern in _MEANINGFUL:
        for found in pattern.finditer(text) if first in text else ():
            shape[found.start() : found.end()] = found[0]
    return bytes(shape)


class Masked:
    """A batch with a mask in place of each settled span, and the way back to its positions."""

    def __init__(self, data: bytes, settled: Iterable[Finding]) -> None:
        pieces: list[bytes] = []
        lengths: list[int] = []
        done = 0
        for finding in settled:
            start, end = finding.start, finding.end
            if start >= done:
                pieces += (data[done:start], _MASKS.get(finding.kind, _OTHER_MASK) if finding.identity else _KEPT_MASK)
                lengths += (start - done, end - start)
                done = end
            elif end > done:
                lengths[-1] += end - done
                done = end
        pieces.append(data[done:])
        self.shape = shape_of(b"".join(pieces))
        # Where each stretch between two masks starts, and how much further on it stands in the raw batch.
        self._starts = list(accumulate(map(len, pieces), initial=0))[:-1:2]
        self._shifts: list[int] = list(map(sub, list(accumulate(lengths, initial=0))[::2], self._starts))

    def raw(self, position: int) -> int:
        return position + self._shifts[bisect_right(self._starts, position) - 1]
