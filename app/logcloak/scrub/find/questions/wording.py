"""Finds what the log rules would miss in a question: the values that the person marked, and informal wording."""

import re
from collections.abc import Sequence

from logcloak.scrub.decode.escapes import to_bytes, to_text
from logcloak.scrub.find.questions.marked import Wording
from logcloak.scrub.find.repeats import can_repeat
from logcloak.scrub.find.values import take
from logcloak.scrub.layer import Layer
from logcloak.scrub.lookbehind import Behind
from logcloak.scrub.resolve.canonical import identify
from logcloak.scrub.rules import Rule
from logcloak.scrub.words import is_everyday

_FILLER = (
    rb"(?:(?: is| was| of| number| no\.?| named| called| with id)? ?[:=#]?(?:\s{0,2}(?=\d)| ?(?:\((?=\d{4})|\*\*)?))"
)
_VALUE = re.compile(
    _FILLER
    + rb"""(?<![\w])["']?(\+?\d[\d ()-]{5,20}\d(?![\w:.-]\w)|[\w\x80-\xfe](?:[\w\x80-\xfe.@|+-]*\w)?[\x80-\xfe]*)"""
)
_NAME = re.compile(_FILLER + rb"([A-Z\xc3-\xd4][\w\x80-\xfe-]+(?: [A-Z\xc3-\xd4][\w\x80-\xfe-]+){1,2})")
_WORDS = re.compile(rb"\b(?=([A-Za-z_]+)( [A-Za-z]+\b)?)")
_GUESSED_NAME = Rule("question.name", "NAME", guess=True)
_REST_OF_SECRET = re.compile(rb"(?:[!#$%&*?^~]+\w+)+")
_NAME_PART = re.compile(r"[^\W\d_]{3,}")
_MORE_IDS = re.compile(rb"(?:,? (?:and|or) |, ?| )(\d{5,})(?![\w:.-]\w| ?(?:ms|times|bytes)\b)")
# The quote that opens the value of a field in JSON or logfmt.
_PASTED = Behind(rb"""(?:=|["']: ?)\\*["']""")
_AT = re.compile(rb"(?i) ?[\[(]at[\])] ?| @ | at (?=[\w-]+ dot )")
_DOT = re.compile(rb"(?i) ?[\[(]dot[\])] ?| dot |\[\.\]")
_SHAPES = [
    (kind, re.compile(rb"(?i)(?<![\w.+-])" + pattern))
    for kind, pattern in (
        (
            "EMAIL",
            rb"([\w.+-]{1,64}(?:%s)(?:[\w-]{1,63}(?:\.|%s)){1,4}[a-z]{2,24})\b" % (_AT.pattern[4:], _DOT.pattern[4:]),
        ),
        ("IBAN", rb"iban(?: is)?:? ([a-z]{2}\d\d(?: ?(?=[a-z]{0,4} ?\d)[a-z\d]{4}){2,7}(?: ?\d{1,3})?)\b"),
        ("POSTCODE", rb"post ?code(?: is)?:? ([a-z]{1,2}\d[a-z\d]? \d[a-z]{2})\b"),
    )
]
_NAMING = ("USER", "NAME")
_MOST_ECHOES = 200
_MOST_PARTS = 6


def mark_question(layer: Layer, values: Sequence[tuple[str, str]], recalled: Sequence[tuple[str, str]]) -> None:
    layer.select(0)
    # All of a question is prose, and it has to stay readable. A field of a pasted log line is someone else's prose.
    layer.findings = [one for one in layer.findings if one.kind != "TEXT" or _PASTED.matches(layer, one.start)]
    _mark_shapes(layer)
    _mark_named(layer)
    wording = Wording(layer.data[layer.start : layer.end].decode("utf-8", "surrogatepass"))
    found = [(kind, to_text(value)) for _, kind, value in layer.named if kind in _NAMING and can_repeat(kind, value)]
    for kind, value in dict.fromkeys([*values, *recalled, *found[:_MOST_ECHOES]]):
        if not value.strip():
            continue
        given, marked = (kind, value) in values or (kind, value) in recalled, (kind, value) in values
        places = wording.exactly(value)
        if given:
            places += wording.loosely(value)
        kind, canonical = identify(kind, value)
        for start, end in places or (wording.exactly(value, whole=False) if marked else ()):
            rule = Rule("question.marked" if given else "question.repeat", kind, certain=given)
            layer.add(rule, layer.start + start, layer.start + end, to_bytes(canonical))
        if kind == "NAME":
            _mark_parts(layer, wording, canonical)


def _mark_parts(layer: Layer, wording: Wording, name: str) -> None:
    """After giving a full name, people go on with only the first name or the last."""
    for part in set(_NAME_PART.findall(name)[:_MOST_PARTS]):
        for start, end in wording.exactly(part):
            word = layer.data[layer.start + start : layer.start + end]
            if not (word.islower() and is_everyday(word)):
                layer.add(Rule("question.repeat", "NAME"), layer.start + start, layer.start + end, to_bytes(part))


def _mark_shapes(layer: Layer) -> None:
    """Formats that people use for a value, and programs do not."""
    for kind, pattern in _SHAPES:
        for found in pattern.finditer(layer.data, layer.start, layer.end):
            value = _DOT.sub(b".", _AT.sub(b"@", found[1])) if kind == "EMAIL" else b""
            layer.add(Rule("question.shape", kind), *found.span(1), value)


def _mark_named(layer: Layer) -> None:
    """People write `customer 88` or `phone number is …` where a log has a key and a separator."""
    for words in _WORDS.finditer(layer.data, layer.start, layer.end):
        for key in dict.fromkeys((words[1] + (words[2] or b""), words[1])):
            rule = layer.rules.for_key(key)
            if rule is None or rule.kind in ("TEXT", "COOKIE", "ADDRESS", "PERSON"):
                continue
            after = words.start() + len(key)
            name = _NAME.match(layer.data, after, layer.end) if rule.kind in ("USER", "NAME") else None
            count = len(layer.findings)
            if name:
                take(layer, _GUESSED_NAME, *name.span(1))
            value = _VALUE.match(layer.data, after, layer.end)
            # After a plural, a number is a count or a time; and a plain word is a name only after `user`.
            if value and len(layer.findings) == count and not (key.endswith(b"s") and not key.endswith(b"ss")):
                start, end = value.span(1)
                if rule.kind == "USER":
                    end = start + len(value[1].split(b" ")[0])
                elif rule.kind == "SECRET" and (rest := _REST_OF_SECRET.match(layer.data, end, layer.end)):
                    end = rest.end()
                if not value[1].isalpha() or rule.kind in ("USER", "NAME", "SECRET"):
                    take(layer, rule.doubtful, start, end)
            # Numbers this long are ids even after a plural.
            while rule.kind == "USER" and (more := _MORE_IDS.match(layer.data, after, layer.end)):
                take(layer, rule, *more.span(1))
                after = more.end()
