"""Finds proper names that have no key or phrase before them: `Maria Okafor`, `maria`, `jsmith` and `Annas-MacBook`."""

import re
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise

from logcloak.scrub.data import listed
from logcloak.scrub.find.context.bare import end_of_name
from logcloak.scrub.find.values import take
from logcloak.scrub.layer import Layer
from logcloak.scrub.lookbehind import Behind
from logcloak.scrub.resolve.exceptions import is_dropped
from logcloak.scrub.rules import Rule
from logcloak.scrub.words import (
    PARTICLE,
    has_suffix,
    is_common_name,
    is_english,
    is_everyday,
    is_full_name,
    is_given,
    is_joined_name,
    is_place,
    is_surname,
    names_someone,
)

_NAME, _USER = Rule("shape.name", "NAME"), Rule("shape.name", "USER")
_LONE_NAME, _LONE_USER = Rule("shape.lone_name", "NAME"), Rule("shape.lone_name", "USER")
_RARE_NAME = Rule("shape.rare_name", "NAME")
_RUN = re.compile(rb"[\w\x80-\xfe.-]{0,96}")
_RUN_BEFORE = Behind(_RUN.pattern)
_PIECE = re.compile(rb"[A-Za-z\xc3-\xd4][A-Za-z\x80-\xfe]*")
_WHOLE_PIECE = re.compile(rb"^([a-z]{3,24})\.[a-z]{4,12}$|(?<![^_-])([A-Za-z][a-z]{3,24})(?![^_-])")
_ACCOUNT = re.compile(rb"([A-Za-z\x80-\xfe]{1,32})(?:([._-])(?:[A-Za-z][._])?([A-Za-z\x80-\xfe-]{1,32}))?[._]?\d{0,4}")
_DEVICES = rb"macbook|mbp|imac|mac-?(?:mini|pro|studio)|iphone|ipad|airpods|laptop|thinkpad|galaxy|pixel"
_OWNER = re.compile(
    rb"(?i)([a-z\x80-\xfe]{3,24})(?<![A-Z]_[0-9a-f]{12})"
    + rb"[_-](?:(%s)|pc|desktop|mac|air|phone|notebook|workstation)(?![a-z])" % _DEVICES
    + rb"|(?:%s|air|pro)-(?:de|von|van|di)-([a-z\x80-\xfe]{3,24})" % _DEVICES
)
_POSSESSIVE = Behind(rb"(?<!\w)([A-Z][a-z\x80-\xfe]{2,24})(?:'|\xe2\x80\x99)s [A-Za-z]{3,8}")
_CAPITALISED = rb"(?:[A-Z\xc4-\xd4]|\xc3[\x80-\x9e])(?:[A-Za-z\x80-\xfe-]|'(?=[A-Z])){1,40}+"
_WORD_AFTER = re.compile(rb"[ +](?:[A-Z]\.? |(?:%s){1,2})?(%s|[a-z]{3,24}+)(?![\w=@]|\.\w)" % (PARTICLE, _CAPITALISED))
_CAPITALS = Behind(rb"(?<![\w.-])(?:[A-Z][a-z]{2,12}-)?[A-Z][a-z\x80-\xfe]{2,24}+ [A-Z][a-z\x80-\xfe]{2,24}+")
_PARTY_BEFORE = Behind(rb"(?:-by:| (?:to|for|from)) ")
_REST_OF_WORD = re.compile(rb"(?:-[A-Z][a-z\x80-\xfe]{1,24})?+(?![\w=@]|\.\w)")
_SURNAME_ENDING = re.compile(
    rb"...(?:[sc]k[iay]|vi[ct]z?h?|wicz|[eo]va?|enko|[cz]uk|czyk|s+[eo]n|escu|[iy]an|oglu|idis|poulos|dze|shvili|nen"
    rb"|mann?|berg|stein|strom|qvist|[ei]lli|etti|ucci|moto|mura|yama|kawa|ez)$"
)
_CELL_AFTER = re.compile(rb'"?[,;|\t] ?"?([A-Z][a-z\x80-\xfe]{2,24}+)(?![\w=@.-]|"?:)')
_CELL_BEFORE = Behind(rb'(?<![\w@.-])([A-Z][a-z\x80-\xfe]{2,24}+)"?[,;|\t] ?"?')
_CAPITAL_AFTER = re.compile(rb" [A-Z]")
_WORD_BEFORE = Behind(rb"(?<![\w.@-])([A-Za-z\x80-\xfe]{2,24}+)(?: [A-Z]\.?)?[ +]")


