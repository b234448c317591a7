"""A private key that is printed over several lines, of which only the first says what it is."""

import re
from collections.abc import Hashable, Iterable

from logcloak.scrub.decode.escapes import unescaped

OPENING = "-----BEGIN "

_OPENS = re.compile(r"-----BEGIN [A-Z ]*(?:PRIVATE|SECRET) KEY[A-Z ]*-----(?!.*-----END )")
# Some JSON encoders escape these signs.
_DIGIT, _PAD = r"(?:[A-Za-z0-9+/]|\\/|\\u002[Bb])", r"(?:=|\\u003[Dd])"
# A logger may put its own prefix before each line of the key, or wrap each in JSON or logfmt.
_BODY = re.compile(
    rf'(?<![\w+/\\-])(?:{_DIGIT}{{40,}}+{_PAD}{{0,2}}|{_DIGIT}{{2,}}+{_PAD}{{1,2}}+(?!"?[\w+/\\-])'
    rf'|{_DIGIT}{{4,}}+(?=$|\\[nr]|"(?:[,}} ]|$)| [\w.]{{1,32}}=))'
)
_FULL_LINE = 40
_LEAD = 7
_LONGEST_KEY_LINES = 200


class PrivateKeys:
    """For lines read in order. Where each entry stands alone, `shape.key_line` knows them by their shape."""

    def __init__(self) -> None:
        # For each stream that is inside a key: how many more lines it may have, and the lead of the last full one.
        self.open: dict[Hashable, tuple[int, str | None]] = {}

    def spans(self, stream: Hashable, line: str) -> list[tuple[int, int]]:
        """The pieces of a key in the stream's next line."""
        found: list[re.Match[str]] = []
        if stream in self.open:
            left, lead = self.open.pop(stream)
            body, end, _ = line.partition("-----END ")
            found = [piece for piece in _BODY.finditer(body) if _is_of_key(piece, lead)]
            if left > 1 and not end:
                self.open[stream] = (left - 1, _lead_of_full(found) if found else lead)
        if OPENING in line and _OPENS.search(line, line.rindex(OPENING)):
            self.open[stream] = (_LONGEST_KEY_LINES, _lead_of_full(_BODY.finditer(line)))
        return [piece.span() for piece in found]


def _lead(piece: re.Match[str]) -> str:
    """What stands just before it, such as `"msg":"`. That is the same on each line of a key."""
    return piece.string[max(piece.start() - _LEAD, 0) : piece.start()]


def _lead_of_full(pieces: Iterable[re.Match[str]]) -> str | None:
    return next((_lead(piece) for piece in pieces if len(piece[0]) >= _FULL_LINE), None)


def _is_of_key(piece: re.Match[str], lead: str | None) -> bool:
    text = unescaped(piece[0].encode()).decode()
    is_mixed = text[1:] != text[1:].lower() and text != text.upper()
    # A short piece is part of the key only after a full line. A hash in hex is none.
    if lead is None:
        return len(text) >= _FULL_LINE and is_mixed
    # Other lines can come between those of the key, or after one that was cut short. Their words stay.
    return len(text) >= _FULL_LINE or (len(text) % 4 == 0 and (_lead(piece) == lead or text[-1] == "=" or is_mixed))
