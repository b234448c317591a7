"""The base for the monitor's features: the stream of verified events, a schedule, the API and the metrics."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from flask import Flask
from prometheus_client import CollectorRegistry

from logcloak.base.errors import LogcloakError
from logcloak.ledger.records import Record, verified_after
from logcloak.ledger.store import read_note, write_note
from logcloak.ledger.trail import Trail
from logcloak.services.jobs import Job, Scheduler
from logcloak.storage.database import Database

Shared = TypeVar("Shared")

POLL_SECONDS = 0.25
RETRY_SECONDS = 5.0
# Jobs with a shorter period start afresh with the process.
REMEMBERED_SECONDS = 600
_BATCH = 1000


class Monitor:
    def __init__(self, trail: Trail, app: Flask) -> None:
        self.trail, self.app = trail, app
        self.config, self.clock = trail.config, trail.clock
        self.metrics = CollectorRegistry()
        self._scheduler = Scheduler(self.clock)
        self.jobs = self._scheduler.jobs
        self.poll("ingest", self._ingest, POLL_SECONDS)
        self._consumers: list[Job] = []
        self._closers: list[Callable[[], None]] = [trail.close]
        self._shared: dict[object, Any] = {}

    def shared(self, make: Callable[["Monitor"], Shared]) -> Shared:
        """The result of `make(monitor)`, made once. For state that a feature's routes and jobs both use."""
        if make not in self._shared:
            self._shared[make] = make(self)
        made: Shared = self._shared[make]
        return made

    def poll(self, name: str, run: Callable[[], bool], pause: float) -> Job:
        """Call `run` until it returns False, and again after each `pause`."""
        self.jobs.append(Job(name, lambda _: run(), pause, retry=1, longest_retry=RETRY_SECONDS))
        return self.jobs[-1]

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

        self._consumers.append(self.poll(name, run, 4 * POLL_SECONDS))

    def every(self, name: str, seconds: float, job: Callable[[float], object]) -> None:
        """Run `job(now)` once in each period of the clock, so a daily job runs at 00:00 UTC, or as soon after as the
        monitor is up. If it raises, it is tried again."""
        note, remembered = f"job {name}", seconds >= REMEMBERED_SECONDS
        done = read_note(self.trail.database, note, int) if remembered else None

        def run(now: float) -> None:
            nonlocal done
            if done != (period := int(now // seconds)):
                job(now)
                done = period
                if remembered:
                    write_note(self.trail.database, note, done)

        longest_retry = max(RETRY_SECONDS, min(seconds, 300))
        self.jobs.append(Job(name, run, min(seconds, 1.0), retry=1, longest_retry=longest_retry))

    def refresh(self) -> None:
        """Ingest new events before a read. If that fails, the reader still gets what the ledger has."""
        with suppress(LogcloakError):
            self._ingest()

    def on_close(self, close: Callable[[], None]) -> None:
        self._closers.append(close)

    def step(self) -> None:
        """With no threads: ingest events, run the jobs that are due, and ingest their events. Errors are raised."""
        for job in (*self.jobs, self.jobs[0], *self._consumers):
            while job.run(self.clock()):
                pass

    def start(self) -> None:
        self._scheduler.start()

    def close(self) -> None:
        self._scheduler.stop()
        while self._closers:
            self._closers.pop()()

    def _ingest(self) -> bool:
        newest = "SELECT max(seq) FROM ledger"
        before, more = self.trail.database.query(newest), self.trail.ingest()
        if self.trail.database.query(newest) != before:
            for consumer in self._consumers:
                consumer.wake.set()
        return more
