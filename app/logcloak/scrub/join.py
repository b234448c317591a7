"""A private key that is printed over several lines, of which only the first says what it is."""

import re
from collections.abc import Iterable, Iterator

from logcloak.base import marks

_OPENS = re.compile(r"-----BEGIN [A-Z ]*(?:PRIVATE|SECRET) KEY[A-Z ]*-----(?!.*-----END )")
# A logger may put its own prefix before each line of the key, or wrap each in JSON.
_BODY = re.compile(
    r"(?<![\w+/=\\-])(?:[A-Za-z0-9+/]{40,}={0,2}|[A-Za-z0-9+/]{2,}={1,2}(?![\w\"]\w)|[A-Za-z0-9+/]{4,}(?=$|\\[nr]|\"[,}]))"
)
_FULL_LINE = re.compile(r"[A-Za-z0-9+/]{40}")
_LONGEST_KEY_LINES = 200


def without_private_keys(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """For lines read in order. In the view, where each entry stands alone, the lines are known by their shape."""
    left, in_body = 0, False
    for block in blocks:
        if left or b"-----BEGIN " in block:
            lines = block.decode().split("\n")[:-1]
            for number, line in enumerate(lines):
                if left:
                    body, end, rest = line.partition("-----END ")
                    hidden = _BODY.sub(_hide if in_body else _hide_long, body)
                    if hidden != body:
                        in_body = _FULL_LINE.search(body) is not None
                    lines[number] = hidden + end + rest
                    left = 0 if end else left - 1
                if "-----BEGIN " in line and _OPENS.search(line, line.rindex("-----BEGIN ")):
                    left, in_body = _LONGEST_KEY_LINES, _FULL_LINE.search(line) is not None
            block = "\n".join([*lines, ""]).encode()
        yield block


def _hide_long(found: re.Match[str]) -> str:
    """A short piece is part of the key only after a full line. A hash in hex is none."""
    return marks.SECRET if len(found[0]) >= 40 and _is_mixed(found[0]) else found[0]


def _hide(found: re.Match[str]) -> str:
    """Other lines can come between those of the key, or after one that was cut short. Their last word stays."""
    text = found[0]
    is_word = len(text) < 40 and (len(text) % 4 or (found.start() and not text.endswith("=") and not _is_mixed(text)))
    return text if is_word else marks.SECRET


def _is_mixed(text: str) -> bool:
    return text[1:] != text[1:].lower() and text != text.upper()
