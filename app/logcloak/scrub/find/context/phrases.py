"""Runs the built-in patterns, each at the place where its `after` ends."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from logcloak.scrub.find.context.bare import end_of_name
from logcloak.scrub.find.values import take
from logcloak.scrub.layer import Layer
from logcloak.scrub.rules import Pattern
from logcloak.scrub.words import is_everyday

_FREE_BYTES = 64


def cues(patterns: Iterable[Pattern]) -> dict[str, Callable[[Layer, int], None]]:
    by_cue = defaultdict(list)
    for pattern in patterns:
        by_cue[pattern.cue].append(pattern)
    return {cue: _trying(alike) for cue, alike in by_cue.items()}


def _trying(patterns: Sequence[Pattern]) -> Callable[[Layer, int], None]:
    def on_hit(layer: Layer, position: int) -> None:
        for pattern in patterns:
            found = pattern.regex.match(layer.data, position, layer.end)
            if found is None:
                continue
            whole = found[0]
            if len(whole) > _FREE_BYTES:
                layer.spend(len(whole))
            spans = (found.regs[1:] or found.regs) if pattern.has_several else (found.span(found.lastindex or 0),)
            for start, end in spans:
                if start == position < end and whole.istitle() and pattern.kind == "USER" and not is_everyday(whole):
                    end = end_of_name(layer.data, end, layer.end)
                take(layer, pattern, start, end, layer.quote_for(start, end) if whole.isdigit() else b"")

    return on_hit
