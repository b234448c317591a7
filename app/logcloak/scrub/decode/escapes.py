"""The escapes that the scrubber sees through, and the way back from decoded text to the raw bytes."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from functools import lru_cache
from html.entities import html5
from itertools import accumulate

MAX_DEPTH = 6

_SHORT = {b"n": b"\n", b"r": b"\r", b"t": b"\t", b"b": b"\b", b"f": b"\f", b"e": b"\x1b"}


def to_bytes(text: str) -> bytes:
    """Never yields the byte 0xff, so that can part the texts of a batch."""
    return text.encode("utf-8", "surrogatepass")


def to_text(data: bytes) -> str:
    """Read bytes that are not UTF-8 as Latin-1, so that a name gets one token in both encodings."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        restored = re.sub(rb"\xed([\xb2\xb3])([\x80-\xbf])", lambda m: bytes([m[1][0] << 6 & 255 | m[2][0] & 63]), data)
        text = restored.decode("utf-8", "surrogateescape")
        return re.sub("[\udc80-\udcff]", lambda stray: chr(ord(stray[0]) - 0xDC00), text)


def _byte(value: int) -> bytes:
    return "ÿ".encode() if value == 0xFF else bytes([value])


@lru_cache(maxsize=4096)
def _backslash(escape: bytes) -> bytes:
    letter = escape[1:2]
    if letter == b"u":
        units = bytes.fromhex(escape.replace(b"\\u", b"").decode())
        return to_bytes(units.decode("utf-16-be", "surrogatepass"))
    if letter == b"x":
        return _byte(int(escape[2:], 16))
    return _byte(int(escape[1:], 8)) if letter.isdigit() else _SHORT.get(letter, letter)


@lru_cache(maxsize=4096)
def _web(escape: bytes) -> bytes:
    if escape.startswith(b"%"):
        return _byte(int(escape[1:], 16))
    if escape.startswith(b"#"):
        return _byte(int(escape[1:], 8))
    if escape.startswith(b"&#"):
        point = int(escape[3:-1], 16) if escape[2:3] in b"xX" else int(escape[2:-1])
        return to_bytes(chr(point if point <= 0x10FFFF else 0xFFFD))
    return to_bytes(html5.get(escape[1:].decode(), escape.decode()))


class Codec:
    def __init__(self, pattern: bytes, meaning: Callable[[bytes], bytes]) -> None:
        self.pattern = re.compile(b"(%s)" % pattern)
        self.split = self.pattern.split  # plain text and escapes, in turns
        self._meaning = meaning

    def decode(self, raw: bytes) -> bytes:
        return self.join(self.split(raw))

    def join(self, parts: list[bytes]) -> bytes:
        parts[1::2] = map(self._meaning, parts[1::2])
        return b"".join(parts)

    def locator(self, raw: bytes) -> Callable[[int, int], tuple[int, int]]:
        """Turns a range of the decoded text into the range of `raw` that spells it."""
        parts = self.split(raw)
        spelled = list(accumulate(map(len, parts), initial=0))
        parts[1::2] = map(self._meaning, parts[1::2])
        decoded = list(accumulate(map(len, parts), initial=0))

        def locate(start: int, end: int) -> tuple[int, int]:
            first, last = bisect_right(decoded, start) - 1, bisect_left(decoded, end) - 1
            # An escape, which is each second part, is taken whole.
            return (
                spelled[first] if first % 2 else spelled[first] + start - decoded[first],
                spelled[last + 1] if last % 2 else spelled[last] + end - decoded[last],
            )

        return locate


_HEX = b"[0-9a-fA-F]"
COLOUR = Codec(rb"(?:\x1b|#033)(?:\[[0-9;?]{0,32}[A-Za-z]|\(B)", lambda escape: b"")
BACKSLASH = Codec(
    rb"\\(?:u[dD][89abAB]%s{2}\\u[dD][c-fC-F]%s{2}|u%s{4}|x%s{2}|[0-3][0-7]{2}|[nrtbf\\/\"'=]|e(?=\[))" % ((_HEX,) * 4),
    _backslash,
)
# Percent-encoding, HTML entities, and rsyslog's spelling of a tab or a line end.
WEB = Codec(rb"%%%s{2}|&#[0-9]{1,7};|&#[xX]%s{1,6};|&[A-Za-z]{2,8};|#01[125]" % (_HEX, _HEX), _web)
_ANY = re.compile(rb"[%\\&#\x1b]")


def unescaped(raw: bytes) -> bytes:
    for _ in range(MAX_DEPTH * 2):
        if not _ANY.search(raw):
            break
        before = raw
        for codec in (COLOUR, BACKSLASH, WEB):
            if len(parts := codec.split(raw)) > 1:
                raw = codec.join(parts)
        if raw == before:
            break
    return raw


def escaped_quote(quote: bytes) -> bytes:
    """The quote as it is written inside one more string."""
    return quote.replace(b"\\", b"\\\\").replace(b'"', b'\\"')
