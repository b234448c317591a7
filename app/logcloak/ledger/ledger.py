"""The hash-chained ledger: appending, verifying and expiring."""

import secrets
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import cast

import msgspec
from msgspec.structs import replace

from logcloak.base.days import micros
from logcloak.base.errors import ConfigError
from logcloak.config import Config
from logcloak.config.keys import ProviderName
from logcloak.keys.local import derive_key
from logcloak.keys.provider import provider_for
from logcloak.ledger.chain import Anchor, Checkpoint, Fault, Head, record_mac, sign
from logcloak.ledger.checkpoints import Checkpoints
from logcloak.ledger.intake import Admitted
from logcloak.ledger.keystore import Keystore
from logcloak.ledger.store import read_note, write_note
from logcloak.ledger.verify import MAX_FAULTS, ROW, Row, Verdict, Walk, ends_not_held, faults_in
from logcloak.storage.database import Database
from logcloak.storage.privatefiles import locked

CHAINS = ("security", "standard", "operational", "debug")
_EXPIRED_AT_ONCE = 20_000


class Appender:
    def __init__(self, key: bytes, connection: sqlite3.Connection, heads: dict[str, Head]) -> None:
        self._key, self.connection, self.heads = key, connection, heads
        self._seq = max((head.seq for head in heads.values()), default=0)

    def append(self, event: Admitted) -> int | None:
        """The record's number, or None if the ledger has this event already."""
        if self.connection.execute("SELECT 1 FROM ledger WHERE uid = ?", (event.uid,)).fetchone():
            return None
        self._seq += 1
        head = self.heads.get(event.chain, Head())
        body = msgspec.json.encode(event.body).decode()
        columns = (self._seq, event.chain, head.seq, micros(event.at), event.body["event"], event.uid, body)
        mac = record_mac(self._key, head.mac, "\n".join(map(str, columns)).encode())
        self.connection.execute("INSERT INTO ledger VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", (*columns, head.mac, mac))
        self.heads[event.chain] = Head(self._seq, mac)
        return self._seq


