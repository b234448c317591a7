import json

import pytest

from logcloak.events import emit
from logcloak.events.catalogue.view import ToolTimeout
from logcloak.ledger.bus import Message
from logcloak.ledger.intake import admit
from tests.support.timing import NOON
from tests.support.trail import ORDINARY


def message(services=None, received=None, of=ORDINARY, **changes):
    line = json.dumps(json.loads(emit.render(of, "console", NOON)) | changes).encode()
    return Message(line, "uid 7", None if services is None else frozenset(services), received)


def only(*messages):
    [event] = admit(messages, NOON)
    return event


@pytest.mark.parametrize(
    ("sent", "reason"),
    [
        (message([]), "sender is not the service that it names"),
        (message([], service="cli"), "sender is not the service that it names"),
        (message(["sandbox"]), "sender is not the service that it names"),
        (message(["sandbox"], service="sandbox"), "not this service's event"),
        (message(["sandbox"], service="cli"), "not this service's event"),
        (message(event="hunter2"), "unknown event"),
        (message(reason="hunter2"), "fields do not fit the catalogue"),
        (message(ts="hunter2"), "malformed"),
        (message(ts="2026-03-10T12:00:00"), "malformed"),
        (message(ts="9999-12-31T23:59:59-23:00"), "malformed"),
        (message(event_id="a\nhunter2"), "malformed"),
        (message(severity="hunter2"), "malformed"),
        (Message(b"\xff hunter2", "uid 7"), "malformed"),
        (Message(b'{"ts":"\xff hunter2"}', "uid 7"), "malformed"),
        (Message(b"[" * 100_000, "uid 7"), "malformed"),
    ],
)
def test_what_is_not_a_sender_s_own_event_is_rejected_on_record_without_its_text(sent, reason):
    body = only(sent, sent).body
    assert (body["event"], body["reason"], body["sender"], body["count"]) == ("audit.rejected", reason, "uid 7", 2)
    assert "hunter2" not in json.dumps(body)


def test_a_command_speaks_as_the_user_that_runs_it():
    assert only(message(["cli"], service="console")).body["service"] == "cli"
    assert only(message(["console"], service="cli")).body["service"] == "console"


def test_only_the_console_can_attach_an_address_and_only_its_prefix():
    assert only(message(ip="203.0.113.77/32")).ip == "203.0.113.0/24"
    other = only(message(of=ToolTimeout(tool="t", shape=None), service="pseudonymizer", ip="10.0.0.0/24", sealed="x"))
    assert (other.body["event"], other.ip, other.sealed) == ("tool.timeout", None, None)


def test_a_field_that_the_catalogue_lacks_is_dropped():
    assert "password" not in only(message(password="hunter2")).body


def test_a_sender_cannot_backdate_an_event_in_the_journal():
    assert only(message(["console"], NOON, ts="2001-01-01T00:00:00Z")).body["ts"].startswith("2026-03-10T12:00")
