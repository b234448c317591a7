"""Tables in JSON: a list of columns, and then lists of values in the same order."""

import re
from collections.abc import Callable

from logcloak.scrub.find.context.reading import STRING
from logcloak.scrub.find.values import take
from logcloak.scrub.layer import Layer
from logcloak.scrub.rules import KEEP

_NAMES = re.compile(rb'(?: ?"[^"\\]{1,96}+" ?,?){1,512}+(?=\])')
_NAME = re.compile(rb'"([^"]+)"')
# Other lists may come between, as wal2json's types do.
_TO_THE_ROWS = re.compile(
    rb'(?i)\](?:, ?"\w{1,32}+" ?: ?(?:"[^"]{0,256}+"|[\w.]{1,32}+|\[(?:"[^"]{0,96}+"|[^\[\]"]){0,4096}+\])){0,4}?'
    rb', ?"(?:\w{0,16}values|rows?|data|records?|params|results?)" ?: ?\[(?: ?\[)?'
)
_CELL = re.compile(rb' ?(?:"(%s)"|(-?\d[\d.eE+-]*+)|true|false|null) ?(,|\] ?, ?\[|\])' % STRING)


def _on_columns(layer: Layer, position: int) -> None:
    data = layer.data
    names = _NAMES.match(data, position, layer.end)
    rules = [layer.rules.for_key(name) for name in _NAME.findall(names[0])] if names else []
    rows = _TO_THE_ROWS.match(data, names.end(), layer.end) if names and any(rules) else None
    if rows is None:
        return
    at, column = rows.end(), 0
    while column < len(rules) and (cell := _CELL.match(data, at, layer.end)):
        form = 1 if cell[1] else 2
        if cell[form] and (rule := rules[column]) and rule.kind != KEEP:
            take(layer, rule, *cell.span(form), layer.quote_for(*cell.span(form)))
        at, column = cell.end(), column + 1 if cell[3] == b"," else 0
        if cell[3] == b"]":
            break
    layer.spend(at - position)


CUES: dict[str, Callable[[Layer, int], None]] = {
    r'(?i)"(?:columns|cols|fields|headers?|keys|(?:column|key|field)_?names)" ?: ?\[': _on_columns,
}
