"""Records and errors about a field, which give its name in one place and its value in another."""

import re

from logcloak.scrub.find.context.fields import read_field
from logcloak.scrub.find.values import take
from logcloak.scrub.layer import Layer
from logcloak.scrub.rules import KEEP, Rule

_NAMING = b"name|key|field|attr|attribute|property|path|column|label|question|type|param|parameter|claim|header"
# Read backwards from the last word of a field's name: its other words, and the key or the noun that it follows.
_NAMING_BEFORE = re.compile(
    rb"""(?i)(?:[\w:/]{1,96}+|(?: [a-z]{2,20}){1,2})??(?:["'`]? ?(?:>=|[:=]) ?["']?|["'`] )"""
    rb"(?:%s|k\b)" % _NAMING[::-1]
)
_SCALAR = rb"""(?:"[^"]{0,64}+"|'[^'"]{0,64}+'|[\w.=<>!-]{1,32}+)"""
_VALUE_KEY = rb"[a-z_ ]{0,16}?val(?:ue)?s?|v|answer|old|new|before|after"
_SEPARATOR = rb"""["']? ?(?:=>|[:=])"""
# On to the next value. A few fields may come between, as an operator or a type does, but no other name.
_TO_A_VALUE = re.compile(
    rb"""(?i)(?:[,;. ]{1,3}+["']?(?!%s)(?!(?:name|key|field|column|attr)\b)\w{1,32}+%s ?%s){0,2}?"""
    rb"""[,;. ]{1,3}+["']?(?:%s)(%s)"""
    % (rb"(?:%s)%s" % (_VALUE_KEY, _SEPARATOR), _SEPARATOR, _SCALAR, _VALUE_KEY, _SEPARATOR)
)
_NAME_END = re.compile(rb"""s?["'`]?""")
_OLD_VALUE = re.compile(rb" ?%s" % _SCALAR)
_TYPE = re.compile(rb""" ?["']?\w+\(\d+\)""")
_MEASURE = re.compile(rb""" ?["']?-?[\d.]+\b|[ "']*(?:[A-Z_]+|[a-z_]+)\b""")

_NOUNS = "field|column|path|attribute|property|param|parameter|argument|flag|option"
_REFUSED_BEFORE = re.compile(
    rb"""(?:[a-z]{1,12} ){2,3}?(?:\)[a-zA-Z ]{1,24}\( )?"""
    rb"""(?:"([^"\n]{1,256})(?<![\s,:}\]])"|'([^'"\n]{1,256})') :?(?i:eulav|tupni|yrtne)"""
)
_REFUSED_KEY = re.compile(rb"""["'`]?(?:--)?([\w.\[\]`-]{1,96}+)""")


def read_described(layer: Layer, rule: Rule, start: int, end: int, *, is_telling: bool) -> bool:
    """`field=last_name old=… new=…`. The last word of the name lies between these places. Says whether it is one."""
    data = layer.data
    name_end = _NAME_END.match(data, end, layer.end)
    value = _TO_A_VALUE.match(data, name_end.end(), layer.end) if name_end else None
    if value is None or not _NAMING_BEFORE.match(layer.backwards, layer.size - start, layer.size - layer.start):
        return False
    for _ in range(2):
        # A metric has a name and a value too, and so has a setting.
        if not (_TYPE if is_telling else _MEASURE).match(data, value.end()):
            read_field(layer, rule, value.end(), value[1])
        old = _OLD_VALUE.match(data, value.end(), layer.end)
        if old is None or (value := _TO_A_VALUE.match(data, old.end(), layer.end)) is None:
            break
    return True


def _on_refusal(layer: Layer, position: int) -> None:
    """`invalid value "…" for field lastName`."""
    value = _REFUSED_BEFORE.match(layer.backwards, layer.size - position + 1, layer.size - layer.start)
    key = _REFUSED_KEY.match(layer.data, position, layer.end)
    if value and key and (rule := layer.rules.for_key(key[1].rstrip(b".`"))) and rule.kind != KEEP:
        start, end = value.span(value.lastindex or 0)
        take(layer, rule, layer.size - end, layer.size - start)


CUES = {rf"""["')] (?:for|at|in|of) (?:the )?(?:{_NOUNS}) """: _on_refusal}
