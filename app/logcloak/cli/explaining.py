"""The output of `logcloak scrub --explain`: where each replacement is in the raw input, and which rule made it."""

from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import msgspec
from msgspec.structs import asdict, replace

from logcloak.base import marks
from logcloak.scrub.explain import Replacement
from logcloak.scrub.join import without_private_keys
from logcloak.scrub.scrubber import Scrubber

_KEY_RULE = "join.private_key"


class Part(NamedTuple):
    file: str | None
    first_line: int
    raw: bytes
    joined: bytes  # the same lines, in which those of a private key are already hidden


def parts(files: Iterable[tuple[str | None, Iterable[bytes]]]) -> Iterator[Part]:
    """`files` has the name of each, and its blocks of whole lines."""
    places: deque[tuple[str | None, int, bytes]] = deque()

    def noted() -> Iterator[bytes]:
        for name, blocks in files:
            number = 1
            for block in blocks:
                places.append((name, number, block))
                yield block
                number += block.count(b"\n")

    return (Part(*places.popleft(), joined) for joined in without_private_keys(noted()))


def explained(scrubber: Scrubber, part: Part) -> bytes:
    """A line of JSON for each replacement."""
    raws, joined = (block.decode().split("\n")[:-1] for block in (part.raw, part.joined))
    file = {} if part.file is None else {"file": part.file}
    records = [
        {**file, "line": number, **asdict(one)}
        for number, (raw, line, result) in enumerate(
            zip(raws, joined, scrubber.explain(joined), strict=True), part.first_line
        )
        for one in (result.replacements if raw == line else _with_key(raw, line, result.replacements))
    ]
    return msgspec.json.Encoder().encode_lines(records)


def _with_key(raw: str, joined: str, made: Sequence[Replacement]) -> list[Replacement]:
    """`made` are in `joined`. Moves them to their places in `raw`, and adds the pieces of the key."""
    pieces, size = list(_pieces(raw, joined)), len(marks.SECRET)
    shifts = [0, *accumulate(end - start - size for start, end in pieces)]
    starts = [start - shift for (start, _), shift in zip(pieces, shifts, strict=False)]
    moved, covered = [], set[int]()
    for one in made:
        before, through = bisect_right(starts, one.start - size), bisect_left(starts, one.end)
        moved.append(replace(one, start=one.start + shifts[before], end=one.end + shifts[through]))
        covered.update(range(before, through))
    left = (piece for number, piece in enumerate(pieces) if number not in covered)
    moved += (Replacement(start, end, "SECRET", _KEY_RULE, True, marks.SECRET) for start, end in left)
    return sorted(moved, key=lambda one: one.start)


def _pieces(raw: str, joined: str) -> Iterator[tuple[int, int]]:
    """The spans of `raw` for which `joined` has a mark. What follows a piece is no base64, so it shows the end."""
    first, *rest = joined.split(marks.SECRET)
    start = len(first)
    for number, text in enumerate(rest, 1):
        if raw.startswith(marks.SECRET, start):
            end = start + len(marks.SECRET)
        else:
            end = len(raw) - len(text) if number == len(rest) else raw.index(text or marks.SECRET, start + 1)
            yield start, end
        start = end + len(text)
