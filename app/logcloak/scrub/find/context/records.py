"""Fields whose name does not stand right before the value."""

import re
from collections.abc import Callable

from logcloak.scrub.find.context.elements import TAG_TEXT
from logcloak.scrub.find.context.fields import keyed, read_field
from logcloak.scrub.find.objects import object_around
from logcloak.scrub.find.values import take
from logcloak.scrub.layer import Layer
from logcloak.scrub.rules import Rule

_LISTED, _PROSE = Rule("key.people", "USER", guess=True), Rule("phrase.mail_subject", "TEXT")
_CHANGED_FIELD = re.compile(
    rb"""(?i)"(?:(?:field|attribute|property|column|display)?_?name|field|attribute|property|column|key|path)" ?: ?"""
    rb'"([\w .:/-]{1,96})"'
)
_NAME_ELEMENT_BEFORE = re.compile(
    rb"""(?i)>[^<>]{1,256}<\s*+>(?:(?:eman|yek)/<([\w .:/-]{1,96})>|[^<>]{0,256}?["']([\w .:/-]{1,96})["']=eman)"""
)
_MORE_ITEMS = re.compile(rb"(?:,[\w.@-]{1,128}+(?![=:]))++")
_ITEM = re.compile(rb"[^,]+")
# `{"name": "email", "value": …}`, and PHP's `s:5:"email";s:3:"…"`.
_QUOTED_BEFORE = rb"""[^,;]{0,24}[,;]\s*(?:"\w{1,16}" ?: ?"epyt" ?,)?["']([\w .:/-]{1,96})["']"""
_NAME_AFTER = re.compile(
    rb""" ?(?:"[^"]{0,1024}"|'[^'"]{0,1024}'|\d{1,32}), ?["'](?i:name|key|field)["'] ?: ?["']([\w .:/-]{1,96})["']"""
)
_PAIR = re.compile(
    rb"""([\w.-]{1,64})["'], ?b?(?:"((?:[^"\\]|\\.){1,4096}+)"|'((?:[^'\\]|\\.){1,4096}+)'|(\d{1,32}))[\])]"""
)
# `<input name="email" value="…">`.
_NAME_ATTRIBUTE_BEFORE = rb"""(?i)=eulav ["']([\w .:\[\]-]{1,96})["']=(?:eman|yek|di) """
_HEADER = re.compile(rb"""\s*+["']([\w-]{1,64})["'],\s*+(?:"((?:[^"\\]++|\\.)*+)"|'([^'"]*+)'),?""")
_REFUSED_FIELD = re.compile(
    rb"""["'](?:path|param|field|property|loc)["']: ?(?:[\[(](?:[^,\])]{1,64}, ?){0,8})?"""
    rb"""["']([\w.\[\]-]{1,96})["'](?!, ?["']\w+["'][\])])"""
)
_REFUSED_VALUE = re.compile(rb"""["'](?:value|input|rejectedValue|attemptedValue)(["']:)""")
_PART_BEFORE = re.compile(rb'(?:[\r\n]|[rn]\\){4}"([\w.\[\]-]{1,96})"=eman')
_PART = re.compile(rb'(?:[^\r\n"\\]|\\[^rn"]){1,4096}+')
_CEF_LABEL_BEFORE = re.compile(rb"=lebaL(\w{3,24})")
_CEF_VALUE = re.compile(rb'(?:[^\s"]++| (?![\w.]{1,64}=))++')
# Azure Monitor and Solr end a key with its type, as in `UserId_s`, and Salesforce with `__c`.
_SUFFIXED_BEFORE = rb': ?"(?:c_|[sgd])_([\w.]{2,64})"'


def _on_named_after(layer: Layer, position: int) -> None:
    """`{"value": …, "name": "email"}`."""
    name = _NAME_AFTER.match(layer.data, position, layer.end)
    if name and (rule := layer.rules.for_key(name[1])):
        read_field(layer, rule, position, b'":')


def _on_pair(layer: Layer, position: int) -> None:
    """A list of pairs, as Rails logs the values of a query and Python its headers: `[("email", "…"), ("id", 7)]`."""
    pair = _PAIR.match(layer.data, position, layer.end)
    if pair and (rule := layer.rules.for_key(pair[1])):
        start, end = pair.span(pair.lastindex or 0)
        if pair[3] is None or b'"' not in pair[3]:
            take(layer, rule.doubtful if rule.kind == "USER" else rule, start, end, layer.quote_for(start, end))


def _on_raw_headers(layer: Layer, position: int) -> None:
    """Node lists names and values in turns."""
    while header := _HEADER.match(layer.data, position, layer.end):
        position = header.end()
        if rule := layer.rules.for_key(header[1]):
            take(layer, rule, *header.span(header.lastindex or 0))


def _on_refused(layer: Layer, position: int) -> None:
    """A validator names a field and quotes what it refused, as express-validator and Pydantic do."""
    around = object_around(layer, position)
    if around is None:
        return
    end = around.end(layer)
    name, value = (part.search(layer.data, around.start, end) for part in (_REFUSED_FIELD, _REFUSED_VALUE))
    if name and value and (rule := layer.rules.for_key(name[1])):
        read_field(layer, rule, value.end(), value[1])


