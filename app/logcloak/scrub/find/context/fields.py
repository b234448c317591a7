"""Fields: a key, a separator and a value, in JSON, logfmt, URLs, headers, and the dumps of most languages."""

import re

from logcloak.scrub.decode.escapes import unescaped
from logcloak.scrub.find.context.bare import BARE
from logcloak.scrub.find.context.containers import walk
from logcloak.scrub.find.context.elements import on_element
from logcloak.scrub.find.context.reading import JSON_SCALAR, read_value
from logcloak.scrub.find.values import take
from logcloak.scrub.finding import Finding
from logcloak.scrub.layer import Layer
from logcloak.scrub.lookbehind import Behind
from logcloak.scrub.rules import KEYS_REMEMBERED, Reader, Reading, Rule, RuleSet

# Two words before the key, as in `Account Name:`, the key, and then what closes it and the separator.
_KEY_BEFORE = Behind(
    rb"((?:(?<![\w=.:/-])[A-Za-z]{2,20} ){0,2}[\w\x80-\xfe.$@\[\]-]{1,96})"
    rb"""(?::(?="))?(["'\]]{0,2}\s{0,40}\\?[:=>])"""
).reversed
_PLAIN_VALUES = {
    "USER": rb"[a-z0-9][\w.-]{0,127}+(?<!\.)",
    "EMAIL": rb"[\w.+-]{1,64}+@[\w-]{1,64}+(?:\.[\w-]{1,64}+){1,8}+",
}
# Fast paths for simple values, which give the same result as the general reader. In each, group 2 is a JSON number. A
# plain value also skips the exceptions.
_PLAIN: dict[tuple[str | None, bytes | None], Reader] = {
    (kind, style): re.compile(form.replace(b"VALUE", value)).match
    for kind, value in _PLAIN_VALUES.items()
    for style, form in (
        (b":", rb' ?(?:"(VALUE)"(?!")|((?=\d+[,}])VALUE))'),
        (b"=", rb'"(VALUE)"|(?!)()|(VALUE)(?=[\s&;,])(?!&#?\w+;)'),
    )
}
_JSON_SEPARATOR = re.compile(rb'" *:')
_ONE_WORD = re.compile(rb"([a-z0-9][\w.-]{0,127}+)(?<!\.)(?=[ ,]|$)(?! ?[({\[])|[ \t]")
_PLURAL = re.compile(rb"(?i)(?:[eo]r|nt|token|cookie|secret|login|admin|account|guest|contact)s$")
_COUNT = re.compile(rb" ?\d{1,7}(?![\w.@:+-]|,\d)")
# Hibernate joins on `u1_0.user_id=o1_0.user_id`.
_SQL_ALIAS = re.compile(rb"(?:.* )?[a-z]+\d{1,2}_\d?\.")
_AFTER_KEY = re.compile(rb'"\s*:')


def on_key(layer: Layer, position: int) -> None:
    """A separator ends at `position`, after what may be a key of interest."""
    before = _KEY_BEFORE.match(layer.backwards, layer.size - position)
    if before is None:
        return
    readings = layer.rules.readings
    try:
        rule, separator, is_plural, plain, simple = readings[before[0]]
    except KeyError:
        if len(readings) >= KEYS_REMEMBERED:
            readings.clear()
        rule, separator, is_plural, plain, simple = readings[before[0]] = _reading(layer.rules, before)
    if rule is None or (is_plural and _COUNT.match(layer.data, position, layer.end)):
        return
    if plain and (value := plain(layer.data, position)):
        form = value.lastindex or 0
        start, end = value.span(form)
        layer.findings.append(Finding(start, end, rule.kind, rule.id, True, b"", b'"' if form == 2 else b""))
        layer.covered = end
        if rule.kind != "EMAIL":
            layer.named.append((layer.index, rule.kind, value[form]))
        return
    if simple and (value := simple(layer.data, position, layer.end)):
        if form := value.lastindex or 0:
            start, end = value.span(form)
            take(layer, rule, start, end, b'"' if form == 2 else b"")
    elif separator.endswith(b">"):
        on_element(layer, rule, position, layer.size - before.end())
    else:
        end, opened = read_value(layer, rule, position, separator, layer.end)
        if opened:
            walk(layer, rule.likely if separator == b":" and not rule.is_operators else rule, end)


def _reading(rules: RuleSet, before: "re.Match[bytes]") -> Reading:
    key, separator = before[2][::-1], before[1][::-1]
    rule = rules.for_key(key)
    if rule and not rule.is_operators and _SQL_ALIAS.match(key):
        rule = rule.likely
    style = b":" if _JSON_SEPARATOR.fullmatch(separator) else b"=" if separator == b"=" else None
    simple = JSON_SCALAR.match if style == b":" else None
    if rule and style == b"=" and rule.kind not in BARE and rule.kind != "NAME":
        simple = _ONE_WORD.match
    # `users=15` and `"tokens": 152` are counts.
    is_plural = _PLURAL.search(key) is not None and not (rule and rule.is_operators)
    plain = _PLAIN.get((rule.kind, style)) if rule and rule.certain and not rule.when else None
    return rule, separator, is_plural, plain, simple


def read_field(layer: Layer, rule: Rule, position: int, separator: bytes) -> None:
    """`separator` is all that stands between the key's name and `position`."""
    end, opened = read_value(layer, rule, position, separator, layer.end)
    if opened:
        walk(layer, rule, end)


def on_escaped_key(layer: Layer, start: int, end: int) -> None:
    """Handle a span that has escapes. If it is a quoted key, no cue has matched it."""
    if (separator := _AFTER_KEY.match(layer.data, end, layer.end)) and end - start < 1024:
        rule = layer.rules.for_key(unescaped(layer.data[start:end]))
        # After a truncated part, counting quotes no longer tells what is in a string.
        if rule and not (layer.in_string(end + 1) and layer.is_json()):
            read_field(layer, rule, separator.end(), b'":')
