"""Takes a value that a key or a phrase has located: adds a finding for it, or for its personal part."""

import re
from collections.abc import Callable
from functools import lru_cache

from logcloak.base import marks
from logcloak.scrub.decode.escapes import unescaped
from logcloak.scrub.finding import REST, Finding
from logcloak.scrub.layer import Layer
from logcloak.scrub.resolve.exceptions import PlaceTest, tests_of_place
from logcloak.scrub.rules import KEEP, Rule, RuleSet
from logcloak.scrub.words import is_everyday

Taker = Callable[[Layer, Rule, int, int, bytes], None]

_LONGEST_CACHED = 128
# A long hex secret, and then more fields that are joined by colons.
_FIRST_OF_SEVERAL = re.compile(rb"[0-9A-Fa-f]{24,128}(?=:[a-z][A-Za-z_]{3,32}[:=])")
_DOMAIN = re.compile(
    rb"([\w\x80-\xff. -]*)(\\+)(?=[^\\]+$)(?!u[0-9a-fA-F]{4}|U[0-9a-f]{8}|x[0-9a-fA-F]{2}|[\"'/=]|[0-3][0-7]{2})"
)
# Other rules find the personal parts of these, so the rest can stay readable.
_COMPOUND = re.compile(rb"(?i)(?:cn|uid)\\*=|arn:aws|.*<[^<>@ ]+@[^<> ]+>$|[^@ ]+@[0-9.]{7,15}(?:$|:\d+;)")
_LABEL = re.compile(rb"(?i)(?:(?:unix-)?user|serviceaccount|group):(?=\w)")
_ADDRESS_LIST = re.compile(rb"[^@\s,;]+@[^@\s,;]+(?:[,; ]+[^@\s,;]+@[^@\s,;]+)+[,; ]*")
# People mistype their addresses.
_ONE_ADDRESS = re.compile(rb"[^@\s,;<>:]+ ?@+ ?[^@\s,;<>]*")
_ID = re.compile(rb"(?:^|,|%2[Cc]) ?([\w-]+)")
_SEVERAL_IDS = re.compile(rb"(?!\d{1,3},\d{3}$)(?:(?=[A-Za-z_-]{0,64}\d)[\w-]{1,64}+(?:(?:,|%2[Cc]) ?|$)){2,}")
_ID_AND_PLACE = re.compile(rb"(?:\d+|USER_[0-9a-f]{12})(?=[/#][a-z])")
SCHEME = rb"(?i:bearer|basic|token|digest|negotiate|ntlm|api-?key|ssws|oauth|aws4-hmac-sha256|splunk)(?: |%20|\+)"
_SCHEME = re.compile(SCHEME)
_DIGEST = re.compile(rb"Digest username=\\*")
_DECIMAL = re.compile(rb"(?<![\d.])-?\d{1,3}\.\d{3,}(?:[eE][+-]?0?[0-2](?!\d))?(?![\d.]\d)|(?<=%2[0Cc])\d{1,3}\.\d{3,}")
# Decimal degrees, alone or in a pair, and the few digits that rounding leaves.
_DEGREES = re.compile(rb"(?:POINT ?\()?(?:-?\d{1,3}(?:\.\d++(?:[eE][+-]?0?[0-2])?)?(?:, ?|%2[0Cc]| |\)?$)){1,3}")
_WITH_COMMA = re.compile(rb"-?\d{1,3},\d{5,16}")
_COOKIE = re.compile(rb"([^\s=;,\"]{1,128})=(?:\\*\"(?![\s,:}\]]))?([^\s;,\"]*[^\s;,\"\\])")
_COOKIE_SETTING = re.compile(rb"(?i)path|domain|expires|max-age|samesite|version|priority")
_MARK = re.compile("|".join(map(re.escape, marks.MARKS)).encode())


def take(layer: Layer, rule: Rule, start: int, end: int, quote: bytes = b"") -> None:
    """A certain rule always adds a finding. A likely rule adds none if an exception applies."""
    if start >= end:
        return
    value = layer.data[start:end]
    is_secret = rule.kind == "SECRET"
    if is_secret and not rule.certain and (first := _FIRST_OF_SEVERAL.match(value)):
        value, end = first[0], start + first.end()
    # Secrets are never cached.
    judge = _verdict if is_secret or rule.kind == REST or len(value) > _LONGEST_CACHED else _cached_verdict
    taker, exceptions = judge(layer.rules, rule, value)
    if taker is None:
        return
    for holds in exceptions:
        if holds(layer, start, end):
            return
    taker(layer, rule, start, end, quote)


def _verdict(rules: RuleSet, rule: Rule, value: bytes) -> tuple[Taker | None, tuple[PlaceTest, ...]]:
    """What the value alone decides: the function that takes it, if any, and the exceptions to check at its place."""
    # The digits of a token must not make a harmless value look like a key when it is scrubbed again.
    plain = _without_tokens(rules, value) if rule.kind == "SECRET" and rule.when else unescaped(value)
    if rule.when is not None and not rule.when.search(plain):
        # An operator's `when` selects the values to hide. A built-in `when` only checks the form of the kind.
        return None if rule.is_operators else _take_rest, ()
    if (
        not rule.certain
        and rule.kind not in ("SECRET", "TEXT", "COOKIE", REST)
        and rules.replaced.search(value.decode("latin-1"))
    ):
        return None, ()
    taker = _taker_of_account(value) if rule.kind == "USER" else _SPECIAL.get(rule.kind, _take_whole)
    return taker, tests_of_place(rule, value)


_cached_verdict = lru_cache(maxsize=32_768)(_verdict)


