"""The reason that a person gives for a sensitive act. It stays in the ledger for years."""

import re
from contextlib import suppress

from logcloak.base.errors import BadRequestError
from logcloak.events.seal import parse_address

SHORTEST, LONGEST = 8, 500

_EMAIL = re.compile(r"[^\s@]+@[^\s@]+\.\w+")
_IPV4 = re.compile(r"(?<![0-9])[0-9]{1,3}(?:\.[0-9]{1,3}){3}(?![0-9])")
_IPV6 = re.compile(r"(?<![0-9A-Za-z])[0-9A-Fa-f]{0,4}(?::[0-9A-Fa-f]{0,4}){1,6}:(?:[0-9A-Fa-f]{1,4}|(?<=::))")


def checked_reason(text: str) -> str:
    """The reason on one line, without the addresses in it: the ledger must hold none."""
    reason = " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())
    if not SHORTEST <= len(reason) <= LONGEST:
        raise BadRequestError(f"Give a reason of {SHORTEST} to {LONGEST} characters, such as a ticket and its subject.")
    return _IPV6.sub(_hide_address, _IPV4.sub("[ADDRESS]", _EMAIL.sub("[EMAIL]", reason)))


def _hide_address(match: re.Match[str]) -> str:
    with suppress(ValueError):
        parse_address(match[0])
        return "[ADDRESS]"
    return match[0]
