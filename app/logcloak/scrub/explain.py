"""Says which rule made each replacement."""

from bisect import bisect_right
from collections.abc import Sequence

import msgspec
from msgspec.structs import replace

from logcloak.scrub.finding import REST, Finding
from logcloak.scrub.rules import KEEP

_CONTINUATION_BYTES = bytes(range(0x80, 0xC0))


class Replacement(msgspec.Struct, frozen=True):
    start: int  # in characters of the raw line
    end: int
    kind: str
    rule: str
    certain: bool
    replacement: str  # with the quotes that keep JSON valid, and the tokens that follow [TEXT]


class Explained(msgspec.Struct, frozen=True):
    line: str  # scrubbed
    replacements: list[Replacement]  # in order, and none overlaps another


def replacements(
    data: bytes, starts: Sequence[int], pieces: Sequence[bytes | bytearray], findings: Sequence[Finding]
) -> list[list[Replacement]]:
    """The replacements in each text of a batch, from the output of `rewrite`."""
    found: list[list[Replacement]] = [[] for _ in starts[1:]]
    done = offset = 0
    written = iter(pieces[1::2])
    for finding in findings:
        if not finding.identity or finding.end <= done:
            continue
        piece = next(written)
        index = bisect_right(starts, finding.start) - 1
        if done <= starts[index]:
            done, offset = starts[index], 0
        start = offset + _characters(data[done : finding.start])
        done, offset = finding.end, offset + _characters(data[done : finding.end])
        kind = finding.identity[0] if isinstance(finding.identity, tuple) else finding.kind
        if kind != KEEP:
            kind = "HIDDEN" if kind == REST else kind
            found[index].append(
                Replacement(start, offset, kind, finding.rule, finding.certain, piece.decode(errors="replace"))
            )
    return found


def applied(line: str, made: Sequence[Replacement], start: int = 0, end: int | None = None) -> str:
    """The line, or the stretch of it that holds them, with these replacements."""
    pieces: list[str] = []
    for one in made:
        pieces += (line[start : one.start], one.replacement)
        start = one.end
    return "".join([*pieces, line[start:end]])


def composed(line: str, first: Sequence[Replacement], then: Sequence[Replacement]) -> list[Replacement]:
    """Replacements in the line that do what `first` does, followed by `then` on the result."""
    between, shift = applied(line, first), 0
    # Each with its place in `between`, and by how much it made the line longer. For those of `then`, that is None.
    spans: list[tuple[int, int, int | None, Replacement]] = [(one.start, one.end, None, one) for one in then]
    for one in first:
        growth = len(one.replacement) - (one.end - one.start)
        spans.append((one.start + shift, one.end + shift + growth, growth, one))
        shift += growth
    spans.sort(key=lambda span: span[0], reverse=True)
    made, shift = [], 0
    while spans:
        start, end, _, _ = spans[-1]
        inner, before, named = [], shift, spans[-1][3]
        while spans and spans[-1][0] < end:
            _, reach, grown, one = spans.pop()
            end, shift = max(end, reach), shift + (grown or 0)
            if grown is None:
                inner.append(one)
        text = applied(between, inner, start, end)
        made.append(replace(named, start=start - before, end=end - shift, replacement=text))
    return made


def _characters(data: bytes) -> int:
    return len(data.translate(None, _CONTINUATION_BYTES))
