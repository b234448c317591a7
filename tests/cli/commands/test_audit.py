import json
import time

import pytest
from click.testing import CliRunner

from logcloak.base.days import DAY
from logcloak.cli import main
from logcloak.events import emit
from logcloak.events.catalogue.console import PasswordChanged
from tests.support.timing import Clock
from tests.support.trail import ORDINARY, running_harness

ENVELOPE = {"ts", "event", "severity", "outcome", "actor", "client_id", "ip", "request_id", "syslog_identifier"}


@pytest.fixture
def run(config):
    return lambda *words: CliRunner().invoke(
        main, ["audit", *map(str, words), "--state", config.state], catch_exceptions=False
    )


def say(config, *actors, event=ORDINARY, age=0):
    """As a command does it: with no monitor."""
    emit.configure(config, "cli")
    for actor in actors:
        emit.emit(event, actor=actor, at=time.time() - age)
    emit.unconfigure()


def tamper(config, script):
    with running_harness(config, Clock(time.time()), features=()) as harness:
        harness.tamper(script)


def shown(result):
    assert result.exit_code == 0
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_show_prints_the_newest_events_with_no_monitor(run, config):
    say(config, "ana")
    assert len(shown(run("show"))) == 1
    say(config, "bo\x1b[2J", "cy")
    result = run("show")
    assert [(event["seq"], event["actor"]) for event in shown(result)] == [(1, "ana"), (2, "bo\x1b[2J"), (3, "cy")]
    assert all(set(event) >= ENVELOPE and event["marker"] == config.marker for event in shown(result))
    assert "\x1b" not in result.stdout
    assert [event["seq"] for event in shown(run("show", "--last", 2))] == [2, 3]


def test_show_needs_no_key_and_verify_says_that_it_does(run, config, monkeypatch):
    monkeypatch.setenv("PSEUDONYMIZATION_KEY", "a key of enough length")
    say(config, "ana")
    run("show")
    monkeypatch.delenv("PSEUDONYMIZATION_KEY")
    say(config, "ana", "bo")
    say(config, "ana", event=PasswordChanged(subject="ana"))
    assert [event["seq"] for event in shown(run("show", "--actor", "ana", "--event", "logout", "--start", "1h"))] == [
        1,
        None,
    ]
    result = run("verify")
    assert (result.exit_code, "PSEUDONYMIZATION_KEY" in result.stderr) == (1, True)


def test_verify_names_the_place_until_the_fault_is_acknowledged_on_record(run, config):
    say(config, "ana", "bo", "cy")
    assert run("verify").stdout == "The ledger is intact: 3 records.\n"
    tamper(config, "DELETE FROM ledger WHERE seq = 3")
    result = run("verify")
    assert (result.exit_code, "Record 3 is missing" in result.stdout) == (1, True)
    assert run("acknowledge", "--reason", "restored from Monday's backup").exit_code == 0
    result = run("verify")
    assert (result.exit_code, "Acknowledged: Record 3" in result.stdout) == (0, True)
    assert shown(run("show", "--event", "ledger"))[0]["reason"] == "restored from Monday's backup"


@pytest.mark.parametrize("script", ["DROP TABLE ledger", "DROP TABLE anchors", "UPDATE notes SET value = 'x'"])
def test_verify_fails_with_a_message_when_the_tables_themselves_were_changed(run, config, script):
    say(config, "ana")
    run("verify")
    tamper(config, script)
    result = run("verify")
    assert (result.exit_code, "ledger.db" in result.stderr) == (1, True)


def test_a_mistyped_state_folder_does_not_verify(run, config):
    result = run("verify")
    assert (result.exit_code, "no state folder" in result.stderr, config.state_dir.exists()) == (1, True, False)


def test_an_export_is_checked_with_the_public_key_alone_and_overwrites_nothing(run, config, tmp_path):
    say(config, "ana")
    file, key = tmp_path / "export.zip", tmp_path / "key.pem"
    assert run("export", file, "--start", "soon").exit_code == 1
    assert run("export", file, "--format", "csv").exit_code == 0
    assert "File exists" in run("export", file).stderr
    key.write_bytes(run("public-key").stdout.replace("\n", "\r\n").encode("utf-16"))
    assert "genuine" in CliRunner().invoke(main, ["audit", "verify-export", str(file), "--public-key", str(key)]).stdout
    file.write_bytes(file.read_bytes()[:-30])
    assert run("verify-export", file).exit_code == 1


def test_retention_deletes_writes_the_report_and_fails_on_a_violation(run, config):
    say(config, "ana", age=40 * DAY)
    result = run("retention")
    assert (result.exit_code, "operational: deleted 1" in result.stdout) == (0, True)
    month = time.strftime("%Y-%m", time.gmtime(time.time() - 40 * DAY))
    assert json.loads(run("report", "--month", month).stdout)["events"] == {"logout": 1}
    assert "<h1>Compliance report" in run("report", "--html").stdout
    tamper(config, "UPDATE ledger SET at = 0 WHERE seq = 1")
    assert run("retention").exit_code == 1
