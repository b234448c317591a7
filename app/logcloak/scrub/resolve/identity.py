"""Decides what found bytes stand for: a value to look up, a fixed text, or nothing personal after all."""

import ipaddress
import re
from collections import defaultdict
from typing import TypeVar

from logcloak import marks
from logcloak.scrub.decode.escapes import to_text, unescaped
from logcloak.scrub.layer import WITHHELD
from logcloak.scrub.resolve.canonical import found_as
from logcloak.scrub.resolve.spellings import spellings
from logcloak.scrub.rules import KEEP, RuleSet
from logcloak.scrub.words import is_everyday

# A kind and a canonical value, or the bytes to write.
Identity = tuple[str, str] | bytes
Kept = TypeVar("Kept")

_MARKS = {"SECRET": marks.SECRET, "TEXT": marks.PROSE, "HIDDEN": marks.HIDDEN, "ENCODED": marks.ENCODED}
_REMEMBERED = 30_000  # of each kind
_LONGEST_REMEMBERED = 128
_LONGEST_VALUE = 1024
_NO_VALUE = re.compile(
    r"(?i)[\W_]*(?:null|nil|none|undefined|unknown|n/?a|true|false|empty|not set|unset|redacted|filtered|masked|hidden"
    r"|protected|x{3,}|%s|%v)?[\W_]*"
)
# What a form says of a field that it refused: `"username": "must not be blank"`.
_COMPLAINT = re.compile(
    r"(?i)\(?(?:is|not?|must|should|can't|cannot|has|does|doesn't|too|already|this field) [a-z ]+[.)]?"
)
_SYSTEM_ACCOUNT = re.compile(
    r"system:[\w:.@-]+|s-1-(?:[0-4]|5|16)(?:-\d{1,5}){1,2}|s-1-5-(?:80|90|96)-[\d-]+|(?:dwm|umfd)-\d+|systemd-[\w-]+"
    r"|[\w-]+\$|0{8}(?:-0{4}){3}-0{12}|[a-z0-9.-]+\.amazonaws\.com|\$\{?\w+\}?|\{\w+\}|%%\d+"
    r"|%\{[\w-]+\}|_[a-z]{3,24}|service-account-[\w-]+|[\w-]+-(?:exec|thread)-\d+|\d{1,4}(?:%|[mµn]s)"
    r"|:[a-z_]+|\d{1,4}\.\d{1,3}(?:%|m?s)?|\d+m\d+\.\d+s|0x0000[0-9a-f]{10,12}|(?:replica|stateful|daemon)set/[\w.-]+|unix-user"
    r"|[a-z]{1,3}\d{1,2}_\d\.\w+|[a-z]+\d_\.\w+|@(?:p\d{1,3}|__\w+_\d+)"  # columns and parameters of generated SQL
    r"|(?:\d{4}-\d\d-\d\d|\d\d/\d\d/\d{4})(?:[t ][\d:.z+ -]+)?"
)
# Names that are also a system account or a placeholder.
_ALSO_NAMES = frozenset(("NAME", name) for name in ("Cyrus", "Bin", "Self", "Na", "Nil", "Null"))
_IPV4 = re.compile(r"(?:(?:25[0-5]|2[0-4]\d|1?\d?\d)\.){3}(?:25[0-5]|2[0-4]\d|1?\d?\d)")
# Loopback, "this network", masks, and the clouds' metadata service.
_NOBODYS_ADDRESS = re.compile(
    r"127\.|0\.|169\.254\.169\.254$|255\.(?:255\.(?:255\.(?:255|25[24]|24[08]|224|192|128|0)|\d+\.0)|\d+\.0\.0)$|::1?$"
)
_NOBODYS_MAC = ("00:00:00:00:00:00", "ff:ff:ff:ff:ff:ff")


def remember(memory: dict[bytes, Kept], text: bytes, result: Kept) -> None:
    """Keep a result for next time, in bounded memory."""
    if len(text) <= _LONGEST_REMEMBERED:
        if len(memory) >= _REMEMBERED:
            memory.clear()
        memory[text] = result


class Identities:
    def __init__(self, rules: RuleSet) -> None:
        self._rules = rules
        self._remembered: defaultdict[str, dict[bytes, Identity | None]] = defaultdict(dict)

    def of(self, kind: str, raw: bytes, value: bytes = b"") -> Identity | None:
        """`value` is given where the raw bytes do not spell it, as in a reverse-DNS name."""
        if value == raw:
            value = b""
        # No text holds 0xff.
        remembered, key = self._remembered[kind], raw + b"\xff" + value if value else raw
        try:
            return remembered[key]
        except KeyError:
            identity = self._decide(kind, raw, value)
        if kind not in _MARKS:
            remember(remembered, key, identity)
        return identity

    def _decide(self, kind: str, raw: bytes, value: bytes) -> Identity | None:
        if kind == KEEP:
            return raw
        if kind == WITHHELD:
            return marks.WITHHELD.encode()
        rules = self._rules
        text = to_text(value or raw)
        if kind in rules.keep_kinds:
            return None
        if kind == "COORD":
            return b"%.2f" % float(unescaped(value or raw))
        if kind != "IP" and (kind, text) not in _ALSO_NAMES and _is_no_value(kind, text, rules.replaced):
            return None
        if kind in _MARKS:
            return None if text.lower() in rules.keep_values else _MARKS[kind].encode()
        if len(text) > _LONGEST_VALUE:
            return marks.HIDDEN.encode()
        kind, canonical = identity = found_as(kind, text)
        if self._is_harmless(kind, canonical):
            return None
        if (value or canonical != text) and (ways := spellings(kind, canonical)) and not ways.found_in(to_text(raw)):
            # A search for the token would miss this line, and a partial answer is worse than a mark.
            return marks.ENCODED.encode()
        return identity

    def _is_harmless(self, kind: str, value: str) -> bool:
        rules = self._rules
        lowered = value.lower()
        if not value or lowered in rules.keep_values or kind in rules.keep_kinds:
            return True
        if kind == "IP":
            if _NOBODYS_ADDRESS.match(value) or not (":" in value or _IPV4.fullmatch(value)):
                return True
            return bool(rules.keep_networks) and _is_in(value, rules)
        if kind in ("USER", "NAME") and (kind, value) not in _ALSO_NAMES:
            return lowered in rules.system_accounts or _SYSTEM_ACCOUNT.fullmatch(lowered) is not None
        return kind == "MAC" and value in _NOBODYS_MAC


def _is_no_value(kind: str, text: str, replaced: re.Pattern[str]) -> bool:
    """A placeholder, or what an earlier scrubbing left."""
    if len(text) < 32 and _NO_VALUE.fullmatch(text):
        # Punctuation alone makes a poor name, but a good password.
        return kind != "SECRET" or len(set(text)) < 4 or any(map(str.isalpha, text))
    if kind != "TEXT" and _COMPLAINT.fullmatch(text) and is_everyday(text.strip("(.)").replace("'t", "").encode()):
        return True
    if "_" not in text and "[" not in text:
        return False
    # A secret or a sentence can hold a token and much more.
    return not replaced.sub("", text).strip(marks.GLUE + ".,") if kind in _MARKS else replaced.search(text) is not None


def _is_in(address: str, rules: RuleSet) -> bool:
    try:
        parsed = ipaddress.ip_address(address)
    except ValueError:
        return False
    return any(parsed in network for network in rules.keep_networks)
