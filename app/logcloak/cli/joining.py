"""Joins the blocks that `logcloak scrub` reads, and waits only so long for the rest of a record."""

import threading
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, wait

from logcloak.scrub.join.joiner import Joiner
from logcloak.scrub.join.records import Joined

# Lines that each end with a line feed, or lines of which some belong together.
Block = bytes | Joined

# A runtime writes the parts of a line one straight after the other.
PATIENCE_SECONDS = 2.0


def joined_blocks(blocks: Iterable[bytes]) -> Iterator[Block]:
    joiner, blocks = Joiner(), iter(blocks)
    patience = PATIENCE_SECONDS
    try:
        while True:
            if joiner.is_holding:
                coming, since = _next_of(blocks), time.monotonic()
                wait([coming], patience)
                patience -= time.monotonic() - since
                if patience <= 0:
                    yield joiner.flush()
                block = coming.result()
            else:
                block = next(blocks, None)
            if block is None:
                break
            was_holding = joiner.is_holding
            if joiner.passes(block):
                yield block
                continue
            ready = joiner.add(block.decode().split("\n")[:-1])
            if ready.lines or not was_holding:
                patience = PATIENCE_SECONDS
            if ready.lines:
                yield ready if ready.records or was_holding or joiner.is_holding else block
    except Exception:
        # As with any other input that fails halfway, what was read is written first.
        if joiner.is_holding:
            yield joiner.flush()
        raise
    if joiner.is_holding:
        yield joiner.flush()


def size_of(block: Block) -> int:
    return len(block) if isinstance(block, bytes) else sum(map(len, block.lines))


def _next_of(blocks: Iterator[bytes]) -> Future[bytes | None]:
    """Not on an executor, whose thread would keep the command from ending while the input is silent."""
    result: Future[bytes | None] = Future()

    def read() -> None:
        try:
            result.set_result(next(blocks, None))
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=read, daemon=True).start()
    return result
