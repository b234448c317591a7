"""Says which rule made each replacement."""

from collections.abc import Sequence

import msgspec

from logcloak.scrub.finding import REST, Finding
from logcloak.scrub.layer import Layer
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
    layer: Layer, pieces: Sequence[bytes | bytearray], findings: Sequence[Finding]
) -> list[list[Replacement]]:
    """The replacements in each text of the layer, from the output of `rewrite`."""
    found: list[list[Replacement]] = [[] for _ in layer.starts[1:]]
    done = offset = 0
    written = iter(pieces[1::2])
    for finding in findings:
        if not finding.identity or finding.end <= done:
            continue
        piece = next(written)
        layer.select_at(finding.start)
        if done <= layer.start:
            done, offset = layer.start, 0
        start = offset + _characters(layer.data[done : finding.start])
        done, offset = finding.end, offset + _characters(layer.data[done : finding.end])
        kind = finding.identity[0] if isinstance(finding.identity, tuple) else finding.kind
        if kind != KEEP:
            kind = "HIDDEN" if kind == REST else kind
            found[layer.index].append(Replacement(start, offset, kind, finding.rule, finding.certain, piece.decode()))
    return found


def _characters(data: bytes) -> int:
    return len(data.translate(None, _CONTINUATION_BYTES))