class Ledger:
    """Writers must hold `lock`."""

    def __init__(self, config: Config, database: Database, keystore: Keystore) -> None:
        self._config, self._database = config, database
        self._checkpoints = Checkpoints(config, keystore)
        self._secret: bytes | None = None
        self.lock = config.folder("monitor") / "ledger.lock"

    def key(self, use: str = "chain") -> bytes:
        """The first call may store a new key, so it must not be inside a transaction that could be undone."""
        self._secret = self._secret or self._unwrap() or self._create()
        return derive_key(self._secret, f"ledger {use}")

    @contextmanager
    def appending(self) -> Iterator[Appender]:
        """Commit one transaction, then the checkpoint.

        A crash in between leaves records past the checkpoint, which is valid.
        """
        key = self.key()
        checkpoint = self._checkpoints.read(key)
        with self._database.write() as connection:
            # If the last records were deleted, continue from the checkpoint, so that the gap stays detectable.
            heads = Walk(key, connection).heads | self._ends(connection)
            heads |= {chain: end for chain, end in checkpoint.heads.items() if end.seq >= heads.get(chain, end).seq}
            appender = Appender(key, connection, heads)
            yield appender
        self._checkpoints.write(key, replace(checkpoint, heads=appender.heads))

    def verify(self, now: float, advance: Callable[[float], None] = lambda _: None) -> Verdict:
        key = self.key()
        # Read before the snapshot, so that they cannot be ahead of it.
        deposit, checkpoint = self._checkpoints.read_deposit(key), self._checkpoints.read(key)
        with self._database.read() as connection:
            found = islice(faults_in(key, connection, (checkpoint, deposit), advance), MAX_FAULTS)
            faults = list({fault.identity: fault for fault in found}.values())
            records, newest = connection.execute("SELECT count(*), coalesce(max(seq), 0) FROM ledger").fetchone()
        known = set(checkpoint.acknowledged)
        return Verdict(
            now,
            records,
            newest,
            [fault for fault in faults if fault.identity not in known],
            [fault for fault in faults if fault.identity in known],
        )

    def deposit(self) -> dict[str, Head]:
        """Copy the checkpoint to the key store, keeping any fault that the previous copy reveals."""
        key = self.key()
        with locked(self.lock):
            old, checkpoint = self._checkpoints.read_deposit(key), self._checkpoints.read(key)
            if old.heads != checkpoint.heads or old.faults:
                with self._database.read() as connection:
                    walk = Walk(key, connection)
                    walk.heads |= self._ends(connection)
                    found = [*checkpoint.faults, *old.faults, *ends_not_held(walk, connection, old)]
                faults = tuple({fault.identity: fault for fault in found}.values())
                self._checkpoints.write(key, replace(checkpoint, faults=faults))
                self._checkpoints.write_deposit(key, Checkpoint(checkpoint.heads))
        return checkpoint.heads

    def acknowledge(self, now: float, record: Callable[[list[Fault]], None]) -> list[Fault]:
        """Acknowledge the current faults, so that only new ones fail verification.

        `record` is called with them first.
        """
        # These two calls give a lost checkpoint's fault a stable identity.
        with locked(self.lock), self.appending():
            pass
        self.deposit()
        verdict = self.verify(now)
        if len(verdict.faults) + len(verdict.acknowledged) >= MAX_FAULTS - len(CHAINS):
            raise ConfigError(
                "The ledger has too many faults to list. Keep a copy of it, and restore it from a backup."
            )
        if verdict.faults:
            record(verdict.faults)
            with locked(self.lock):
                checkpoint = self._checkpoints.read(self.key())
                known = tuple(fault.identity for fault in (*verdict.acknowledged, *verdict.faults))
                self._checkpoints.write(self.key(), replace(checkpoint, acknowledged=known))
        return verdict.faults

    def expire(self, chain: str, cutoff: float) -> int:
        """Delete some of a chain's records from before `cutoff`. It stops at a fault, which deleting would hide."""
        key = self.key()
        known = self._checkpoints.read(key).acknowledged
        with self._database.write() as connection:
            walk, last = Walk(key, connection), None
            select = f"SELECT {ROW} FROM ledger WHERE chain = ? ORDER BY seq LIMIT {_EXPIRED_AT_ONCE}"
            for row in map(Row._make, connection.execute(select, (chain,)).fetchall()):
                fault = walk.step(row)
                if fault and fault.identity not in known:
                    break
                # An altered record's time cannot be trusted, so it expires with the first valid record after it.
                if row.seq not in walk.altered:
                    if row.at >= micros(cutoff):
                        break
                    last = Head(row.seq, row.mac)
            if last is None:
                return 0
            connection.execute("INSERT OR REPLACE INTO anchors VALUES (?, ?)", (chain, sign(key, Anchor(chain, last))))
            return connection.execute("DELETE FROM ledger WHERE chain = ? AND seq <= ?", (chain, last.seq)).rowcount

    def _ends(self, connection: sqlite3.Connection) -> dict[str, Head]:
        select = "SELECT seq, CAST(mac AS BLOB) FROM ledger WHERE chain = ? ORDER BY seq DESC LIMIT 1"
        return {chain: Head(*row) for chain in CHAINS for row in connection.execute(select, (chain,)).fetchall()}

    def _unwrap(self) -> bytes | None:
        wrapped = read_note(self._database, "key", str)
        if wrapped is None:
            return None
        config, maker = self._config, wrapped.partition(":")[0]
        # The first command to touch the ledger may have run without the environment that the others have.
        if config.keys.provider is None and config.keys.vault is None and maker in ("file", "environment"):
            config = replace(config, keys=replace(config.keys, provider=cast(ProviderName, maker)))
        return provider_for(config, "monitor").unwrap(wrapped)

    def _create(self) -> bytes:
        with self._database.write():
            if secret := self._unwrap():
                return secret
            if self._database.query("SELECT 1 FROM ledger LIMIT 1"):
                raise ConfigError(f"The ledger ({self._database.path}) has lost its key. Restore it from a backup.")
            secret = secrets.token_bytes(32)
            wrapped = provider_for(self._config, "monitor").wrap(secret)
            self._checkpoints.begin(derive_key(secret, "ledger chain"))
            write_note(self._database, "key", wrapped)
            return secret
