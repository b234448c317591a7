"""The security tier's keys: one secret for each UTC day, made a week ahead and destroyed a week after."""

import hmac
import secrets
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from logcloak.base.days import day_of
from logcloak.base.errors import ConfigError
from logcloak.keys.local import derive_key
from logcloak.ledger.keystore import Keystore
from logcloak.storage.privatefiles import locked

DAYS_AHEAD = 7

_NAME = "day-"
_VERSION = b"\x01"


@dataclass(frozen=True, repr=False)
class DayKey:
    opener: X25519PrivateKey
    cipher: AESGCM
    hashing: bytes

    def pseudonym(self, address: str) -> str:
        return self._hash(b"address ", address)

    def agent_hash(self, agent: str) -> str:
        return self._hash(b"agent ", agent)[:16]

    def _hash(self, domain: bytes, text: str) -> str:
        return hmac.digest(self.hashing, domain + text.encode(), "sha256").hex()[:32]


class DailyKeys:
    def __init__(self, keystore: Keystore, lock: Path, days_kept: int) -> None:
        self._keystore, self._lock, self._kept = keystore, lock, timedelta(days=days_kept)
        self._cache: dict[date, DayKey] = {}

    def first_day(self, now: float) -> date:
        """The oldest day whose key may still exist, so that nothing older than the tier's period can be decrypted."""
        return day_of(now) - self._kept + timedelta(days=1)

    def get(self, day: date, now: float) -> DayKey | None:
        """None once the day has expired, even if its key is yet to be destroyed."""
        if not self.first_day(now) <= day <= day_of(now) + timedelta(days=DAYS_AHEAD):
            return None
        if (key := self._cache.get(day)) is None and (stored := self._keystore.get(f"{_NAME}{day}")) is not None:
            key = self._cache[day] = _day_key(day, stored)
        return key

    def publish(self, now: float) -> dict[date, bytes]:
        """The public keys of today and the week to come."""
        public = {}
        for ahead in range(DAYS_AHEAD + 1):
            day = day_of(now) + timedelta(days=ahead)
            key = self.get(day, now) or self._make(day, now)
            public[day] = key.opener.public_key().public_bytes_raw()
        return public

    def held(self) -> list[date]:
        return [date.fromisoformat(name[len(_NAME) :]) for name in self._keystore.names() if name.startswith(_NAME)]

    def expired(self, now: float) -> list[date]:
        """The days whose keys are due for destruction.

        They are dropped from this process's cache, whoever destroys them.
        """
        first = self.first_day(now)
        self._cache = {day: key for day, key in list(self._cache.items()) if day >= first}
        return [day for day in self.held() if day < first]

    def destroy(self, day: date) -> None:
        self._keystore.destroy(f"{_NAME}{day}")

    def _make(self, day: date, now: float) -> DayKey:
        with locked(self._lock):
            if key := self.get(day, now):
                return key
            stored = _VERSION + secrets.token_bytes(32)
            self._keystore.put(f"{_NAME}{day}", stored)
            key = self._cache[day] = _day_key(day, stored)
            return key


def _day_key(day: date, stored: bytes) -> DayKey:
    if stored[:1] != _VERSION or len(stored) != 33:
        raise ConfigError(
            f"The audit key {_NAME}{day} is damaged, or a newer release made it. "
            "Upgrade logcloak, or delete the key and lose that day's addresses."
        )
    opener, cipher, hashing = (derive_key(stored, f"security tier {use}") for use in ("seal", "store", "hash"))
    return DayKey(X25519PrivateKey.from_private_bytes(opener), AESGCM(cipher), hashing)