def _on_form_part(layer: Layer, position: int) -> None:
    """A part of a multipart form: `name="email"`, an empty line, and the value."""
    name = _PART_BEFORE.match(layer.backwards, layer.size - position)
    if name and (rule := layer.rules.for_key(name[1][::-1])) and (value := _PART.match(layer.data, position)):
        take(layer, rule, *value.span())


def _on_cef_label(layer: Layer, position: int) -> None:
    """CEF names a custom field in another one: `cs1Label=User cs1=…`."""
    data = layer.data
    field = _CEF_LABEL_BEFORE.match(layer.backwards, layer.size - position)
    label = _CEF_VALUE.match(data, position, min(layer.end, position + 96))
    if field and label and (rule := layer.rules.for_key(label[0])):
        layer.spend((layer.end - layer.start) // 8)
        key = b" %s=" % field[1][::-1]
        found = max(data.find(key, layer.start, layer.end), data.find(b"|" + key[1:], layer.start, layer.end))
        value = _CEF_VALUE.match(data, found + len(key), layer.end) if found >= 0 else None
        if value and not layer.is_sealed(*value.span()):
            take(layer, rule, *value.span())


def _on_mail_gateway(layer: Layer, position: int) -> None:
    """Cisco's gateway writes the subject of a mail as CEF's `msg`."""
    layer.spend((layer.end - position) // 8)
    if (found := layer.data.find(b" msg=", position, layer.end)) >= 0:
        read_field(layer, _PROSE, found + len(b" msg="), b"=")


def _on_change(layer: Layer, position: int) -> None:
    """`{"field": "phone", "old": …, "new": …}`."""
    around = object_around(layer, position)
    name = _CHANGED_FIELD.search(around.own_text(layer)) if around else None
    if name and (rule := layer.rules.for_key(name[1])):
        read_field(layer, rule, position, b'":')


def _on_value_element(layer: Layer, position: int) -> None:
    """`<name>phone</name><value>…</value>`, and the attributes of SAML."""
    name = _NAME_ELEMENT_BEFORE.match(layer.backwards, layer.size - position, layer.size - layer.start)
    rule = layer.rules.for_key((name[1] or name[2])[::-1]) if name else None
    if rule and (text := TAG_TEXT.match(layer.data, position - 1, layer.limit(position))):
        take(layer, rule, *text.span(1))


def _on_more_people(layer: Layer, position: int) -> None:
    """`users=ann,bo,cy`. The key's own rule takes the first."""
    if rest := _MORE_ITEMS.match(layer.data, position - 1, layer.end):
        for item in _ITEM.finditer(layer.data, *rest.span()):
            take(layer, _LISTED, *item.span())


CUES: dict[str, Callable[[Layer, int], None]] = {
    r"""(?i)["'], ?["'](?:string|multi)?_?values?["'] ?:""": keyed(_QUOTED_BEFORE, b'":'),
    r'(?i), ?"(?:(?:old|new|previous)(?:_?value)?|before|after|(?:from|to)(?:String)?)" ?:': _on_change,
    r"(?i)</(?:name|key)>\s*<(?:value|string)>|<(?:\w+:)?AttributeValue[^<>\xff]*>": _on_value_element,
    r"(?i)(?:user(?:name|_?id)?|member|owner|recipient|assignee|reviewer|approver|participant)s=[\w.@-]+,": (
        _on_more_people
    ),
    r'";(?:s:[0-9]+|i):': keyed(_QUOTED_BEFORE, b"="),
    r"""(?i)\{ ?["']value["'] ?:""": _on_named_after,
    r"""(?:\[|[\])], ?)[\[(]b?["']""": _on_pair,
    r"""(?i)["'] value=""": keyed(_NAME_ATTRIBUTE_BEFORE, b"="),
    r'"(?:\r\n\r\n|\\r\\n\\r\\n)': _on_form_part,
    r"""["'](?:value|loc)["']:[^{}\xff]*["']msg["']:""": _on_refused,
    r'"(?:rejectedValue|attemptedValue|constraints)":': _on_refused,
    r"""rawHeaders["']?: ?\[""": _on_raw_headers,
    # Spring, Pydantic as text, Kubernetes' variables in Go, Scala's maps, and Clojure's.
    r"': rejected value ": keyed(rb".{17} ?'([\w.\[\]]{1,96})'", b" ="),
    r", input_value=": keyed(rb"[^\n]{14,256}\n([\w.]{1,96})", b"="),
    r"Name:\w+[, ]Value:": keyed(rb".{7}(\w{1,96}):emaN", b"="),
    r"(?:\(|, )\w+ -> ": keyed(rb".{4}(\w{1,96})", b":"),
    r"[{ ]:[a-z][a-z/-]+ ": keyed(rb" ([a-z/-]{1,96}):", b":"),
    # A command as a list, and SCIM's filters.
    r"""["']--[a-z-]+["'], ?["']""": keyed(rb""". ?,["']([a-z-]{1,64}?)--["']""", b'":', back=1),
    r'[a-z] (?:eq|sw|co) "': keyed(rb".{5}([\w.]{1,64})", b"=", back=1),
    r"[a-z][0-9]Label=": _on_cef_label,
    "ESA_CONSOLIDATED_LOG": _on_mail_gateway,
    r'_(?:[sgd]|_c)":': keyed(_SUFFIXED_BEFORE, b'":'),
}
