"""Resolves overlapping findings. The outer one wins, and for the same span the table here decides."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from itertools import compress, count
from operator import attrgetter, eq

from logcloak.scrub.decode.escapes import unescaped
from logcloak.scrub.finding import REST, WITHHELD, Finding
from logcloak.scrub.layer import Layer
from logcloak.scrub.resolve.identity import Identities
from logcloak.scrub.rules import KEEP

_TOKEN = "any other"
# Strongest first. A finding is looked up by its kind, and then by its rule. In one row, kinds go by the alphabet.
PRECEDENCE = (
    (WITHHELD, "question.marked"),  # the kind that a person gives a value overrides any rule
    (KEEP,),
    ("SECRET",),
    ("TEXT",),
    (_TOKEN,),
    ("repeat",),
    ("ENCODED", "shape.lone_name"),
    ("HIDDEN",),
    ("COORD",),
    ("question.repeat", REST),
)
_RANKS = {name: rank for rank, row in enumerate(PRECEDENCE, 1) for name in row}
_TOKEN_RANK = _RANKS[_TOKEN]
_START = attrgetter("start")
_LETTER_OR_DIGIT = re.compile(rb"[A-Za-z0-9\x80-\xfe]")


def _order(finding: Finding) -> tuple[int, int, str, bytes, bytes]:
    kind = finding.kind
    rank = _RANKS.get(kind) or _RANKS.get(finding.rule, _TOKEN_RANK)
    return -finding.end, rank, kind, finding.value, finding.quote


def _sort(findings: list[Finding]) -> list[Finding]:
    """Sort by start. Only findings with the same start need the table, which is several times slower."""
    findings.sort(key=_START)
    starts, last = list(map(_START, findings)), 0
    for first in compress(count(), map(eq, starts, starts[1:])):
        if first >= last:
            last = bisect_right(starts, starts[first], first)
            findings[first:last] = sorted(findings[first:last], key=_order)
    return findings


def resolve(layer: Layer, identities: Identities) -> list[Finding]:
    """The findings that count, in order, each with its identity. Only prose, and what is kept, has others inside."""
    data, remembered = layer.data, identities.remembered
    resolved: list[Finding] = []
    rests: list[Finding] = []
    done = non_prose_end = 0  # where the replacements so far end, and where the last one that is not prose ends
    for finding in _sort(layer.findings):
        start, end, kind = finding.start, finding.end, finding.kind
        # Fast path: most findings overlap nothing and are cached. Marks are never cached, so they never take it.
        if start >= done and not finding.value and (identity := remembered[kind].get(data[start:end])):
            finding.identity = identity
            resolved.append(finding)
            done = non_prose_end = end
            continue
        if start < done and ((end <= done and start < non_prose_end) or kind in (KEEP, REST)):
            continue
        identity = identities.of(kind, data[start:end], finding.value)
        if identity is None:
            continue
        finding.identity = identity
        if identity and kind == REST and not finding.quote:
            rests.append(finding)
            continue
        resolved.append(finding)
        if identity:
            non_prose_end = start if end > done and kind == "TEXT" and not finding.quote else end
            done = max(done, end)
    return merged(resolved, _uncovered(data, rests, resolved, identities)) if rests else resolved


def merged(resolved: list[Finding], more: Iterable[Finding]) -> list[Finding]:
    added = list(more)
    return _sort(resolved + added) if added else resolved


def _uncovered(data: bytes, rests: list[Finding], resolved: list[Finding], identities: Identities) -> Iterator[Finding]:
    """`Ann <ann@example.org>` under `email` keeps its tokens and brackets. Any word beside them is hidden."""
    done = 0
    for rest in rests:
        done, gaps = max(done, rest.start), []
        first, last = (bisect_left(resolved, place, key=_START) for place in (done, rest.end))
        for inner in resolved[first:last]:
            gaps.append((done, inner.start))
            done = max(done, inner.end)
        gaps.append((done, rest.end))
        done = max(done, rest.end)
        for start, end in gaps:
            raw = data[start:end]
            is_telling = (start, end) == (rest.start, rest.end) or _LETTER_OR_DIGIT.search(unescaped(raw))
            if is_telling and (identity := identities.of(REST, raw)):
                yield Finding(start, end, REST, rest.rule, True, identity=identity)
