"""Finds the account in a line about a login, if no other rule has: beside its addresses, or in its cells."""

import re

from logcloak.scrub.find.values import take
from logcloak.scrub.layer import Layer
from logcloak.scrub.lookbehind import Behind
from logcloak.scrub.rules import Rule
from logcloak.scrub.words import could_be_account

_USER = Rule("neighbour.login", "USER")
_ADDRESS = re.compile(rb"\d(?<![\w.]\d)\d{0,2}(?:\.\d{1,3}){3}(?::\d{1,5})?[\])]?")
_AFTER_ADDRESS = re.compile(rb"""[ \t,|;:-]{1,4}["'\[]?((?>\w[\w\x80-\xfe.-]{0,62}\w))(?![@=\\/:]|\[\d|\(\d)""")
_BEFORE_ADDRESS = Behind(rb"""(?<![^ \n\t,|;"'\[])([A-Za-z][\w.-]{2,63})["'\]]?[ \t,|;:-]{0,4}(?: from )?[\[(/]{0,2}""")
_CELL = re.compile(rb"[|\t;] ?([A-Za-z][\w.-]{2,63}) ?(?=[|\t;]|$)")
_TOKEN = re.compile(rb"(?:USER|NAME|EMAIL)_[0-9a-f]{12}")
# The cells of CEF and LEEF name the product.
_PRODUCT_CELLS = re.compile(rb"EF: ?\d")
_REACH = 160
_LOGIN = "log ?(?:in|on|out|off)|sign[ -]?in|auth[a-z]*"
_OUTCOME = "fail(?:ed|ure)|succe[a-z]+|ok|error|denied|rejected|attempt"


def _on_login(layer: Layer, position: int) -> None:
    if layer.named and layer.named[-1][:2] == (layer.index, "USER"):
        return
    data = layer.data
    low, high = max(layer.start, position - _REACH), min(layer.end, position + _REACH)
    layer.spend(high - low)
    if _TOKEN.search(data, low, high):
        return
    cells = () if _PRODUCT_CELLS.search(data, low, high) else _CELL.finditer(data, low, high)
    spans = [cell.span(1) for cell in cells if cell.end() < high or high == layer.end]
    for address in _ADDRESS.finditer(data, low, high):
        if after := _AFTER_ADDRESS.match(data, address.end(), layer.end):
            spans.append(after.span(1))
        spans += _BEFORE_ADDRESS.spans(layer, address.start())[1:]
    for start, end in spans:
        if could_be_account(data[start:end]) and not layer.is_sealed(start, end):
            take(layer, _USER, start, end)


CUES = {
    rf"(?i)\b(?:logged (?:in|on|out|off)|(?:{_LOGIN})[ _](?:{_OUTCOME})|(?:failed|successful|bad) ?log[io]n)[^;a-z]"
    r"|[|\t] ?(?:log(?:in|on|out)|password|auth)[\w ]*[|\t]": _on_login
}
