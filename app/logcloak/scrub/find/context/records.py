"""Records that name a field in one member and give its value in another."""

import re
from collections.abc import Callable

from logcloak.scrub.find.context.fields import read_field
from logcloak.scrub.find.objects import object_around
from logcloak.scrub.find.values import take
from logcloak.scrub.layer import Layer
from logcloak.scrub.lookbehind import Behind

_CHANGED_FIELD = re.compile(
    rb"""(?i)"(?:(?:field|attribute|property|column|display)?_?name|field|attribute|property|column|key|path)" ?: ?"""
    rb'"([\w .:/-]{1,96})"'
)
_REFUSED_FIELD = re.compile(
    rb"""["'](?:path|param|field|property|loc)["']: ?(?:[\[(](?:[^,\])]{1,64}, ?){0,8})?"""
    rb"""["']([\w.\[\]-]{1,96})["'](?!, ?["']\w+["'][\])])"""
)
_REFUSED_VALUE = re.compile(rb"""["'](?:value|input|rejectedValue|attemptedValue)(["']:)""")
_CEF_LABEL = Behind(rb"(\w{3,24})Label=")
_CEF_VALUE = re.compile(rb'(?:[^\s"]++| (?![\w.]{1,64}=))++')


def _on_refused(layer: Layer, position: int) -> None:
    """A validator names a field and quotes what it refused, as express-validator and Pydantic do."""
    around = object_around(layer, position)
    if around is None:
        return
    end = around.end(layer)
    name, value = (part.search(layer.data, around.start, end) for part in (_REFUSED_FIELD, _REFUSED_VALUE))
    if name and value and (rule := layer.rules.for_key(name[1])):
        read_field(layer, rule, value.end(), value[1])


def _on_cef_label(layer: Layer, position: int) -> None:
    """CEF names a custom field in another one: `cs1Label=User cs1=…`."""
    data = layer.data
    field = _CEF_LABEL.groups(layer, position)
    label = _CEF_VALUE.match(data, position, min(layer.end, position + 96))
    if field and label and (rule := layer.rules.for_key(label[0])):
        layer.spend((layer.end - layer.start) // 8)
        key = b" %s=" % field[0]
        found = max(data.find(key, layer.start, layer.end), data.find(b"|" + key[1:], layer.start, layer.end))
        value = _CEF_VALUE.match(data, found + len(key), layer.end) if found >= 0 else None
        if value and not layer.is_sealed(*value.span()):
            take(layer, rule, *value.span())


def _on_change(layer: Layer, position: int) -> None:
    """`{"field": "phone", "old": …, "new": …}`."""
    around = object_around(layer, position)
    name = _CHANGED_FIELD.search(around.own_text(layer)) if around else None
    if name and (rule := layer.rules.for_key(name[1])):
        read_field(layer, rule, position, b'":')


CUES: dict[str, Callable[[Layer, int], None]] = {
    r'(?i), ?"(?:(?:old|new|previous)(?:_?value)?|before|after|(?:from|to)(?:String)?)" ?:': _on_change,
    r"""["'](?:value|loc)["']:[^{}\xff]*["']msg["']:|"(?:rejectedValue|attemptedValue|constraints)":""": _on_refused,
    r"[a-z][0-9]Label=": _on_cef_label,
}
