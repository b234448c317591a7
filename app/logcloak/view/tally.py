"""Counts the tokens in an answer."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain

from logcloak.base import marks
from logcloak.wire import view as wire


def lines_of(answer: wire.Answer) -> Sequence[wire.Line]:
    if isinstance(answer, wire.ContextAnswer):
        return [*answer.before, *answer.at, *answer.after]
    return answer.lines if isinstance(answer, wire.LogAnswer) else ()


def tokens_by_kind(encoded_answer: bytes, kinds: frozenset[str]) -> dict[str, int]:
    # One search for each kind is several times faster than one search for all.
    counts: dict[str, int] = {}
    for kind in sorted(kinds, key=len, reverse=True):
        # The search for ID finds each NATID too.
        longer = sum(count for other, count in counts.items() if other.endswith(kind))
        counts[kind] = len(digits_of(encoded_answer, kind)) - longer
    return {kind: count for kind, count in sorted(counts.items()) if count}


def digits_of(encoded_answer: bytes, kind: str) -> list[bytes]:
    return re.findall(rb"%b_([0-9a-f]{%d})" % (kind.encode(), marks.TOKEN_DIGITS), encoded_answer)


def tokens_beside(token: str, lines: Sequence[wire.Line], kinds: frozenset[str]) -> dict[str, int]:
    """For each other token, how many lines hold it. The most frequent come first."""
    pattern = marks.token_pattern(kinds)
    counts: Counter[str] = Counter()
    for line in lines:
        text = " ".join((line.text, *chain(*line.labels.items(), *line.metadata.items())))
        counts.update(dict.fromkeys((match[0] for match in pattern.finditer(text) if match[0] != token), 1))
    return dict(counts.most_common())
