"""The security tier: who was behind an event, as a pseudonym that lasts a day, encrypted under that day's key."""

import secrets
import sqlite3
from collections.abc import Iterator
from datetime import date

import msgspec
from cryptography.exceptions import InvalidTag

from logcloak.events.seal import sealed_on, unseal
from logcloak.ledger.daily_keys import DailyKeys
from logcloak.storage.database import Database


class Visitor(msgspec.Struct, frozen=True, array_like=True):
    pseudonym: str
    agent_hash: str
    address: str
    agent: str

    def __repr__(self) -> str:
        return f"<Visitor {self.pseudonym}>"


class SecurityTier:
    def __init__(self, database: Database, keys: DailyKeys) -> None:
        self._database, self._keys = database, keys

    def add(self, connection: sqlite3.Connection, seq: int, sealed: str, now: float) -> None:
        """Does nothing if the day's key is gone, or the sealed field cannot be decrypted."""
        try:
            day = sealed_on(sealed)
            if (key := self._keys.get(day, now)) is None:
                return
            client = unseal(sealed, key.opener)
        except ValueError:
            return
        visitor = Visitor(key.pseudonym(client.address), key.agent_hash(client.agent), client.address, client.agent)
        nonce = secrets.token_bytes(12)
        plain = msgspec.json.encode(visitor)
        # Padded, or its length would tell clients apart after the key is gone.
        box = nonce + key.cipher.encrypt(nonce, plain.ljust(-(-len(plain) // 320) * 320), b"%d" % seq)
        connection.execute("INSERT OR REPLACE INTO sightings VALUES (?, ?, ?)", (seq, day.isoformat(), box))

    def visitor(self, seq: int, now: float) -> Visitor | None:
        return next((visitor for _, visitor in self.between(seq, seq, now)), None)

    def between(self, first: int, last: int, now: float) -> Iterator[tuple[int, Visitor]]:
        """Newest first."""
        select = "SELECT seq, day, box FROM sightings WHERE seq BETWEEN ? AND ? ORDER BY seq DESC LIMIT 1000"
        while rows := self._database.query(select, (first, last)):
            keys = {day: self._keys.get(date.fromisoformat(day), now) for day in {row[1] for row in rows}}
            for seq, day, box in rows:
                if (key := keys[day]) is not None:
                    try:
                        plain = key.cipher.decrypt(box[:12], box[12:], b"%d" % seq)
                    except InvalidTag:
                        continue
                    yield seq, msgspec.json.decode(plain, type=Visitor)
            last = rows[-1][0] - 1
