"""A monitor with no threads, on a clock that the test moves. Import the `harness` fixture, or use `running_harness`.

harness.say(LoginFailure(...), address="203.0.113.9", actor="ana")   # as the service that may emit it
harness.monitor.step()                                               # take it in, and run what is due
harness.clock.now += DAY
"""

import json
import logging
import sqlite3
import subprocess
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any

import msgspec
import pytest
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PublicKey

from logcloak.base.days import day_of
from logcloak.config import Config
from logcloak.events import emit
from logcloak.events.catalogue import catalogue
from logcloak.events.catalogue.console import Logout
from logcloak.events.event import Event
from logcloak.events.seal import Client, parse_address, prefix_of, seal
from logcloak.events.sinks import FileSink, bus_folder
from logcloak.ledger.records import search
from logcloak.ledger.trail import Trail
from logcloak.services.monitor.app import build
from logcloak.services.monitor.core import Monitor
from logcloak.wire import monitor as wire
from tests.support.timing import Clock

AUDIT_FEATURES = ("compliance", "ledger", "metrics", "security", "settings")
# An event that is kept for three years.
ORDINARY = Logout(reason="requested")


class EveryService(FileSink):
    """One test process stands in for all six, so each event is written as a service that may emit it."""

    def emit(self, record: logging.LogRecord) -> None:
        fields = json.loads(record.getMessage())
        fields["service"] = catalogue()[fields["event"]].spec.services[0]
        line = json.dumps(fields, separators=(",", ":"))
        super().emit(logging.makeLogRecord({"msg": line, "created": record.created}))


@dataclass
class MonitorHarness:
    monitor: Monitor
    clock: Clock

    @property
    def trail(self) -> Trail:
        return self.monitor.trail

    def say(self, event: Event = ORDINARY, address: str | None = None, agent: str = "curl/8", **options: Any) -> None:
        emit.reset()
        if address:
            day = day_of(self.clock.now)
            key = X25519PublicKey.from_public_bytes(self.trail.daily_keys.publish(self.clock.now)[day])
            options |= {"ip": prefix_of(parse_address(address)), "sealed": seal(Client(address, agent), day, key)}
        emit.emit(event, **{"at": self.clock.now, **options})

    def records(self, event: str | None = None) -> list[dict[str, Any]]:
        self.trail.catch_up()
        return list(search(self.trail, wire.Filter(event=event), with_prefix=True))

    def ask(self, kind: type[wire.Request], *roles: str, **fields: Any) -> Any:
        """The monitor's response to a request from "sam", who has these roles."""
        body = msgspec.json.encode({"caller": {"actor": "sam", "roles": roles}, **fields})
        return self.monitor.app.test_client().post(wire.ROUTES[kind], data=body, buffered=True)

    def tamper(self, script: str) -> None:
        with closing(sqlite3.connect(self.trail.database.path)) as connection:
            connection.executescript(script)

    def on_disk(self) -> bytes:
        """Every byte in the state folder. Another process reads, as closing a database's file drops its locks."""
        archive = ["tar", "-cf", "-", "-C", str(self.trail.config.state_dir), "."]
        return subprocess.run(archive, capture_output=True, check=True).stdout


@contextmanager
def running_harness(
    config: Config, clock: Clock | None = None, features: Collection[str] = AUDIT_FEATURES
) -> Iterator[MonitorHarness]:
    sink, clock = EveryService(bus_folder(config)), clock or Clock()
    emit.logger.addHandler(sink)
    try:
        with closing(build(config, clock, features)) as monitor:
            yield MonitorHarness(monitor, clock)
    finally:
        emit.logger.removeHandler(sink)
        emit.reset()


@pytest.fixture
def harness(config: Config) -> Iterator[MonitorHarness]:
    with running_harness(config) as running:
        yield running