def _take_rest(layer: Layer, rule: Rule, start: int, end: int, quote: bytes) -> None:
    """The fallback for a value that lacks the form of its kind, or has several parts that other rules handle."""
    if rule.certain and rule.kind not in layer.rules.keep_kinds:
        layer.add(rule.giving(REST), start, end, b"", quote)


def _without_tokens(rules: RuleSet, value: bytes) -> bytes:
    return rules.replaced.sub("@", unescaped(value).decode("latin-1")).encode("latin-1")


def _take_whole(layer: Layer, rule: Rule, start: int, end: int, quote: bytes) -> None:
    data = layer.data
    if data[start] == 32 or data[end - 1] == 32:
        value = data[start:end]
        start, end = end - len(value.lstrip()), start + len(value.rstrip())
        if start >= end:
            return
    layer.findings.append(Finding(start, end, rule.kind, rule.id, rule.certain, b"", quote))
    layer.named.append((layer.index, rule.kind, data[start:end]))
    # Only a value that starts at the hit may suppress the hits before its end.
    if start - layer.hit < 4 and end > layer.covered:
        layer.covered = end


def _taker_of_account(value: bytes) -> Taker | None:
    plain = unescaped(value)
    if _COMPOUND.match(plain[:512]) or _ADDRESS_LIST.fullmatch(plain[:4096]):
        return _take_rest
    if _SEVERAL_IDS.fullmatch(value):
        return _each_id
    if (place := _ID_AND_PLACE.match(value)) and is_everyday(value[place.end() + 1 :]):
        return _leading_id
    return _without_prefix if b"\\" in value or _LABEL.match(value) else _take_whole


def _each_id(layer: Layer, rule: Rule, start: int, end: int, quote: bytes) -> None:
    for found in _ID.finditer(layer.data[start:end]):
        _take_whole(layer, rule, start + found.start(1), start + found.end(1), b"")


def _leading_id(layer: Layer, rule: Rule, start: int, end: int, quote: bytes) -> None:
    if found := _ID_AND_PLACE.match(layer.data, start, end):
        _take_whole(layer, rule, *found.span(), b"")


def _without_prefix(layer: Layer, rule: Rule, start: int, end: int, quote: bytes) -> None:
    value = layer.data[start:end]
    if label := _LABEL.match(value):
        start += label.end()
    elif domain := _DOMAIN.match(value):
        # After a JSON key, one backslash starts an escape.
        in_json = layer.data[max(start - 6, 0) : start].replace(b" ", b"").endswith((b'":"', b'["', b',"'))
        if len(domain[2]) % 2 == 0 or not (in_json and value[domain.end()] in b"nrtbf"):
            start += domain.end()
    _take_whole(layer, rule, start, end, quote)


def _email(layer: Layer, rule: Rule, start: int, end: int, quote: bytes) -> None:
    plain = unescaped(layer.data[start:end])
    if _ONE_ADDRESS.fullmatch(plain):
        _take_whole(layer, rule, start, end, quote)
    elif b"@" not in plain and b" " not in plain and not plain.isdigit() and not is_everyday(plain):
        take(layer, rule.giving("USER"), start, end, quote)
    else:
        _take_rest(layer, rule, start, end, quote)


def _secret(layer: Layer, rule: Rule, start: int, end: int, quote: bytes) -> None:
    scheme = None if rule.certain else _SCHEME.match(layer.data, start, end - 1)
    if not rule.certain and _DIGEST.fullmatch(layer.data, start, end):
        return
    _take_whole(layer, rule, scheme.end() if scheme else start, end, quote)


def _prose(layer: Layer, rule: Rule, start: int, end: int, quote: bytes) -> None:
    layer.spend(end - start)
    layer.add(rule, start, end, b"", quote)


def _coordinates(layer: Layer, rule: Rule, start: int, end: int, quote: bytes) -> None:
    if _WITH_COMMA.fullmatch(layer.data, start, end):
        layer.add(rule.giving("HIDDEN"), start, end)
    numbers = [number for number in _DECIMAL.finditer(layer.data, start, end) if abs(float(number[0])) <= 360]
    if rule.certain and not _DEGREES.fullmatch(layer.data, start, end) and rule.kind not in layer.rules.keep_kinds:
        layer.add(rule.giving("HIDDEN"), start, end, b"", quote)
    for number in numbers:
        layer.add(rule, *number.span())
        layer.named.append((layer.index, rule.kind, number[0]))


def _cookies(layer: Layer, rule: Rule, start: int, end: int, quote: bytes) -> None:
    layer.spend(end - start)
    secret, cookies = rule.giving("SECRET"), list(_COOKIE.finditer(layer.data, start, end))
    if not cookies and (rule.certain or (end - start >= 8 and not is_everyday(layer.data[start:end]))):
        layer.add(secret, start, end, b"", quote)
    for cookie in cookies:
        name, value = cookie.groups()
        own = layer.rules.for_key(name)
        if not value.strip(b"="):
            layer.add(secret, *cookie.span())
        elif own and own.kind not in ("COOKIE", "SECRET") and (own.when is None or own.when.search(value)):
            take(layer, own, *cookie.span(2))
        elif not _COOKIE_SETTING.fullmatch(name) and (own or (len(value) > 5 and not is_everyday(value))):
            layer.add(secret, *cookie.span(2))


def _hidden(layer: Layer, rule: Rule, start: int, end: int, quote: bytes) -> None:
    layer.add(rule, start, end, b"", quote)


_SPECIAL: dict[str, Taker | None] = {
    "EMAIL": _email,
    "SECRET": _secret,
    "TEXT": _prose,
    "COORD": _coordinates,
    "COOKIE": _cookies,
    "HIDDEN": _hidden,
    KEEP: _hidden,
    REST: _hidden,
    "PERSON": None,
}


def starts_with_mark(data: bytes, position: int) -> bool:
    return _MARK.match(data, position) is not None
