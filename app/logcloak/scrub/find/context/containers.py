"""Walks an object or a list, and judges each key in it together with its parent key."""

import re

from logcloak.scrub.decode.escapes import unescaped
from logcloak.scrub.find.context.bare import read_bare
from logcloak.scrub.find.context.reading import JSON_SCALAR, STRING, read_value
from logcloak.scrub.find.values import starts_with_mark, take
from logcloak.scrub.finding import REST
from logcloak.scrub.layer import MAX_NESTING, Layer, TooHardError
from logcloak.scrub.rules import KEEP, KEYS_REMEMBERED, PARENTS, Rule, RuleSet


def tokens(bare_key: bytes) -> "re.Pattern[bytes]":
    """A key and its separator, a bracket, or an item. The last group that matched says which."""
    return re.compile(
        rb"""\[?(?:"(%s)"|'([^'\n]{0,256})')\]?\s*(=>|[:=])""" % STRING
        + rb"|(?:\[([\w -]{1,64})(?::\w+)*\] (?==>)|(?<![\w.-])(%s) ?)(=>|=|:(?!//|:))" % bare_key
        + rb"""|([{\[(])|([}\])>])|"(%s)"?|(?<!\w)'([^'\n]{0,1024})'""" % STRING
        + rb"""|([^\s,"'{}\[\]()<>:=?&;]++)""",
        re.DOTALL,
    )


_DOUBLE_KEY, _SINGLE_KEY, AFTER_QUOTED, _PHP_KEY, _BARE_KEY, AFTER_BARE, OPEN, CLOSE = range(1, 9)
BARE_ITEM = 11
_TOKEN = tokens(rb"[A-Za-z_$@][\w.$@-]{0,95}+")
_MEMBER = re.compile(rb',?\s*+"([\w .@$-]{1,64}+)"\s*+:(?:%s)' % JSON_SCALAR.pattern, re.DOTALL)
_FIRST_ITEM = re.compile(rb""" ?(?:'[^'\n]{1,256}+'|"[^"\n]{1,256}+"|\d{1,20}+) ?[,}]""")
_LONGEST_KEPT = 256
# Keys that only wrap a person's fields, and do not change whose they are.
_WRAPPER = re.compile(
    rb"(?i)_?(?:data|attributes|attrs|info|details|properties|fields|node|edges|items|identity|effective|\d+|\$oid)"
    rb"|(?:string|int|array)?_?values?"
    # Changes, DynamoDB's types, and the operators of queries.
    rb"|(?:old|new|previous|current)(?:_?value)?|before|after|(?-i:S|N|SS)|\$?(?:eq|ne|n?in|set)|\$(?:regex|numberLong|uuid)"
    rb"|equals|contains|like|(?:starts|ends)_?with|from|to|string|int(?:32|64)"
)
_WHOLE_OBJECT = ("HIDDEN", KEEP, "COOKIE")
# Skips a value, and adds no finding.
PASSING = Rule("passing", "PERSON")


def walk(layer: Layer, rule: Rule | None, position: int, *, name: bytes = b"") -> None:
    """Read the container whose contents start here."""
    if position in layer.walked:
        return
    layer.walked.add(position)
    data = layer.data
    start, limit = position, layer.limit(position)
    # For each open container: the parent name of its keys, the rule for its items, and whether it is a list.
    stack = [(PARENTS.get(rule.kind, b"") if rule else name, rule, opens_list(data, position))]
    while stack:
        parent, inherited, is_list = stack[-1]
        while member := _MEMBER.match(data, position, limit):
            position, form = member.end(), member.lastindex or 0
            if form > 1 and (inner := _inner_rule(layer.rules, parent, inherited, member[1])):
                take(layer, inner, *member.span(form), b'"' if form == 3 else b"")
        token = _TOKEN.search(data, position, limit)
        if token is None:
            break
        position, form = token.end(), token.lastindex or 0
        if form == CLOSE:
            if token[0] != b">" or data[start - 1] in b"< ":
                stack.pop()
        elif form == OPEN:
            stack.append((parent, inherited, opens_list(data, position)))
        elif form in (AFTER_QUOTED, AFTER_BARE):
            key = key_of(token)
            inner = _inner_rule(layer.rules, parent, inherited, key)
            position, opened = read_member(layer, inner, token, limit)
            if opened:
                layer.walked.add(position)
                stack.append((PARENTS.get(inner.kind, key) if inner else key, inner, opens_list(data, position)))
        elif inherited and is_list:
            position = take_item(layer, inherited, token, limit)
        if len(stack) > MAX_NESTING:
            raise TooHardError
    layer.spend((position if not stack else limit) - start)


def opens_list(data: bytes, position: int) -> bool:
    """Whether the container is a list. A set counts as one: it has braces, but no keys."""
    return data[position - 1] in b"[(" or _FIRST_ITEM.match(data, position) is not None


def key_of(token: "re.Match[bytes]") -> bytes:
    return token[_DOUBLE_KEY] or token[_SINGLE_KEY] or token[_PHP_KEY] or token[_BARE_KEY] or b""


def read_member(layer: Layer, rule: Rule | None, key: "re.Match[bytes]", limit: int) -> tuple[int, bool]:
    """Take the value after a key. Returns where it ends, or where a container's contents start."""
    data = layer.data
    at = key.start(key.lastindex or 0)
    lead = b'"' if key[_DOUBLE_KEY] is not None else b" " if data[at - 1] == ord(" ") else b""
    separator = lead + data[at : at + 1]
    if separator == b'":' and (scalar := JSON_SCALAR.match(data, at + 1, limit)):
        if rule and (form := scalar.lastindex):
            take(layer, rule, *scalar.span(form), b'"' if form == 2 else b"")
        return scalar.end(), False
    return read_value(layer, rule or PASSING, at + 1, separator, limit)


def path(parent: bytes, key: bytes) -> bytes:
    return (parent + b"." + unescaped(key))[-96:]


def _inner_rule(rules: RuleSet, parent: bytes, inherited: Rule | None, key: bytes) -> Rule | None:
    try:
        return rules.members[parent, inherited, key]
    except KeyError:
        inner = rules.for_key(path(parent, key))
    if inherited and inherited.kind in _WHOLE_OBJECT:
        inner = inherited.giving("SECRET") if inherited.kind == "COOKIE" else inherited
    elif inner is None and _WRAPPER.fullmatch(key):
        inner = inherited
    elif inner is None and inherited and inherited.certain and inherited.kind != "PERSON":
        inner = inherited.giving(REST) if inherited.is_operators or inherited.kind in ("SECRET", REST) else None
    elif inner and inherited and not (inherited.certain or inner.is_operators or rules.for_key(key) is inner):
        # It is only as certain as its parent key.
        inner = inner.likely
    if len(rules.members) >= KEYS_REMEMBERED:
        rules.members.clear()
    if len(parent) + len(key) < _LONGEST_KEPT:
        rules.members[parent, inherited, key] = inner
    return inner


def take_item(layer: Layer, rule: Rule, token: "re.Match[bytes]", limit: int) -> int:
    form = token.lastindex or 0
    start, end = token.span(form)
    if form != BARE_ITEM:
        take(layer, rule, start, end)
    elif starts_with_mark(layer.data, start - 1):
        return end
    elif quote := layer.quote_for(start, end):
        take(layer, rule, start, end, quote)
    else:
        return max(end, read_bare(layer, rule, start, limit, doubtful=rule.kind == "USER"))
    return token.end()
