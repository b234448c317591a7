"""A monitor that detects and alerts, with no threads, and a webhook receiver on loopback."""

from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import msgspec
import pytest

from logcloak.config import Config
from logcloak.events.catalogue.console import ConsoleRequest, LoginFailure
from logcloak.events.catalogue.view import ToolCall
from logcloak.wire import alerts as wire
from tests.support.console import StandIn, stand_in
from tests.support.trail import MonitorHarness, running_harness

ATTACKER = "203.0.113.9"
REQUEST = ConsoleRequest(method="POST", route="/mcp", status=200, duration_ms=1)


def call(**fields):
    known = {"via": "mcp", "schema_hash": None, "arguments_hash": "0", "shape": None, "query_hash": "q"}
    return ToolCall(tool="loki_query", result="complete", duration_ms=1, **known | fields)


def failure(name):
    return LoginFailure(method="password", reason="wrong_password", name_hash=name)


@dataclass
class Watch:
    harness: MonitorHarness
    receiver: StandIn

    def say(self, event, times=1, apart=0, **options):
        for _ in range(times):
            self.harness.say(event, **options)
            self.harness.clock.now += apart

    def agent(self, event, name="bot", **options):
        self.say(event, actor=f"client:{name}", client_id=name, **options)

    def wait(self, seconds=1):
        self.harness.clock.now += seconds
        self.harness.monitor.step()

    def messages(self, kind="alert"):
        self.wait()
        return [request.json for request in self.receiver.sent_to("/hook") if request.json["type"] == kind]

    def rules(self):
        return [message["rule"] for message in self.messages()]

    def ask(self, kind, *roles, **fields) -> Any:
        body = {"caller": {"actor": "sam", "roles": roles}, **fields}
        return self.harness.monitor.app.test_client().post(wire.ROUTES[kind], json=body)

    def get(self, path):
        return self.harness.monitor.app.test_client().get(path)


@contextmanager
def watching(config, clock=None, **tables):
    """`tables` are those of the config file. `RECEIVER` in them becomes the receiver's address."""
    with stand_in() as receiver:
        receiver.answers["/hook"] = {}
        tables["alerts"] = {"webhook": "http://RECEIVER/hook", **tables.get("alerts", {})}
        text = msgspec.json.encode({"state": config.state, **tables}).replace(b"RECEIVER", receiver.address.encode())
        with running_harness(msgspec.json.decode(text, type=Config), clock, ("host", "metrics", "watch")) as harness:
            yield Watch(harness, receiver)


@pytest.fixture
def watch(config):
    with watching(config) as running:
        yield running
