"""Finds the value that a database quotes in a unique-index violation. The index's name may tell its kind."""

import re
from collections.abc import Callable

from logcloak.scrub.find.appearance import is_person
from logcloak.scrub.find.context.statements import rule_of_column
from logcloak.scrub.find.values import take
from logcloak.scrub.layer import Layer
from logcloak.scrub.rules import KEEP, Rule
from logcloak.scrub.words import could_be_account

_USER = Rule("sql.duplicate", "USER")
_TABLE = re.compile(rb"(?:collection: |object ')[\w.-]{0,64}?(\w{1,64})[' ]")
_INDEX = re.compile(rb"(?:index:? |constraint |for key |la clef )'?([\w.$-]{1,128})")
_AFFIXES = re.compile(rb"(?i)(?:_-?1|_?(?:u?index|idx|unique|uniq|key)|_)+$")
# Doctrine and SQL Server name an index by a hash.
_OPAQUE = re.compile(rb"(?i)[0-9a-f]{8}$")
_VALUE = re.compile(rb"""(?<=[('])([^()'"\\\n]{1,128})[')]|"(?![\s,:}\]])([^"\n]{1,128})"|(\d{1,24}) \}""")
_REACH = 320


def _on_duplicate(layer: Layer, position: int) -> None:
    data = layer.data
    near = max(layer.start, position - _REACH), min(layer.end, position + _REACH)
    value, index, table = (
        _VALUE.match(data, position, layer.end),
        _INDEX.search(data, *near),
        _TABLE.search(data, *near),
    )
    if value is None or index is None:
        return
    form = value.lastindex or 0
    rule = rule_of_column(layer.rules, table[1] if table else b"", _AFFIXES.sub(b"", index[1]))
    if rule is None and _OPAQUE.search(index[1]) and (is_person(value[form]) or could_be_account(value[form])):
        rule = _USER
    if rule and rule.kind != KEEP:
        take(layer, rule, *value.span(form))


CUES: dict[str, Callable[[Layer, int], None]] = {
    r"dup key: \{ : |duplicate key value is \(|Duplicate entry '|Duplicata du champ '": _on_duplicate
}
