"""Puts a client's address on audit events: its prefix in the clear, and the whole of it sealed for the monitor."""

import logging
import time
from contextlib import suppress
from datetime import date, timedelta

import msgspec
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PublicKey

from logcloak.base.days import HOUR, day_of
from logcloak.base.errors import LogcloakError
from logcloak.base.times import Clock
from logcloak.config import Config
from logcloak.events import emit as audit
from logcloak.events.seal import Client, parse_address, prefix_of, seal
from logcloak.services.console.admission.caller import caller
from logcloak.services.jobs import Job
from logcloak.services.peer import Peer
from logcloak.storage.privatefiles import replace_private
from logcloak.wire.monitor import PUBLIC_KEYS, PublicKeys

log = logging.getLogger(__name__)

_RETRY_SECONDS = 2


class Sealer:
    """Holds a week of public keys, on disk too, so that the monitor may be down for that long."""

    def __init__(self, config: Config, clock: Clock = time.time) -> None:
        self._clock = clock
        self._monitor = Peer(config.address("monitor"), "monitor", timeout=2)
        self._cache = config.folder("console") / "address-keys.json"
        self._keys: dict[date, X25519PublicKey] = {}
        self._failures = 0
        self._next_try = 0.0
        # It is only a cache: if it is damaged, the monitor has the keys.
        with suppress(OSError, ValueError, msgspec.DecodeError):
            self._load_keys(msgspec.json.decode(self._cache.read_bytes(), type=PublicKeys))

    def refresh_job(self) -> Job:
        # The monitor may be down for days before that matters, so `_refresh_or_warn` decides when to log.
        return Job("address keys", self._refresh_or_warn, pause=HOUR, retry=_RETRY_SECONDS, expected=(LogcloakError,))

    def bind_caller(self) -> None:
        self.bind(str(caller().address), caller().user_agent)

    def refresh(self) -> None:
        published = self._monitor.call(PUBLIC_KEYS, None, PublicKeys)
        self._load_keys(published)
        replace_private(self._cache, msgspec.json.encode(published))

    def bind(self, address: str | None, user_agent: str | None) -> None:
        """Attach a client to the current request's events. With no key for today, only the prefix is recorded."""
        try:
            parsed = parse_address(address or "")
        except ValueError:
            audit.bind(ip=None, sealed=None)
            return
        today = day_of(self._clock())
        if today not in self._keys and time.monotonic() >= self._next_try:
            self._next_try = time.monotonic() + 5 * _RETRY_SECONDS
            with suppress(LogcloakError):
                self.refresh()
        key = self._keys.get(today)
        sealed = None if key is None else seal(Client(str(parsed), user_agent or ""), today, key)
        audit.bind(ip=prefix_of(parsed), sealed=sealed)

    def _load_keys(self, published: PublicKeys) -> None:
        self._keys = {day: X25519PublicKey.from_public_bytes(key) for day, key in published.keys.items()}

    def _refresh_or_warn(self, now: float) -> None:
        try:
            self.refresh()
        except LogcloakError as error:
            self._failures += 1
            # After a minute of failures, and then once an hour.
            if self._failures % 1800 == 30 and day_of(now) + timedelta(days=1) not in self._keys:
                log.warning("The keys that seal client addresses run out within a day: %s", error)
            raise
        self._failures = 0
