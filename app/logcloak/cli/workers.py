"""Spreads the scrubbing of a large input over worker processes, and keeps the order.

A worker is a fork, so it starts at once, with the very rules of its parent. It has one file open, a socket to the
parent, and asks there for every token. So only the parent uses the store and Vault, and only the parent writes.
"""

import gc
import math
import os
import signal
import socket
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from pathlib import Path
from queue import Queue, SimpleQueue
from typing import TYPE_CHECKING, Any, Generic, NoReturn, TypeVar

from logcloak.base.errors import UnavailableError
from logcloak.tokens.store import TokenStore

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

Part = TypeVar("Part")

# Less than this is done before workers would have paid for themselves.
ALONE_BYTES = 2 * 1024 * 1024
# Smaller parts come from a live log, which one process keeps up with.
_TRICKLE_BYTES = 8 * 1024
# Each worker fills caches of its own, and all wait for the one store.
_MOST_BY_DEFAULT = 16
_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


def default_jobs() -> int:
    """One for each core that `taskset` and a container's quota leave us."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, _CPU_QUOTA.read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return min(cores, _MOST_BY_DEFAULT)


class SharedStore:
    """Stands for the token store in a scrubber. In a worker, it passes each call to the parent."""

    def __init__(self, store: TokenStore) -> None:
        self._store = store
        self.parent: Connection | None = None

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return partial(self.call, name)

    def call(self, name: str, *arguments: Any) -> Any:
        if self.parent is None:
            return getattr(self._store, name)(*arguments)
        self.parent.send((name, *arguments))
        return self.parent.recv()


def in_order(
    work: Callable[[Part], bytes], parts: Iterable[Part], size: Callable[[Part], int], store: SharedStore, jobs: int
) -> Generator[bytes, None, None]:
    """The same as `map(work, parts)`, errors included. Close it to end the workers."""
    parts, bulk = iter(parts), 0
    for part in parts:
        yield work(part)
        bulk += size(part) if size(part) >= _TRICKLE_BYTES else 0
        if jobs > 1 and bulk > ALONE_BYTES:
            break
    else:
        return
    pool = _Pool(work, store)
    try:
        yield from pool.results() if pool.start(parts, jobs) else map(work, parts)
    finally:
        pool.stop()


class _Pool(Generic[Part]):
    """One thread reads, and one serves each worker. So a result is given out even while the input is silent."""

    def __init__(self, work: Callable[[Part], bytes], store: SharedStore) -> None:
        self._work = work
        self._store = store
        self._pids: list[int] = []
        self._waiting: SimpleQueue[tuple[Part, Future[bytes]] | None] = SimpleQueue()
        self._ordered: Queue[Future[bytes] | None] = Queue()

    def start(self, parts: Iterator[Part], jobs: int) -> bool:
        """False if the system allows no more processes."""
        # Workers and threads inherit this, so that Ctrl-C reaches the main thread alone.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            # All forks come first: a copy of a lock that a thread holds would never be released.
            workers = []
            with suppress(OSError):
                for _ in range(jobs):
                    workers.append(self._fork())
            # The reader waits here, which bounds the memory when the output is slow.
            self._ordered = Queue(2 * len(workers))
            for worker in workers:
                threading.Thread(target=self._serve, args=(worker,), daemon=True).start()
            if workers:
                threading.Thread(target=self._read, args=(parts,), daemon=True).start()
            return bool(workers)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def results(self) -> Iterator[bytes]:
        return (result.result() for result in iter(self._ordered.get, None))

    def stop(self) -> None:
        for pid in self._pids:
            self._waiting.put(None)
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        for pid in self._pids:
            with suppress(ChildProcessError):
                os.waitpid(pid, 0)

    def _fork(self) -> "Connection":
        from multiprocessing.connection import Connection

        ours, theirs = socket.socketpair()
        with ours, theirs:
            if not (pid := os.fork()):
                self._be_worker(Connection(theirs.detach()))
            self._pids.append(pid)
            return Connection(ours.detach())

    def _be_worker(self, parent: "Connection") -> NoReturn:
        """Ends when the socket closes, as it does however the parent ends."""
        try:
            # Nothing of the parent's may be finalized here, least of all a connection to SQLite.
            gc.freeze()
            os.closerange(0, parent.fileno())
            os.closerange(parent.fileno() + 1, _highest_descriptor() + 1)
            self._store.parent = parent
            while True:
                part = parent.recv()
                try:
                    result = self._work(part)
                except Exception:
                    result = None
                parent.send(result)
        finally:
            os._exit(0)

    def _read(self, parts: Iterator[Part]) -> None:
        result: Future[bytes]
        try:
            for part in parts:
                self._ordered.put(result := Future())
                self._waiting.put((part, result))
        except Exception as error:
            self._ordered.put(result := Future())
            result.set_exception(error)
        else:
            self._ordered.put(None)

    def _serve(self, worker: "Connection") -> None:
        with worker:
            while task := self._waiting.get():
                part, result = task
                try:
                    result.set_result(self._done_by(worker, part))
                except Exception as error:
                    result.set_exception(error)
                    return

    def _done_by(self, worker: "Connection", part: Part) -> bytes:
        reply = _exchange(worker, part)
        while isinstance(reply, tuple):
            reply = _exchange(worker, self._store.call(*reply))
        # The worker met an error. Met again here, it is reported as in one process, with its place and no raw text.
        return reply if isinstance(reply, bytes) else self._work(part)


def _highest_descriptor() -> int:
    """The limit will do, but it can be a billion, and an old kernel closes them one by one."""
    try:
        return max(int(link.name) for link in Path("/dev/fd").iterdir())
    except OSError:
        return os.sysconf("SC_OPEN_MAX")


def _exchange(worker: "Connection", message: object) -> object:
    try:
        worker.send(message)
        return worker.recv()
    except (EOFError, OSError):
        raise UnavailableError(
            "A worker process died, so the output stops short. If memory ran out, pass a smaller --jobs."
        ) from None
