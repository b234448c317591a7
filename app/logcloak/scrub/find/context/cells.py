"""Finds people in rows with unnamed columns. If one cell is an email address, the others may identify its owner."""

import re

from logcloak.scrub.find.appearance import is_person
from logcloak.scrub.find.values import take
from logcloak.scrub.layer import Layer
from logcloak.scrub.lookbehind import Behind
from logcloak.scrub.rules import Rule
from logcloak.scrub.words import could_be_account, folded, is_english

_LOCAL = Behind(rb"([\w.+-]{3,64})@")
_CELL = re.compile(
    rb"""(?<=[,;|\t\n"]) ?'?([A-Za-z\xc3-\xd4][\w\x80-\xfe.-]{2,40}+(?: [A-Z][\w\x80-\xfe-]{1,24}+){0,2})"""
    rb"""(?='? ?[,;|\t\n]|"(?!:))"""
)
# Java prints an object as `Class@42dd551d`.
_OBJECT_HASH = re.compile(rb"[0-9a-f]{6,8}(?![\w.-])")
_REACH = 200
_NAME, _USER = Rule("neighbour.cell", "NAME"), Rule("neighbour.cell", "USER")


def _on_email_cell(layer: Layer, position: int) -> None:
    data = layer.data
    local = _LOCAL.groups(layer, position)
    if not local or _OBJECT_HASH.match(data, position):
        return
    low, high = max(layer.start, position - _REACH), min(layer.end + 1, position + _REACH)
    if data[layer.start] == ord("{"):
        # In JSON, a row lies within one string.
        low, high = max(low, data.rfind(b'"', low, position)), min(high, layer.limit(position) + 1)
    name = local[0].lower()
    for cell in _CELL.finditer(data, low, high):
        value = cell[1]
        spelled = any(folded(word) in name and could_be_account(word) for word in value.split())
        if (spelled or (is_person(value) and not is_english(value))) and not layer.is_sealed(*cell.span(1)):
            take(layer, _NAME if value.istitle() else _USER, *cell.span(1))


CUES = {r"""(?:[,;|\t]["']?| \| )[\w.+-]+@""": _on_email_cell}
