import json
from contextlib import ExitStack

import pytest

from tests.support.loki import running_loki, stream
from tests.support.modes import config_in
from tests.support.views import SOURCES, at, view_of


def event(email, user_id, ip, msg):
    return json.dumps({"msg": msg, "email": email, "user_id": user_id, "ip": ip, "took": 12})


SHOP = [
    stream(
        {"app": "auth", "env": "prod"},
        (at(1), event("alice@example.org", 480123, "203.0.113.9", "login failed")),
        (at(2), event("bob@example.org", 591234, "198.51.100.7", "login ok")),
        (at(3), event("ALICE@example.org", "480123", "203.0.113.9", "login ok")),
    ),
    stream(
        {"app": "web", "env": "prod"},
        (at(4), "GET /reset?email=alice%40example.org from 203.0.113.9"),
        (at(5), "cart emptied", {"user_id": "480123"}),
    ),
    stream({"app": "sync", "env": "test", "user_id": "480123"}, (at(6), "started"), (at(7), "finished")),
    stream({"app": "sync", "env": "test", "user_id": "591234"}, (at(8), "started")),
]


@pytest.fixture
def config(tmp_path):
    return config_in(tmp_path / "state", "open")


@pytest.fixture(scope="module", params=SOURCES)
def shop(request, tmp_path_factory):
    with view_of(config_in(tmp_path_factory.mktemp("state"), "open"), SHOP, request.param) as asker:
        yield asker


@pytest.fixture
def opened(config):
    """Opens a view of some streams, for the length of the test."""
    with ExitStack() as stack:
        yield lambda streams, source="loki", config=config: stack.enter_context(view_of(config, streams, source))


@pytest.fixture
def loki():
    """The stand-in, whatever LOKI_URL says: these tests read what it was asked, or make it fail."""
    with running_loki(SHOP) as running:
        yield running