def _is_account(first: bytes, glue: bytes | None, last: bytes | None) -> bool:
    if last is None:
        return is_joined_name(first) or (is_common_name(first) and (len(first) > 4 or not first.isupper()))
    if len(first) == 1 or len(last) == 1:
        return (
            len(first + last) > 4 and (glue != b"-" or len(first) == 1) and is_common_name(max(first, last, key=len))
        ) or last.lower() == b"doe"
    if is_surname(first) and is_given(last) and is_common_name(last):
        return True
    unlisted = glue != b"-" and len(last) > 3 and not is_english(last)
    return (is_surname(last) or unlisted) and is_full_name(first, last)


@lru_cache(maxsize=8192)
def _name_in(run: bytes) -> tuple[int, int] | None:
    """The part of a run of letters, digits, dots and dashes that names a person."""
    if owner := _OWNER.search(run):
        group = 3 if owner[3] else 1
        if names_someone(owner[group]) or ((owner[2] or owner[3]) and not is_english(owner[group])):
            return owner.span(group)
    account = _ACCOUNT.fullmatch(run)
    if account and not has_suffix(run) and _is_account(*account.groups()):
        return 0, len(run)
    # `cv_maria_okafor.pdf`. With more dots it is a host or a class.
    if run.count(b".") <= 1 + has_suffix(run):
        pieces = list(_PIECE.finditer(run))
        for first, last in pairwise(pieces):
            sure = is_common_name(first[0]) or is_common_name(last[0])
            if sure and first.end() + 1 == last.start() and is_given(first[0]) and is_surname(last[0]):
                return first.start(), last.end()
        # `jupyter-maria` and `jsmith_old`. A surname alone is as likely Docker's name for a container.
        for piece in _WHOLE_PIECE.finditer(run) if not has_suffix(run) else ():
            word = piece[1] or piece[2]
            if is_joined_name(word) or (is_common_name(word) and is_given(word)):
                return piece.span()
    return None


def _same_case(first: bytes, last: bytes) -> bool:
    """In all lower case or all capitals, both words must be on the lists of names."""
    if first[:1].islower() or last[:1].islower() or (first.isupper() and last.isupper()):
        return first[:1].islower() == last[:1].islower() and is_given(first) and is_surname(last)
    return True


def _take_full_name(layer: Layer, start: int, end: int) -> bool:
    """Returns whether the neighbouring words decided what this word is."""
    data = layer.data
    word = data[start:end]
    after = _WORD_AFTER.match(data, end, layer.end)
    is_name = after and _same_case(word, after[1]) and is_full_name(word, after[1])
    before = _WORD_BEFORE.spans(layer, start)
    previous = data[before[1][0] : before[1][1]] if before else b""
    if before and _same_case(previous, word) and is_full_name(previous, word):
        start = before[0][0]
    elif not is_name:
        # `Schneider Electric` and `Ann Arbor` are not people.
        if after and is_place(data[start : after.end()]):
            return True
        return word.istitle() and not is_given(word) and is_surname(word) and bool(_CAPITAL_AFTER.match(data, end))
    take(layer, _NAME, start, end_of_name(data, after.end() if after and is_name else end, layer.end))
    return True


def _add_alone(layer: Layer, start: int, end: int) -> None:
    """Add a lone name. Any other rule that finds the same word takes precedence on its kind."""
    word = layer.data[start:end]
    if word.decode("latin-1").lower() not in layer.rules.system_accounts or word == b"Cyrus":
        layer.add(_LONE_NAME if word.istitle() and (is_given(word) or is_surname(word)) else _LONE_USER, start, end)


