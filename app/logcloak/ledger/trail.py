"""The audit trail of one installation. It moves events from the bus into the ledger and the tiers."""

import time
from collections.abc import Iterator
from functools import cached_property
from typing import Self

from logcloak.base.days import micros
from logcloak.base.times import Clock
from logcloak.config import Config
from logcloak.events.sinks import bus_folder, uses_journal
from logcloak.ledger.bus import Bus, FileBus
from logcloak.ledger.counts import count
from logcloak.ledger.daily_keys import DailyKeys
from logcloak.ledger.intake import Admitted, admit
from logcloak.ledger.journal import JournalBus
from logcloak.ledger.keystore import keystore_for
from logcloak.ledger.ledger import Ledger
from logcloak.ledger.security_tier import SecurityTier
from logcloak.ledger.store import open_store
from logcloak.storage.privatefiles import locked

BATCH = 2000


class Trail:
    """Any number of threads and processes may use one state folder at once."""

    def __init__(self, config: Config, clock: Clock = time.time) -> None:
        self.config, self.clock = config, clock
        self.folder = config.folder("monitor")
        keystore = keystore_for(config)
        self.database = open_store(self.folder)
        self.ledger = Ledger(config, self.database, keystore)
        self.daily_keys = DailyKeys(keystore, self.folder / "days.lock", config.audit.security_days)
        self.security = SecurityTier(self.database, self.daily_keys)
        self.files = FileBus(bus_folder(config))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @cached_property
    def bus(self) -> Bus:
        """Use it only with the ledger's lock held."""
        settings = self.config.audit
        return JournalBus(settings.users, settings.journal_namespace) if uses_journal(self.config) else self.files

    def positions(self) -> dict[str, str]:
        return dict(self.database.query("SELECT source, position FROM positions"))

    def ingest(self) -> bool:
        """Store one batch atomically. True if the batch was full, so that more may be waiting."""
        with locked(self.ledger.lock):
            batch = self.bus.read(self.positions(), BATCH)
            if not batch.positions:
                return False
            now = self.clock()
            with self.ledger.appending() as appender:
                connection, taken = appender.connection, []
                for event in admit(batch.messages, now):
                    if (seq := appender.append(event)) is None:
                        continue
                    taken.append(event)
                    if event.ip:
                        row = (seq, micros(event.at), event.ip)
                        connection.execute("INSERT OR REPLACE INTO prefixes VALUES (?, ?, ?)", row)
                    if event.sealed:
                        self.security.add(connection, seq, event.sealed, now)
                count(connection, taken)
                connection.executemany("INSERT OR REPLACE INTO positions VALUES (?, ?)", batch.positions.items())
            return len(batch.messages) >= BATCH

    def catch_up(self) -> None:
        """Store at least all events that were on the bus when this was called."""
        while self.ingest():
            pass

    def waiting(self, positions: dict[str, str]) -> Iterator[Admitted]:
        """The events that follow `positions`, without storing them. This needs no key."""
        while True:
            with locked(self.ledger.lock):
                batch = self.bus.read(positions, BATCH)
            if not batch.positions:
                return
            positions = positions | batch.positions
            yield from admit(batch.messages, self.clock())

    def close(self) -> None:
        if "bus" in vars(self):
            with locked(self.ledger.lock):
                self.bus.close()
        self.database.close()
