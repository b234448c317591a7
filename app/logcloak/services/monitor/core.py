"""What the monitor's features plug into: the stream of verified events, a schedule, the API and the metrics."""

import logging
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from flask import Flask
from prometheus_client import CollectorRegistry

from logcloak.base.errors import LogcloakError
from logcloak.base.logs import describe
from logcloak.events import emit as audit
from logcloak.ledger.records import Record, verified_after
from logcloak.ledger.store import read_note, write_note
from logcloak.ledger.trail import Trail
from logcloak.storage.database import Database

log = logging.getLogger(__name__)

POLL_SECONDS = 0.25
RETRY_SECONDS = 5.0
# Jobs with a shorter period start afresh with the process.
REMEMBERED_SECONDS = 600
_BATCH = 1000


@dataclass
class Task:
    """`run` returns True if it has more to do at once."""

    name: str
    run: Callable[[], bool]
    pause: float
    # The wait after a failure doubles up to this.
    longest_retry: float = RETRY_SECONDS
    failing: bool = False
    wake: threading.Event = field(default_factory=threading.Event)


class Monitor:
    """Each consumer and each job has a thread of its own, so that a slow or failing one holds up no other."""

    def __init__(self, trail: Trail, app: Flask) -> None:
        self.trail, self.app = trail, app
        self.config, self.clock = trail.config, trail.clock
        self.metrics = CollectorRegistry()
        self.tasks = [Task("ingest", self._ingest, POLL_SECONDS)]
        self._consumers: list[Task] = []
        self._closers: list[Callable[[], None]] = [trail.close]
        self._threads: list[threading.Thread] = []
        self._stopped = threading.Event()

    def consume(self, name: str, handle: Callable[[Sequence[Record]], None], database: Database) -> None:
        """Pass every record to `handle`, in order.

        `handle` runs inside `database.write()`, and its position is saved in the same transaction. So what it writes
        there happens exactly once. If it raises, it gets the same records again.
        """
        with database.write() as connection:
            connection.execute("CREATE TABLE IF NOT EXISTS consumers (name TEXT PRIMARY KEY, seq INTEGER NOT NULL)")

        def run() -> bool:
            # A ledger that was started anew numbers its records from 1 again.
            place = f"{name} {self.trail.ledger.key('identity').hex()[:16]}"
            [(position,)] = database.query("SELECT coalesce(max(seq), 0) FROM consumers WHERE name = ?", (place,))
            records, reached = verified_after(self.trail, position, _BATCH)
            if reached == position:
                return False
            with database.write() as connection:
                handle(records)
                connection.execute("INSERT OR REPLACE INTO consumers VALUES (?, ?)", (place, reached))
            return True

        self._consumers.append(Task(name, run, 4 * POLL_SECONDS))
        self.tasks.append(self._consumers[-1])

    def every(self, name: str, seconds: float, job: Callable[[float], object]) -> None:
        """Run `job(now)` once in each period of the clock, so a daily job runs at 00:00 UTC, or as soon after as the
        monitor is up. If it raises, it is tried again."""
        note, remembered = f"job {name}", seconds >= REMEMBERED_SECONDS
        done = read_note(self.trail.database, note, int) if remembered else None

        def run() -> bool:
            nonlocal done
            now = self.clock()
            if done != (period := int(now // seconds)):
                job(now)
                done = period
                if remembered:
                    write_note(self.trail.database, note, done)
            return False

        self.tasks.append(Task(name, run, min(seconds, 1.0), max(RETRY_SECONDS, min(seconds, 300))))

    def refresh(self) -> None:
        """Let a reader see what has only just happened. While that fails, they still get what the ledger has."""
        with suppress(LogcloakError):
            self._ingest()

    def on_close(self, close: Callable[[], None]) -> None:
        self._closers.append(close)

    def step(self) -> None:
        """With no threads: take in the bus, run what is due, and take in what that emitted. Errors are raised."""
        for task in (*self.tasks, self.tasks[0], *self._consumers):
            while task.run():
                pass

    def start(self) -> None:
        for task in self.tasks:
            self._threads.append(threading.Thread(target=self._repeat, args=(task,), name=task.name, daemon=True))
            self._threads[-1].start()

    def close(self) -> None:
        self._stopped.set()
        for task in self.tasks:
            task.wake.set()
        for thread in self._threads:
            thread.join()
        while self._closers:
            self._closers.pop()()

    def _ingest(self) -> bool:
        newest = "SELECT max(seq) FROM ledger"
        before, more = self.trail.database.query(newest), self.trail.ingest()
        if self.trail.database.query(newest) != before:
            for consumer in self._consumers:
                consumer.wake.set()
        return more

    def _repeat(self, task: Task) -> None:
        retry = 1.0
        while not self._stopped.is_set():
            task.wake.clear()
            audit.reset()
            try:
                more = task.run()
            except Exception as error:
                if not task.failing:
                    log.error(
                        "%s failed, and will be tried again: %s",
                        task.name,
                        describe(error),
                        exc_info=not isinstance(error, LogcloakError),
                    )
                task.failing = True
                self._stopped.wait(retry)
                retry = min(2 * retry, task.longest_retry)
                continue
            if task.failing:
                log.info("%s works again", task.name)
            task.failing, retry = False, 1.0
            if not more and not self._stopped.is_set():
                task.wake.wait(task.pause)
