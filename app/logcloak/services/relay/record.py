"""The runs that may use the key, and every request that was sent for them."""

import hashlib
import secrets
import zlib
from dataclasses import dataclass

import msgspec

from logcloak.base.errors import NotFoundError
from logcloak.config import Config
from logcloak.services.relay.refusals import refusal
from logcloak.storage.database import Database
from logcloak.wire.agent import Contents, OpenRun, Sent, Usage

_MIGRATIONS = (
    """
    CREATE TABLE runs (
        id TEXT PRIMARY KEY, conversation TEXT NOT NULL, actor TEXT NOT NULL, client_id TEXT, request_id TEXT,
        digest BLOB NOT NULL UNIQUE, opened REAL NOT NULL, closed INTEGER NOT NULL DEFAULT 0
    );
    CREATE INDEX runs_by_conversation ON runs (conversation);
    CREATE TABLE sent (
        number INTEGER PRIMARY KEY AUTOINCREMENT, run TEXT NOT NULL REFERENCES runs ON DELETE CASCADE,
        at REAL NOT NULL, url TEXT NOT NULL, size INTEGER NOT NULL, status INTEGER, usage BLOB NOT NULL DEFAULT '{}',
        headers BLOB NOT NULL, body BLOB NOT NULL
    );
    CREATE INDEX sent_by_run ON sent (run);
    """,
)
_OF_CONVERSATION = "FROM sent JOIN runs ON runs.id = run WHERE conversation = ?"
# The sandbox ends a run first, with a better message than a refusal here would give.
_GRACE_SECONDS = 15
# Claude Code makes a few calls of its own: it counts tokens, and sums up a context that has grown too long.
_CALLS_PER_TURN = 2


@dataclass(frozen=True)
class Run:
    id: str
    conversation: str
    actor: str
    client_id: str | None
    request_id: str


class Record(Database):
    def __init__(self, config: Config) -> None:
        self._caps = config.model
        # Not named *.db, so that no backup keeps a conversation past its time.
        super().__init__(config.folder("relay") / "sent.sqlite", "record of what was sent", _MIGRATIONS)

    def open_run(self, asked: OpenRun, request_id: str, now: float) -> str:
        ticket = secrets.token_hex(24)
        with self.write() as database:
            database.execute(
                "INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, 0)",
                (asked.run, asked.conversation, asked.actor, asked.client_id, request_id, _digest(ticket), now),
            )
        return ticket

    def close_run(self, run: str) -> None:
        with self.write() as database:
            database.execute("UPDATE runs SET closed = 1 WHERE id = ?", (run,))

    def run_of(self, ticket: str, now: float) -> Run:
        """Raises unless the ticket is that of a question that is being answered."""
        columns = "id, conversation, actor, client_id, request_id, opened, closed"
        rows = self.query(f"SELECT {columns} FROM runs WHERE digest = ?", (_digest(ticket),))
        if not rows:
            raise refusal("ticket", "The relay serves only questions that were asked in logcloak's console.")
        *fields, opened, closed = rows[0]
        run = Run(*fields)
        if closed or now > opened + self._caps.max_seconds + _GRACE_SECONDS:
            raise refusal("ended", "The question that this ticket was for has ended.", run.id)
        return run

    def add(self, run: Run, url: str, headers: dict[str, str], body: bytes, now: float) -> int:
        """Stores the request before it is sent, so that nothing is sent unrecorded."""
        row = (run.id, now, url, len(body), msgspec.json.encode(headers), zlib.compress(body))
        most = _CALLS_PER_TURN * self._caps.max_turns + 2 * self._caps.retries
        with self.write() as database:
            if database.execute("SELECT count(*) FROM sent WHERE run = ?", (run.id,)).fetchone()[0] < most:
                sql = "INSERT INTO sent (run, at, url, size, headers, body) VALUES (?, ?, ?, ?, ?, ?)"
                return database.execute(sql, row).lastrowid or 0
        raise refusal("cap", f"One question may make {most} model calls. Raise model.max_turns for more.", run.id)

    def settle(self, number: int, status: int | None, usage: Usage) -> None:
        with self.write() as database:
            row = (status, msgspec.json.encode(usage), number)
            database.execute("UPDATE sent SET status = ?, usage = ? WHERE number = ?", row)

    def listed(self, conversation: str) -> list[Sent]:
        sql = f"SELECT number, run, at, url, size, status, usage {_OF_CONVERSATION} ORDER BY number"
        return [
            Sent(
                number=n, run=run, at=at, url=url, size=size, status=status, usage=msgspec.json.decode(used, type=Usage)
            )
            for n, run, at, url, size, status, used in self.query(sql, (conversation,))
        ]

    def contents(self, conversation: str, number: int) -> Contents:
        for headers, body in self.query(
            f"SELECT headers, body {_OF_CONVERSATION} AND number = ?", (conversation, number)
        ):
            return Contents(msgspec.json.decode(headers), msgspec.Raw(zlib.decompress(body)))
        raise NotFoundError("No such request is on record for this conversation. It may have expired.")

    def forget(self, conversation: str) -> None:
        self.wipe("DELETE FROM runs WHERE conversation = ?", conversation)

    def expire(self, now: float) -> None:
        self.wipe("DELETE FROM runs WHERE opened <= ?", now - self._caps.keep_days * 86_400)


def _digest(ticket: str) -> bytes:
    return hashlib.sha256(ticket.encode()).digest()