def _take_other_half(layer: Layer, start: int, end: int) -> None:
    """`Okafor, Maria`, and the two columns of a name."""
    after = _CELL_AFTER.match(layer.data, end, layer.end)
    for low, high in ([after.span(1)] if after else []) + _CELL_BEFORE.spans(layer, start)[1:]:
        word = layer.data[low:high]
        if (is_surname(word) or is_given(word)) and not is_english(word):
            _add_alone(layer, low, high)


def _on_name(layer: Layer, position: int) -> None:
    """The cue ends in the name, or one byte after it."""
    data = layer.data
    ahead = _RUN.match(data, position - 1)
    if ahead is None or data[ahead.end()] == ord("@"):
        return
    start = _RUN_BEFORE.start(layer, position - 1)
    run = data[start : ahead.end()].rstrip(b".-")
    end = start + len(run)
    is_word = _PIECE.fullmatch(run)
    if (is_word and _take_full_name(layer, start, end)) or not (span := _name_in(run)):
        return
    # A label's whole value is more often a host or a service.
    if is_word and (is_given(run) or is_surname(run)) and (start, end) == (layer.start, layer.end):
        return
    if not is_word:
        is_lone = _PIECE.fullmatch(run, *span) and not _OWNER.search(run)
        if not is_dropped(layer, _LONE_USER if is_lone else _USER, start, end):
            take(layer, _USER, start + span[0], start + span[1])
    elif not is_dropped(layer, _LONE_USER, start, end):
        _add_alone(layer, start, end)
        if run.istitle():
            _take_other_half(layer, start, end)


def _on_device(layer: Layer, position: int) -> None:
    if not (owner := _POSSESSIVE.spans(layer, position - 1)):
        _on_name(layer, position)
    elif is_given(name := layer.data[owner[1][0] : owner[1][1]]) or not is_english(name):
        take(layer, _USER, *owner[1])


@lru_cache(maxsize=8192)
def _is_rare_name(name: bytes, is_party: bool) -> bool:
    first, last = name.split()
    if is_english(last) or is_place(name):
        return False
    if is_english(first):
        return is_given(first) and not is_everyday(first)
    return is_party or is_given(first) or is_surname(last) or is_given(last) or bool(_SURNAME_ENDING.search(last))


def _on_capitals(layer: Layer, position: int) -> None:
    """Where two capitalised words stand together, the rarer names count too."""
    start = _CAPITALS.start(layer, position - 1)
    is_name = start and _is_rare_name(layer.data[start : position - 1], _PARTY_BEFORE.matches(layer, start))
    if is_name and (rest := _REST_OF_WORD.match(layer.data, position - 1)):
        take(layer, _RARE_NAME, start, end_of_name(layer.data, rest.end(), layer.end))


_ENDS_WORDS = frozenset(("fox", "bird", "cox", "ford", "mills", "lamb", "gill", "hart", "wolf", "wise", "hunt"))
# A user agent has such pairs after a semicolon or before a slash, and a date has two short words.
OUTLINE_CUES = {r"(?:[^;] |[^ aA0])A[a\x80-\xfe]{2,} A[a\x80-\xfe]{3,}[^aA0/\x80-\xfe]": _on_capitals}
# These run on the folded text, where each is a literal: with `\b` they would take Hyperscan ten seconds to compile.
# A given name may have more letters after it, and a surname before it.
CUES: dict[str, Callable[[Layer, int], None]] = {
    **{f" {name}{' ' * (len(name) < 4)}": _on_name for name in sorted(map(bytes.decode, listed("given_names")))},
    **{f"{' ' * (name in _ENDS_WORDS)}{name} ": _on_name for name in sorted(map(bytes.decode, listed("surnames")))},
    **dict.fromkeys((" macbook ", " mbp ", " imac ", " laptop ", " thinkpad ", " airpods "), _on_device),
    **{f"s {device} ": _on_device for device in ("iphone", "ipad", "galaxy", "pixel", "mac")},
    **{f" {device} {of} ": _on_name for device in ("iphone", "ipad") for of in ("de", "von", "van", "di")},
}
