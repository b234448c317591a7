"""Writes a layer's texts anew, with a replacement for each finding and every other byte as it was."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from logcloak.scrub.layer import Layer
from logcloak.scrub.resolve.identity import Identities, Identity, remember
from logcloak.scrub.rules import KEEP

Tokenize = Callable[[Sequence[tuple[str, str]]], Sequence[str]]
# The token that was written for some bytes before, by the kind that they were found as.
Written = defaultdict[str, dict[bytes, bytes]]
# A token that is not known yet: its place among the pieces, its value, and the kind and bytes to remember it by.
_Wanted = tuple[list[bytes], int, tuple[str, str], str, bytes]


def rewrite(layers: Iterable[Layer], identities: Identities, tokenize: Tokenize, written: Written) -> list[bytes]:
    """The data of each layer, separators and all. The store is asked once, since each write to it costs a commit."""
    wanted: list[_Wanted] = []
    drafts = [_draft(layer, identities, written, wanted) for layer in layers]
    tokens = tokenize([identity for _, _, identity, _, _ in wanted]) if wanted else ()
    for (pieces, place, _, kind, raw), token in zip(wanted, tokens, strict=True):
        pieces[place] = token.encode()
        if raw:
            remember(written[kind], raw, pieces[place])
    return list(map(b"".join, drafts))


def _draft(layer: Layer, identities: Identities, written: Written, wanted: list[_Wanted]) -> list[bytes]:
    data = layer.data
    pieces: list[bytes] = []
    done = listed_to = 0
    listed: set[Identity] | None = None  # the tokens after the mark, while the last replacement is prose
    layer.spans.sort()
    for start, minus_end, _, kind, value, quote in layer.spans:
        end = -minus_end
        if start >= done:
            raw = data[start:end]
            if (not value or value == raw) and (token := written[kind].get(raw)):
                pieces += (data[done:start], quote + token + quote if quote else token)
                done, listed = end, None
                continue
        elif end <= done and (listed is None or start < listed_to):
            continue
        else:
            raw = data[start:end]
        identity = identities.of(kind, raw, value)
        if identity is None or (start < done and kind == KEEP):
            continue
        if end > done:
            # Where two findings overlap, the second replacement follows the first with nothing between.
            pieces += (data[done:start], quote)
            done, listed_to = end, start
            listed = set() if kind == "TEXT" and not quote else None
        elif listed is not None:
            listed_to = end
            if isinstance(identity, bytes) or identity in listed:
                continue
            listed.add(identity)
            pieces.append(b" ")
            quote = b""
        if isinstance(identity, bytes):
            pieces += (identity, quote)
        else:
            wanted.append((pieces, len(pieces), identity, kind, b"" if value and value != raw else raw))
            pieces += (b"", quote)
    pieces.append(data[done:])
    return pieces
