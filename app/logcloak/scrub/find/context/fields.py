"""Fields: a key, a separator and a value, in JSON, logfmt, URLs, headers, and the dumps of most languages."""

import re
from collections.abc import Callable

from logcloak.scrub.decode.escapes import unescaped
from logcloak.scrub.find.context.bare import BARE
from logcloak.scrub.find.context.containers import walk
from logcloak.scrub.find.context.elements import on_element
from logcloak.scrub.find.context.reading import JSON_SCALAR, read_value
from logcloak.scrub.find.values import take
from logcloak.scrub.finding import Finding
from logcloak.scrub.layer import Layer
from logcloak.scrub.rules import KEYS_REMEMBERED, Reader, Reading, Rule, RuleSet
from logcloak.scrub.words import is_everyday

# Read backwards: the separator, what closes the key, the key, and two words before it, as in `Account Name:`.
_KEY_BEFORE = re.compile(
    rb"""([:=>]\\?\s{0,40}["'\]]{0,2})(?:(?<="):)?"""
    rb"([\w\x80-\xfe.$@\[\]-]{1,96}(?: [A-Za-z]{2,20}(?![\w=.:/-])){0,2})"
)
_PLAIN_VALUES = {
    "USER": rb"[a-z0-9][\w.-]{0,127}+(?<!\.)",
    "EMAIL": rb"[\w.+-]{1,64}+@[\w-]{1,64}+(?:\.[\w-]{1,64}+){1,8}+",
}
# Most values are simple, and these read them as the general reader would, in a fraction of its time. In each, group 2
# is a number of JSON. A plain value needs no judging either.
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
_PARENT_BEFORE = re.compile(rb"""[^{}]{0,200}\{\s*\[?\s*[:=]\s*["']?([\w.-]{1,64})""")
_PLURAL_BEFORE = re.compile(rb"(?i)s(?:r[eo]|tn|nekot|eikooc|terces|nigol|nimda|tnuocca|tseug|tcatnoc)")
_COUNT = re.compile(rb" ?\d{1,7}(?![\w.@:+-]|,\d)")
# Hibernate joins on `u1_0.user_id=o1_0.user_id`.
_SQL_ALIAS = re.compile(rb"(?:.* )?[a-z]+\d{1,2}_\d?\.")
_SEVERAL_WORDS = re.compile(rb"[ +%]")
_AFTER_KEY = re.compile(rb'"\s*:')
_CONTACT = re.compile(rb"""(?i)(?:e-?mail|phone|birth|\bdob)[a-z_]{0,8}["']? ?[:=]""")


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
    count, covered = len(layer.findings), layer.covered
    if simple and (value := simple(layer.data, position, layer.end)):
        if form := value.lastindex or 0:
            start, end = value.span(form)
            take(layer, rule, start, end, b'"' if form == 2 else b"")
    elif separator.endswith(b">"):
        on_element(layer, rule, position, layer.size - before.end())
        return
    else:
        end, opened = read_value(layer, rule, position, separator, layer.end)
        if opened:
            walk(layer, rule.likely if separator == b":" and not rule.is_operators else rule, end)
            return
    if (
        rule.guess
        and rule.kind == "NAME"
        and len(layer.findings) > count
        and _is_a_things(layer, position, before.end())
    ):
        layer.findings.pop()
        layer.named.pop()
        layer.covered = covered


def _reading(rules: RuleSet, before: "re.Match[bytes]") -> Reading:
    rule, separator = rules.for_key(before[2][::-1]), before[1][::-1]
    if rule and not rule.is_operators and _SQL_ALIAS.match(before[2][::-1]):
        rule = rule.likely
    style = b":" if _JSON_SEPARATOR.fullmatch(separator) else b"=" if separator == b"=" else None
    simple = JSON_SCALAR.match if style == b":" else None
    if rule and style == b"=" and rule.kind not in BARE and rule.kind != "NAME":
        simple = _ONE_WORD.match
    # `users=15` and `"tokens": 152` say how many.
    is_plural = _PLURAL_BEFORE.match(before[2]) is not None and not (rule and rule.is_operators)
    plain = _PLAIN.get((rule.kind, style)) if rule and rule.certain and not rule.when else None
    return rule, separator, is_plural, plain, simple


def read_field(layer: Layer, rule: Rule, position: int, separator: bytes) -> None:
    """`separator` is all that stands between the key's name and `position`."""
    end, opened = read_value(layer, rule, position, separator, layer.end)
    if opened:
        walk(layer, rule, end)


def keyed(backwards: bytes, separator: bytes, back: int = 0) -> Callable[[Layer, int], None]:
    """The pattern reads backwards from the cue's end, and its group is the key. The value starts `back` before it."""
    before = re.compile(backwards)

    def on_hit(layer: Layer, position: int) -> None:
        key = before.match(layer.backwards, layer.size - position, layer.size - layer.start)
        if key and (rule := layer.rules.for_key(key[1][::-1])):
            read_field(layer, rule, position - back, separator)

    return on_hit


def on_escaped_key(layer: Layer, start: int, end: int) -> None:
    """The text between these places has escapes. If it is a quoted key, no cue saw it."""
    if (separator := _AFTER_KEY.match(layer.data, end, layer.end)) and end - start < 1024:
        rule = layer.rules.for_key(unescaped(layer.data[start:end]))
        # After a part that was cut short, counting quotes no longer tells what is in a string.
        if rule and not (layer.in_string(end + 1) and layer.is_json()):
            read_field(layer, rule, separator.end(), b'":')


def _is_a_things(layer: Layer, position: int, behind_key: int) -> bool:
    """Most things have a `name`. The one just taken is a person's if it looks so, and is not known to be a thing's."""
    value = layer.named[-1][2]
    if is_everyday(value):
        return True
    parent = _PARENT_BEFORE.match(layer.backwards, behind_key, layer.size - layer.start)
    if parent and layer.rules.for_key(parent[1][::-1] + b".name") is None:
        return True
    near = (max(layer.start, position - 120), min(layer.end, position + 120))
    return not (_SEVERAL_WORDS.search(value) or _CONTACT.search(layer.data, *near))
