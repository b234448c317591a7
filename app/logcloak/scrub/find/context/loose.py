"""Fields with no colon or equals sign after the key: in a call, a pair, a command, a filter or a sentence."""

import re
from functools import lru_cache

from logcloak.scrub.find.appearance import is_person
from logcloak.scrub.find.context.described import read_described
from logcloak.scrub.find.context.fields import read_field
from logcloak.scrub.find.plausibility import fits
from logcloak.scrub.find.values import take
from logcloak.scrub.layer import Layer
from logcloak.scrub.lookbehind import Behind
from logcloak.scrub.rules import KEEP, Rule, RuleSet

# Up to two words before the key, and the key.
_KEY = Behind(rb"(?:(?<![\w=.:/-])[A-Za-z]{2,20} ){0,2}([\w.$-]{1,96}+)")
# `user`, `name` and `token` alone are too common in sentences. These endings show that the word is a key.
_KEY_ENDING = re.compile(
    rb"(?i)(?:[a-z][_ .-]?(?:name|id|number|login)|(?:access|refresh|auth|api|secret)[_ -]?(?:token|key)"
    rb"|client[_ -]?secret|passw(?:or)?d)s?$"
)
_AMBIGUOUS = ("USER", "NAME", "SECRET")
# `getUserById` asks for a user's id, and `getOrderById` does not.
_BY = re.compile(rb"(?:(?<=[a-z])(?<!ed)By|(?<!ed)[_ ]by[_ ])(?=(?i:id|uuid|name|login)s?$)")

# A quote that a comma, a colon or a bracket follows ends a JSON string. A text before a colon is a key.
_QUOTED = (
    rb"""(?:<<|[bu](?=['"]))?(?:"(?![\s,:}\]])((?:[^"\\\n]|\\.){1,128}+)"(?! ?:)"""
    rb"""|'(?![\s,])((?:[^'"\\\n]|'(?=[a-z])){1,128}+)'(?! ?:)|`([^`"\\\n\s]{1,128}+)`)(?:>>)?"""
)
_BARE = (
    rb"(\+?[\w\x80-\xee](?:[\w\x80-\xee-]|[.'@](?=\w)(?!(?<=\.)[A-Z])){0,63}+)"
    rb"(?![=(@/\\{%*]|[:.]\w|\[\d|(?<=\d) (?:[mnu]?s|sec|seconds|bytes|rows|total|times)\b)"
)
_VALUE = rb"(?:%s|%s)" % (_QUOTED, _BARE)
_KEY_END = rb"""s?(?:["'`](?:>>)?)?"""
_OPERATOR = rb"""["'](?:!?=|(?i:i?like|eq))["'], ?"""
_VERB = rb"(?:eq|ne|sw|co|like|contains|equals|is|was|to be|to|in(?=[ +][(\[])|->|\xe2\x86\x92)"


def _forms(*forms: bytes) -> "re.Pattern[bytes]":
    """In each form, V stands for a value and Q for a quoted value."""
    return re.compile(_KEY_END + b"(?:%s)" % b"|".join(forms).replace(b"V", _VALUE).replace(b"Q", _QUOTED))


_FIELD = _forms(
    rb"(?:[(<]|\[(?!['\"])) ?V ?[,)\]>]",
    rb"And\w{1,64}+\(V,",
    rb"\(\.{0,2}\) with (?:arg|param)[a-z\[\]]{1,12} ?[:=]? \[V",
    rb"(?: ?=>|\xef\xbc\x9a|\t|#(?!0)| - ) ?V",
    rb'\|V(?=[|"]|$)',
    rb"[ +]%s[ +](?:[(\[] ?)?V" % _VERB,
    rb" (?:changed |updated )?from V",
    rb"[ +][(\[]V(?=[,)\]])",
    rb"[ +]V",
    # Alternating keys and values. In a list of columns, a bare word is the next column.
    rb"""(?<=["'>]), ?(?:%s)?(?:Q|(\d{1,24}+)(?=[,)\]}]))""" % _OPERATOR,
)
_PAIR = _forms(rb", ?V[)\]}]")
_NEXT_VALUE = re.compile(rb"(?: (?:to|but (?:was|got|found)|instead of|->|\xe2\x86\x92) |(?P<comma>, ?))%s" % _VALUE)
_IN_A_LIST = Behind(rb"""(?: in|s) ?[(\[]["'`]?""")
# `filter[lastName][$eq]=`, and the types that PostgreSQL's logical decoding gives.
_QUALIFIED = re.compile(
    rb"(?:(?<=\w)\]\[[$_]?(?:eq|ne|n?in|i?like|contains|starts_?[wW]ith)i?\](?:\[\d{0,2}\])?(=)"
    rb"|\[(?:text|citext|uuid|date|(?:big|small)?int(?:eger)?|character varying)\](:))"
)
_SIZE = re.compile(rb"s?[(\[<]\d{1,3}[,)\]>]|s?(?:,| is| was)? ?\d{1,2}\b")
_LOOKS_UP = re.compile(rb"(?:By|_by_|^set|\.set)[A-Za-z_]*$")


@lru_cache(maxsize=4096)
def _rule_of(rules: RuleSet, key: bytes) -> tuple[Rule | None, bool]:
    """The key's rule, and whether the key alone is enough evidence."""
    key = _BY.sub(b"_", key)
    rule = rules.for_key(key)
    return rule, bool(rule and (rule.kind not in _AMBIGUOUS or rule.is_operators or _KEY_ENDING.search(key)))


def on_key(layer: Layer, position: int) -> None:
    """A name that may have a rule ends at `position`, with no separator after it."""
    if not (before := _KEY.spans(layer, position)):
        return
    data, key, start = layer.data, layer.data[before[0][0] : position], before[1][0]
    rule, is_telling = _rule_of(layer.rules, key)
    # A keep rule applies only to a definite field. A possible one must not block other rules.
    if rule is None or rule.kind == KEEP:
        return
    if qualified := _QUALIFIED.match(data, position, layer.end):
        read_field(layer, rule, qualified.end(), qualified[1] or b"=")
        return
    if read_described(layer, rule, start, position, is_telling=is_telling):
        return
    is_pair = data[start - 1] in b"([{" and data[position] == ord(",")
    found = (_PAIR if is_pair else _FIELD).match(data, position, layer.end)
    # `user_ids[0]`, `username(255)` and `user name 2` are an index, a length and a count.
    if found is None or (_SIZE.match(data, position) and not _LOOKS_UP.search(key)):
        return
    # What follows a path is a status code.
    if data[start - 1] == ord("/") and data[position] == ord(" "):
        return
    is_list = _IN_A_LIST.matches(layer, found.start(found.lastindex or 0))
    while found:
        _take_value(layer, rule, *found.span(found.lastindex or 0), is_telling=is_telling)
        found = _NEXT_VALUE.match(data, found.end() - (is_list and found[0].endswith(b",")), layer.end)
        if found and found["comma"] and not is_list:
            return


def _take_value(layer: Layer, rule: Rule, start: int, end: int, *, is_telling: bool) -> None:
    value, quoted = layer.data[start:end], layer.data[start - 1] in b"\"'`"
    layer.spend(end - start)
    is_a_key = value.isalpha() and layer.rules.for_key(value) is not None
    if is_a_key or not ((is_telling or (quoted and is_person(value))) and fits(rule, value, quoted=quoted)):
        return
    # Other rules may find a longer value, so their hits inside this one still count.
    covered = layer.covered
    take(layer, rule if rule.is_operators else rule.likely, start, end, layer.quote_for(start, end))
    layer.covered = covered
