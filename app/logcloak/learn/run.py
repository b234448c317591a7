"""Learns from many files, on every core."""

import gc
import multiprocessing
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool

from logcloak.base.errors import UnavailableError
from logcloak.base.progress import progress
from logcloak.config.policy import Policy
from logcloak.learn import reading, records
from logcloak.learn.files import Source
from logcloak.learn.found import Found
from logcloak.learn.redaction import Redactor
from logcloak.scrub.find.known import Listed
from logcloak.scrub.vocabulary import Vocabulary

_BATCH_BYTES = 512 * 1024
_DEEPEST = 3000


def read_all(sources: Sequence[Source]) -> Found:
    batches = list(_batches(sources))
    found = Found()
    with progress("Reading source", sum(source.size for source in sources)) as advance:
        for batch, part in zip(batches, _results(batches), strict=True):
            found.add(part)
            advance(sum(source.size for source in batch))
    return found


def redacted(found: Found, policy: Policy, known: Listed) -> Vocabulary:
    with progress("Taking out personal values", records.STEPS) as advance:
        phrases = {text for text, _ in (*found.messages, *found.translations, *(one for _, one in found.literals))}
        return records.to_vocabulary(found, Redactor(policy, known, found.identifiers, phrases), advance)


def _batches(sources: Sequence[Source]) -> Iterator[list[Source]]:
    batch, size = [], 0
    for source in sources:
        batch.append(source)
        if (size := size + source.size) >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _results(batches: Sequence[Sequence[Source]]) -> Iterator[Found]:
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    if min(cores, len(batches)) < 2:
        yield from map(_read_batch, batches)
        return
    # Not forked, since the progress bar runs a thread.
    pool = ProcessPoolExecutor(min(cores, len(batches)), multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield from pool.map(_read_batch, batches)
    except BrokenProcessPool:
        raise UnavailableError(
            "A process that read the source died, perhaps for lack of memory. Name smaller folders, one at a time."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # A file makes many small objects that live until its end.
    gc.set_threshold(200_000)


def _read_batch(batch: Sequence[Source]) -> Found:
    found = Found()
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(_DEEPEST)
    try:
        for source in batch:
            found.add(reading.read(source))
    finally:
        sys.setrecursionlimit(limit)
    return found
