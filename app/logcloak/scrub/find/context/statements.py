"""Finds values in SQL statements, by the names of their columns."""

import re
from collections.abc import Callable, Sequence

from logcloak.scrub.find.values import take
from logcloak.scrub.layer import Layer
from logcloak.scrub.lookbehind import Behind
from logcloak.scrub.rules import PARENTS, Rule, RuleSet

_USER = Rule("sql.id", "USER")
_KEY_COLUMNS = Behind(rb'Key \(([\w ,:()"]{1,256}?)\)=\(')
_COLUMN_NAME = re.compile(rb"(?<![:\w])\w++(?!\()")
_COLUMNS = Behind(rb"""(\w{1,64})[`"\]]?\s*\(([\w\s,`"\[\].]{1,4096})\)\s*(?i:values)\s*\(""")
LONGEST_STATEMENT = 1024
TABLES = "users?|customers?|members|patients|employees|people"
_TABLE = Behind(rb'(\w{1,64})[`"]?\s')
# Up to where another table comes in.
_STATEMENT = re.compile(rb"(?is)(?:as )?(?:(?P<alias>\w{1,8}) )?(?:(?!;|\bfrom |\bjoin |\bupdate ).)*")
_OWN_COLUMN = re.compile(
    rb"""(?i)(?:\b(?:where|set|and|or)|,) \(?(?:[`"]?(?P<table>\w{1,64})[`"]?\.)?[`"]?(?P<name>id|uuid|name)"""
    rb"""[`"]? ?= ?(?:'((?:[^'"\\]|''){1,128})'|(\d{1,20})\b)"""
)
# Rails lists a statement's values after it.
_BY_BOUND_ID = re.compile(rb"""(?:SET [^\[]*)?WHERE [`"]\w+[`"]\.[`"]id[`"] = [$?]""")
_BOUND_ID = re.compile(rb'\["id", (?:(\d{1,20})|"([\w-]{1,64})")\]')
# Laravel puts the bound values into a failed statement with no quotes.
_UNQUOTED = (
    rb"""(?!(?i:null|default|true|false|current_\w+)\b|\$\d{1,3}\b(?!\w?\$)|[:@?%{#]|(?i:new|old|excluded)\.|[pv]?_)"""
    rb"""[^,()'"\s][^,()'"]*+(?=[,)]|$)"""
)
# A literal, a number, or anything else up to the next comma; and then what ends it. The line may be cut short.
_ITEM = re.compile(
    rb"""\s*+(?:[NE]?'((?:[^'\\]++|\\.|'')*+)(?:'(?:::[\w ]++)?|$)|(%s)|"([^"]*+)"|(?:[^,()']++|\([^()]*+\))*+)"""
    rb"""\s*+(,|\)\s*+,\s*+\(|\)|$)""" % _UNQUOTED,
    re.DOTALL,
)


def rule_of_column(rules: RuleSet, table: bytes, column: bytes) -> Rule | None:
    """In a table of people, `id` and `name` are a person's."""
    of_table = rules.for_key(table)
    return rules.for_key((PARENTS.get(of_table.kind, b"") if of_table else b"") + b"." + column) if column else None


def _on_table(layer: Layer, position: int) -> None:
    """In a statement on a table of people, `id` and `name` are a person's."""
    table = _TABLE.groups(layer, position)
    rest = _STATEMENT.match(layer.data, position, min(layer.end, position + LONGEST_STATEMENT))
    if not table or rest is None:
        return
    names = (table[0], rest["alias"], None)
    for column in _OWN_COLUMN.finditer(layer.data, *rest.span()):
        if column["table"] in names and (rule := layer.rules.for_key(b"user." + column["name"])):
            start, end = column.span(column.lastindex or 0)
            take(layer, rule, start, end)
    if _BY_BOUND_ID.match(rest[0]) and (bound := _BOUND_ID.search(layer.data, *rest.span())):
        take(layer, _USER, *bound.span(bound.lastindex or 0))


def _on_rows(layer: Layer, position: int) -> None:
    """`INSERT INTO users (name, age) VALUES ('…', 31), (…)`."""
    if before := _COLUMNS.groups(layer, position):
        names = (name.strip(b' \t\r\n`"[]') for name in before[1].split(b","))
        _take_rows(layer, [rule_of_column(layer.rules, before[0], name) for name in names], position)


def _take_rows(layer: Layer, rules: Sequence[Rule | None], position: int) -> None:
    start, limit, column = position, layer.limit(position), 0
    while column < len(rules) and (item := _ITEM.match(layer.data, position, limit)):
        if rule := rules[column]:
            take(layer, rule, *item.span(1 if item[1] else 2 if item[2] else 3))
        position, column = item.end(), column + 1 if item[4] == b"," else 0
        if item[4] in (b")", b""):
            limit = position
            break
    layer.spend(limit - start + len(rules) * 8)


def _on_duplicate(layer: Layer, position: int) -> None:
    """PostgreSQL's `Key (tenant_id, lower(login::text))=(7, ann)`."""
    if before := _KEY_COLUMNS.groups(layer, position):
        names = _COLUMN_NAME.findall(before[0])
        _take_rows(layer, [layer.rules.for_key(name) for name in names], position)


CUES: dict[str, Callable[[Layer, int], None]] = {
    r"\)=\(": _on_duplicate,
    rf"""(?i)(?:from|update) [\w`".]*(?:{TABLES})[`"]?\s""": _on_table,
    r"(?i)\)\s?values\s?\(": _on_rows,
}
