"""Finds values in records and errors that name a field in one place and give its value in another."""

import re

from logcloak.scrub.find.context.fields import read_field
from logcloak.scrub.layer import Layer
from logcloak.scrub.lookbehind import Behind
from logcloak.scrub.rules import Rule

# Before the last word of a field's name: the key or the noun that it follows, and its other words.
_NAMING = Behind(
    rb"(?i)(?:name|key|field|attr|attribute|property|path|column|label|question|type|param|parameter|claim|header|\bk)"
    rb"""(?:["']? ?(?:=>|[:=]) ?["'`]?| ["'`])(?:[\w:/]{1,96}+|(?:[a-z]{2,20} ){1,2})??"""
)
_SCALAR = rb"""(?:"[^"]{0,64}+"|'[^'"]{0,64}+'|[\w.=<>!-]{1,32}+)"""
_VALUE_KEY = rb"[a-z_ ]{0,16}?val(?:ue)?s?|v|answer|old|new|before|after"
_SEPARATOR = rb"""["']? ?(?:=>|[:=])"""
# Skips to the next value. A few fields, such as an operator or a type, may come between, but no other name.
_TO_A_VALUE = re.compile(
    rb"""(?i)(?:[,;. ]{1,3}+["']?(?!%s)(?!(?:name|key|field|column|attr)\b)\w{1,32}+%s ?%s){0,2}?"""
    rb"""[,;. ]{1,3}+["']?(?:%s)(%s)"""
    % (rb"(?:%s)%s" % (_VALUE_KEY, _SEPARATOR), _SEPARATOR, _SCALAR, _VALUE_KEY, _SEPARATOR)
)
_NAME_END = re.compile(rb"""s?["'`]?""")
_OLD_VALUE = re.compile(rb" ?%s" % _SCALAR)
_TYPE = re.compile(rb""" ?["']?\w+\(\d+\)""")
_MEASURE = re.compile(rb""" ?["']?-?[\d.]+\b|[ "']*(?:[A-Z_]+|[a-z_]+)\b""")


def read_described(layer: Layer, rule: Rule, start: int, end: int, *, is_telling: bool) -> bool:
    """Read `field=last_name old=… new=…`, given the span of the name's last word.

    Returns whether it is such a record.
    """
    data = layer.data
    name_end = _NAME_END.match(data, end, layer.end)
    value = _TO_A_VALUE.match(data, name_end.end(), layer.end) if name_end else None
    if value is None or not _NAMING.matches(layer, start):
        return False
    for _ in range(2):
        # Metrics and settings have a name and a value too.
        if not (_TYPE if is_telling else _MEASURE).match(data, value.end()):
            read_field(layer, rule, value.end(), value[1])
        old = _OLD_VALUE.match(data, value.end(), layer.end)
        if old is None or (value := _TO_A_VALUE.match(data, old.end(), layer.end)) is None:
            break
    return True
