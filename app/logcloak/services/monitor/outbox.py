"""Messages for one receiver, kept on disk until it has taken them. A message may arrive twice, and is never lost."""

import logging
from collections.abc import Callable, Sequence

from logcloak.base.days import DAY, HOUR
from logcloak.base.errors import LogcloakError, UpstreamError
from logcloak.services.monitor.core import Monitor
from logcloak.storage.database import Database
from logcloak.wire.alerts import OutboxHealth

log = logging.getLogger(__name__)

# Short, so that what waited arrives soon after the receiver is back.
LONGEST_WAIT = 20
POLL_SECONDS = 0.5

# For the migrations of the database that holds an outbox. Several outboxes can share one.
OUTBOX_TABLES = """
    CREATE TABLE outbox (
        id INTEGER PRIMARY KEY,
        receiver TEXT NOT NULL,
        at REAL NOT NULL,
        body BLOB NOT NULL,
        restricted INTEGER NOT NULL,
        refusals INTEGER NOT NULL DEFAULT 0,
        due REAL NOT NULL DEFAULT 0
    );
    CREATE INDEX outbox_by_receiver ON outbox (receiver, id);
    CREATE TABLE receivers (
        name TEXT PRIMARY KEY,
        delivered INTEGER NOT NULL DEFAULT 0,
        expired INTEGER NOT NULL DEFAULT 0,
        last_delivery REAL
    );
"""

Send = Callable[[Sequence[bytes]], None]


class RefusedError(Exception):
    """The receiver is up, and will not take this message. It is tried again later, and holds up no other."""


class Outbox:
    """`send` gets up to `batch` messages, oldest first, and raises unless the receiver took them all.

    The text of a RefusedError or a LogcloakError is shown to operators, so it must hold no secret.
    """

    def __init__(self, monitor: Monitor, database: Database, group: str, name: str, send: Send, batch: int = 1) -> None:
        self.group, self.name = group, name
        self._key = f"{group} {name}"
        self._database, self._send, self._batch, self._clock = database, send, batch, monitor.clock
        self._keep = monitor.config.audit.operational_days * DAY
        self._failures, self._next_try = 0, 0.0
        self._problem: str | None = None
        self._refusal = "The receiver refused a message."
        with database.write() as connection:
            connection.execute("INSERT OR IGNORE INTO receivers (name) VALUES (?)", (self._key,))
        monitor.poll(f"outbox {self._key}", self._deliver, POLL_SECONDS)
        monitor.every(f"outbox {self._key} expiry", HOUR, self._expire)
        outboxes(monitor).append(self)

    def put(self, *bodies: bytes, restricted: bool = False) -> None:
        """Joins the caller's transaction. `health` leaves a restricted message out, so that no count betrays it."""
        with self._database.write() as connection:
            connection.executemany(
                "INSERT INTO outbox (receiver, at, body, restricted) VALUES (?, ?, ?, ?)",
                [(self._key, self._clock(), body, restricted) for body in bodies],
            )

    def health(self, *, with_restricted: bool = False) -> OutboxHealth:
        [(waiting, oldest, refusals)] = self._database.query(
            "SELECT count(*), min(at), max(refusals) FROM outbox WHERE receiver = ? AND restricted <= ?",
            (self._key, with_restricted),
        )
        [(delivered, expired, last)] = self._database.query(
            "SELECT delivered, expired, last_delivery FROM receivers WHERE name = ?", (self._key,)
        )
        problem = (self._problem or (self._refusal if refusals else None)) if waiting else None
        return OutboxHealth(self.group, self.name, waiting, oldest, delivered, expired, last, problem)

    def _deliver(self) -> bool:
        now = self._clock()
        # The lower bound is for a clock that was set back.
        if self._next_try - LONGEST_WAIT <= now < self._next_try:
            return False
        rows = self._database.query(
            "SELECT id, body, restricted, refusals FROM outbox WHERE receiver = ? AND due <= ? ORDER BY id LIMIT ?",
            (self._key, now, self._batch),
        )
        if not rows:
            return False
        # One message may have spoilt a whole batch, so those of a refused batch go alone.
        rows = rows[:1] if rows[0][3] else [row for row in rows if not row[3]]
        try:
            self._send([row[1] for row in rows])
        except RefusedError as refusal:
            self._note(refusal)
            self._refusal = str(refusal)
            due = 0 if len(rows) > 1 else now + min(LONGEST_WAIT * 2 ** min(rows[0][3], 10), HOUR)
            with self._database.write() as connection:
                update = "UPDATE outbox SET refusals = refusals + 1, due = ? WHERE id = ?"
                connection.executemany(update, [(due, row[0]) for row in rows])
            return True
        except Exception as error:
            self._note(error)
            self._next_try = self._clock() + min(2**self._failures, LONGEST_WAIT)
            self._failures = min(self._failures + 1, 10)
            return False
        self._failures, self._problem = 0, None
        with self._database.write() as connection:
            connection.executemany("DELETE FROM outbox WHERE id = ?", [(row[0],) for row in rows])
            if counted := sum(not row[2] for row in rows):
                update = "UPDATE receivers SET delivered = delivered + ?, last_delivery = ? WHERE name = ?"
                connection.execute(update, (counted, now, self._key))
        return True

    def _note(self, error: Exception) -> None:
        # A library's own message can quote the URL, which may be the secret.
        problem = str(error) if isinstance(error, RefusedError | LogcloakError) else type(error).__name__
        if problem != self._problem:
            log.warning("Delivery to %s failed, and will be tried again: %s", self._key, problem)
        self._problem = problem

    def _expire(self, now: float) -> None:
        """A message can name a network, which the operational tier may keep only so long."""
        with self._database.write() as connection:
            delete = "DELETE FROM outbox WHERE receiver = ? AND at < ? RETURNING restricted"
            if gone := sum(not row[0] for row in connection.execute(delete, (self._key, now - self._keep))):
                connection.execute("UPDATE receivers SET expired = expired + ? WHERE name = ?", (gone, self._key))
                log.error("%d messages for %s were never taken, and have expired", gone, self._key)


def outboxes(monitor: Monitor) -> list[Outbox]:
    """All of a monitor's outboxes, for the dashboard and the metrics."""
    found: list[Outbox] = monitor.app.extensions.setdefault("outboxes", [])
    return found


def check_status(status: int) -> None:
    """Raise what an HTTP status means for a message."""
    if status in (400, 413, 415, 422):
        raise RefusedError(f"The receiver refused a message with HTTP {status}.")
    if not 200 <= status < 300:
        raise UpstreamError(f"The receiver answered HTTP {status}. Check its URL and credentials.")
