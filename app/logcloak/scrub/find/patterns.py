"""Runs the patterns: the built-in ones in data/, each at the place where its cue ends, and the operator's."""

from collections.abc import Callable, Iterator, Sequence

from logcloak.scrub.find.checks import CHECKS
from logcloak.scrub.find.context.bare import end_of_name
from logcloak.scrub.find.context.fields import read_field
from logcloak.scrub.find.values import take
from logcloak.scrub.layer import Layer
from logcloak.scrub.rules import KEEP, BuiltInPattern, Pattern
from logcloak.scrub.words import is_everyday

Spans = Sequence[tuple[int, int]]

_FREE_BYTES = 64
_NEAR = 56


def handler(patterns: Sequence[BuiltInPattern]) -> Callable[[Layer, int], None]:
    """The handler for a group of patterns that share a cue."""

    def on_hit(layer: Layer, position: int) -> None:
        for pattern in patterns:
            _try(layer, pattern, position - pattern.row.back)

    return on_hit


def _try(layer: Layer, pattern: BuiltInPattern, position: int) -> None:
    row = pattern.row
    before: Spans = []
    if pattern.behind and not (before := pattern.behind.spans(layer, position)):
        return
    before = [span for span in before[1:] if span[0] < span[1]]
    for after in _matches(layer, pattern, position) if row.regex or not before else ([],):
        if not row.key:
            for start, end in (*before, *after):
                _take(layer, pattern, start, end, position)
            continue
        (start, end), *values = (*before, *after) if row.key == "behind" else (*after, *before)
        rule = layer.rules.for_key(layer.data[start:end])
        if rule and not values:
            read_field(layer, rule, position, row.separator.encode())
        # A keep rule applies only to a definite field. A possible one must not block other rules.
        for start, end in values if rule and rule.kind != KEEP else ():
            if rule and not layer.is_sealed(start + 1, end - 1):
                in_a_list = row.guess and rule.kind == "USER" and not rule.is_operators
                take(layer, rule.doubtful if in_a_list else rule, start, end, layer.quote_for(start, end))


def _matches(layer: Layer, pattern: BuiltInPattern, position: int) -> Iterator[Spans]:
    data, regex, row = layer.data, pattern.regex, pattern.row
    limit = layer.limit(position) if row.kind == "rest" else layer.end
    starts = [position]
    if row.near:
        window = regex.finditer(data, max(layer.start, position - _NEAR), min(limit, position + _NEAR))
        starts = [found.start() for found in window if found.start() < position <= found.end() + 1]
    for start in starts:
        if found := regex.match(data, start, limit):
            if found.end() - start > _FREE_BYTES:
                layer.spend(found.end() - start)
            yield [span for span in found.regs[1:] or found.regs if span[0] < span[1]]
            if row.repeat:
                layer.spend(16)
                starts.append(found.end())


def _take(layer: Layer, pattern: BuiltInPattern, start: int, end: int, position: int) -> None:
    value = layer.data[start:end]
    verdict: bool | bytes = True
    while pattern.row.check and not (verdict := CHECKS[pattern.row.check](value)):
        # These two have no fixed length, so the pattern may have run on into the next word.
        value = value.rpartition(b" ")[0]
        end = start + len(value)
        if pattern.kind not in ("IBAN", "PHONE") or len(value) < 10:
            return
    if start == position and pattern.kind == "USER" and value.istitle() and not is_everyday(value):
        end = end_of_name(layer.data, end, layer.end)
    quote = layer.quote_for(start, end) if value.isdigit() else b""
    if isinstance(verdict, bytes):
        layer.add(pattern, start, end, verdict, quote)
    else:
        take(layer, pattern, start, end, quote)


def run_operators(layer: Layer, pattern: Pattern, text: bytes) -> None:
    """Run the operator's patterns. `text` is the layer's current text."""
    for found in pattern.regex.finditer(text):
        for group in range(1, len(found.groups()) + 1):
            start, end = (layer.start + offset for offset in found.span(group))
            if start >= end or (pattern.guess and is_everyday(found[group])):
                continue
            if pattern.kind in ("COORD", "COOKIE", "PERSON"):
                take(layer, pattern, start, end)
            elif pattern.kind != "NONE":
                layer.add_anywhere(pattern, start, end)
                if pattern.kind not in ("TEXT", "HIDDEN", KEEP):
                    layer.named.append((layer.index, pattern.kind, found[group]))
