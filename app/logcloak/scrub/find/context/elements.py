"""Finds values in XML elements."""

import re

from logcloak.scrub.find.values import take
from logcloak.scrub.layer import MAX_NESTING, Layer, TooHardError
from logcloak.scrub.rules import PARENTS, Rule

_ELEMENT_TEXT = re.compile(rb"<!\[CDATA\[(.{0,65536}?)\]\]>|([^<]*+)(?=</|$)", re.DOTALL)
TAG_TEXT = re.compile(rb'[^<>]{0,512}+(?<!/)>([^<>"]{1,4096}+)</')
_TAG = re.compile(rb"<(/?)([\w:.-]{1,96})(?:\s[^<>]{0,2048}?)?(/?)>")


def on_element(layer: Layer, rule: Rule, position: int, key_start: int) -> None:
    """`<user>bob</user>`, `<user><id>7</id></user>` or `<Data Name="TargetUserName">bob</Data>`."""
    data = layer.data
    opening = data.rfind(b"<", max(layer.start, key_start - 64), key_start + 1)
    if opening < 0 or data[opening + 1] == ord("/") or b">" in data[opening : position - 1]:
        return
    if data[position - 2] in b"\"'" and not re.search(rb"(?i)(?:name|key)=.$", data[opening:key_start]):
        return
    if not _take_element_text(layer, rule, position):
        walk_elements(layer, rule, position)


def _take_element_text(layer: Layer, rule: Rule, position: int) -> bool:
    text = _ELEMENT_TEXT.match(layer.data, position, layer.limit(position))
    layer.spend(len(text[0]) if text else 64)
    if text is None or (b'"' in text[0] and not layer.data.startswith(b"</", text.end())):
        return False
    # With no end tag, the line is truncated or is not XML, as in `usage: login <user> [options]`.
    is_open = text.lastindex == 2 and not layer.data.startswith(b"</", text.end())
    if not (is_open and (b" " in text[0][:2] or text[0].count(b" ") > 2)):
        take(layer, rule.doubtful if is_open and not rule.is_operators else rule, *text.span(text.lastindex or 0))
    return True


def walk_elements(layer: Layer, rule: Rule, position: int) -> None:
    parents = [PARENTS.get(rule.kind, b"")]
    end = position
    for tag in _TAG.finditer(layer.data, position, layer.limit(position)):
        end = tag.end()
        if tag[1]:
            parents.pop()
        elif not tag[3]:
            name = tag[2].rpartition(b":")[2]
            inner = layer.rules.for_key(parents[-1] + b"." + name)
            if inner:
                _take_element_text(layer, inner, end)
            parents.append(PARENTS.get(inner.kind, name) if inner else name)
        if not parents:
            break
        if len(parents) > MAX_NESTING:
            raise TooHardError
    layer.spend((end if not parents else layer.end) - position)


def hide_unlisted_elements(layer: Layer, rule: Rule) -> None:
    last_end_tag = layer.data.rfind(b"</", layer.start, layer.end)
    for tag in _TAG.finditer(layer.data, layer.start, max(last_end_tag, layer.start)):
        if not (tag[1] or tag[3] or layer.rules.allows(tag[2].rpartition(b":")[2])):
            _take_element_text(layer, rule, tag.end())
