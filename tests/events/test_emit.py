import json
import logging
import threading

import pytest
from msgspec.structs import replace

from logcloak.base.errors import ConfigError, UnavailableError
from logcloak.events import emit, sinks
from logcloak.events.catalogue.console import ConsoleRequest, LoginSuccess
from tests.support.trail import ORDINARY


def written(config):
    return [json.loads(line) for path in sinks.bus_folder(config).glob("*") for line in path.read_text().splitlines()]


def test_an_event_is_one_marked_line_in_a_private_file(config):
    emit.configure(config, "console")
    emit.bind(request_id="r1", actor="ana", client_id="bot", ip="203.0.113.0/24")
    emit.emit(ORDINARY, at=0)
    [event] = written(config)
    assert event.pop("event_id")
    assert event == {
        "ts": "1970-01-01T00:00:00.000000Z",
        "event": "logout",
        "severity": "info",
        "outcome": "success",
        "actor": "ana",
        "client_id": "bot",
        "ip": "203.0.113.0/24",
        "request_id": "r1",
        "syslog_identifier": "robot.audit",
        "service": "console",
        "reason": "requested",
        "marker": config.marker,
    }
    assert [path.stat().st_mode & 0o777 for path in sinks.bus_folder(config).iterdir()] == [0o600]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\u2028", "\x85", "\x00", "%s"])
def test_a_line_end_in_a_field_cannot_forge_a_record(config, end):
    emit.configure(config, "console")
    emit.emit(ORDINARY, actor=(actor := f'x"}}{end}{{"ts":"1","event":"role.changed"}}'))
    assert [event["actor"] for event in written(config)] == [actor]


def test_a_value_that_json_cannot_carry_does_not_lose_the_event(harness):
    harness.say(ConsoleRequest(method="GET", route="x" * 10**6, status=200, duration_ms=float("nan")), actor="\ud800")
    [record] = harness.records()
    assert (record["event"], record["actor"], len(record["route"])) == ("console.request", "?", emit.MAX_TEXT)


def test_a_number_that_json_lacks_does_not_lose_a_short_event(harness):
    harness.say(ConsoleRequest(method="GET", route="/", status=200, duration_ms=float("inf")))
    assert len(harness.records("console.request")) == 1


def test_emit_fails_when_the_record_cannot_be_written(config):
    emit.configure(config, "console")
    sinks.bus_folder(config).write_text("in the way")
    with pytest.raises(UnavailableError, match="audit record could not be written"):
        emit.emit(ORDINARY)


def test_no_level_drops_a_security_event_or_a_failure(config, monkeypatch):
    monkeypatch.setenv("AUDIT_LOG_LEVEL", "CRITICAL")
    emit.configure(config, "console")
    logging.disable()
    try:
        emit.emit(ORDINARY)
        emit.emit(ORDINARY, outcome="blocked")
        emit.emit(LoginSuccess(method="password", roles=()))
    finally:
        logging.disable(logging.NOTSET)
    assert [(e["event"], e["outcome"]) for e in written(config)] == [
        ("logout", "blocked"),
        ("login.success", "success"),
    ]


def test_an_unknown_level_is_refused_with_the_known_ones(config, monkeypatch):
    monkeypatch.setenv("AUDIT_LOG_LEVEL", "loud")
    with pytest.raises(ConfigError, match="DEBUG, INFO"):
        emit.configure(config, "console")


def test_one_request_s_context_does_not_reach_another(audit):
    other = threading.Thread(target=lambda: emit.bind(actor="ana"))
    other.start()
    other.join()
    emit.emit(ORDINARY)
    emit.bind(actor="bo")
    emit.reset()
    emit.emit(ORDINARY)
    assert [event["actor"] for event in audit.events] == [None, None]


def test_a_host_with_no_journal_gets_the_file_and_a_warning(config, monkeypatch, tmp_path, caplog):
    monkeypatch.setattr(sinks, "JOURNAL_SOCKET", tmp_path / "none" / "socket")
    emit.configure(replace(config, audit=replace(config.audit, bus="journal")), "console")
    emit.emit(ORDINARY)
    assert len(written(config)) == 1
    assert "needs systemd" in caplog.text
