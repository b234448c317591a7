"""Odd spacing: Unicode's other spaces, characters of no width, tabs and runs of spaces. The rules know one space."""

import re

from logcloak.scrub.decode.escapes import Codec

_SPACES = "\u00a0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u2028\u2029\u202f\u205f\u3000"
# The soft hyphen, zero-width spaces and joiners, and the marks of direction that phones put around a number.
_INVISIBLE = "\u00ad\u200b\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2060\u2066\u2067\u2068\u2069\ufeff"
# In Persian, Indic scripts and emoji these are part of the spelling, so they count only after ASCII.
_JOINERS = "\u200c\u200d"
# Those that editors and web pages put inside a word. Each costs Loki one more search when it narrows by a token.
IN_WORDS = "\u00ad\u200b\u200c\u200d\u2060\ufeff"


def _any_of(characters: str) -> str:
    return "|".join("".join(f"\\x{byte:02x}" for byte in character.encode()) for character in characters)


_UNSEEN = rf"{_any_of(_INVISIBLE)}|(?<![\x80-\xff])(?:{_any_of(_JOINERS)})"
_ODD = rf"{_any_of(_SPACES)}|{_UNSEEN}"
_GAP = r"(?:\t| [ \t])[ \t]{0,6}"
# On the outline. Logs line up their columns with tabs and spaces, so those count only between words or numbers.
CUE = rf"""{_any_of(_SPACES + _INVISIBLE + _JOINERS)}|(?:[aA]a|00){_GAP}[aA0+("'][aA0]|A{_GAP}0"""

ODD = re.compile(_ODD.encode())
_ONLY_UNSEEN = re.compile(rf"(?:{_any_of(_INVISIBLE + _JOINERS)})+".encode())
_UNSEEN_TEXT = re.compile(f"[{_INVISIBLE}]|(?<=[\0-\x7f])[{_JOINERS}]")
_AFTER_LEVEL = re.compile(rb"(?i:trace|debug|info|notice|warn|warning|error|fatal)[ \t]+[!-~]{1,2}\Z")
_LONGEST_CUE = 20

SPACING = Codec(
    rf"(?:\t| (?=[ \t]|{_ODD})|{_ODD})(?:[ \t]|{_ODD})*+".encode(),
    lambda gap: b"" if _ONLY_UNSEEN.fullmatch(gap) else b" ",
)


def is_padding(data: bytes, position: int) -> bool:
    """Does the cue that ends here only part a line's level from the rest?"""
    return _AFTER_LEVEL.search(data, max(position - _LONGEST_CUE, 0), position) is not None


def visible(text: str) -> str:
    return _UNSEEN_TEXT.sub("", text)
