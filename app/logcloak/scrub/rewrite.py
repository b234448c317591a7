"""Step 6. Writes the texts anew, with a replacement for each finding and every other byte as it was."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain
from operator import attrgetter

from logcloak.scrub.finding import Finding, Identity

Tokenize = Callable[[Sequence[tuple[str, str]]], Sequence[str]]
# The tokens that the store gave before.
Written = dict[tuple[str, str], bytes]

_MOST_WRITTEN = 100_000
_LONGEST_WRITTEN = 128


def texts_for(batches: Iterable[list[Finding]], tokenize: Tokenize, written: Written) -> dict[Identity, bytes]:
    """What to write for each identity. The store is asked once, since each write to it costs a commit."""
    texts: dict[Identity, bytes] = {}
    wanted: list[tuple[str, str]] = []
    for identity in dict.fromkeys(map(attrgetter("identity"), chain.from_iterable(batches))):
        if text := identity if isinstance(identity, bytes) else written.get(identity):
            texts[identity] = text
        elif identity:
            wanted.append(identity)
    for identity, token in zip(wanted, tokenize(wanted) if wanted else (), strict=True):
        texts[identity] = text = token.encode()
        if len(written) >= _MOST_WRITTEN:
            written.clear()
        if len(identity[1]) <= _LONGEST_WRITTEN:
            written[identity] = text
    return texts


def rewrite(
    data: bytes, findings: Iterable[Finding], texts: Mapping[Identity, bytes]
) -> tuple[list[bytes | bytearray], list[Finding]]:
    """Raw text and replacements in turns, and the finding behind each replacement."""
    pieces: list[bytes | bytearray] = []
    made: list[Finding] = []
    done = 0
    listed: set[Identity] = set()
    for finding in findings:
        if not (identity := finding.identity):
            continue
        if finding.end > done:
            # Where two findings overlap, the second replacement follows the first with nothing between.
            quote = finding.quote
            pieces += (data[done : finding.start], quote + texts[identity] + quote if quote else texts[identity])
            made.append(finding)
            done = finding.end
        elif made[-1].kind == "TEXT" and not (made[-1].quote or isinstance(identity, bytes)):
            # The tokens in someone's prose follow its mark, each once.
            if isinstance(pieces[-1], bytes):
                pieces[-1], listed = bytearray(pieces[-1]), set()
            if identity not in listed:
                listed.add(identity)
                pieces[-1] += b" " + texts[identity]
    pieces.append(data[done:])
    return pieces, made
