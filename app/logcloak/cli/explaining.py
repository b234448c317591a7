"""The output of `logcloak scrub --explain`: where each replacement is in the raw input, and which rule made it."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import msgspec
from msgspec.structs import asdict

from logcloak.cli.joining import Block, joined_blocks
from logcloak.cli.wrappers import Bare
from logcloak.scrub.join.records import Joined
from logcloak.scrub.scrubber import Scrubber


class Part(NamedTuple):
    places: list[tuple[str | None, int]]  # the file and the number of each line
    block: Block


def parts(blocks: Iterable[Bare]) -> Iterator[Part]:
    places: deque[tuple[str | None, int]] = deque()

    def noted() -> Iterator[bytes]:
        for block, name, first in blocks:
            places.extend([(name, number) for number in range(first, first + block.count(b"\n"))])
            yield block

    for block in joined_blocks(noted()):
        count = block.count(b"\n") if isinstance(block, bytes) else len(block.lines)
        yield Part([places.popleft() for _ in range(count)], block)


def explained(scrubber: Scrubber, part: Part) -> bytes:
    """A line of JSON for each replacement."""
    block = part.block
    joined = Joined(block.decode().split("\n")[:-1], ()) if isinstance(block, bytes) else block
    records = [
        {**({} if file is None else {"file": file}), "line": number, **asdict(one)}
        for (file, number), result in zip(part.places, scrubber.explain(*joined), strict=True)
        for one in result.replacements
    ]
    return msgspec.json.Encoder().encode_lines(records)
