import threading

import pytest
from msgspec.structs import replace

from logcloak.base.days import DAY, HOUR
from logcloak.config.policy import Policy, StreamRules
from logcloak.services.monitor.features.settings import _fingerprints
from logcloak.storage.database import Database
from tests.support.timing import Clock
from tests.support.trail import running_harness


@pytest.fixture
def notes(tmp_path):
    with Database(tmp_path / "notes.db", "notes", ["CREATE TABLE seen (actor TEXT)"]) as database:
        yield database


def test_a_consumer_s_writes_happen_once_across_a_failure_and_a_restart(config, notes):
    failures = [RuntimeError()]

    def handle(records):
        with notes.write() as connection:
            connection.executemany("INSERT INTO seen VALUES (?)", [(record.actor,) for record in records])
        if failures:
            raise failures.pop()

    with running_harness(config, features=()) as harness:
        harness.monitor.consume("notes", handle, notes)
        harness.say(actor="1")
        with pytest.raises(RuntimeError):
            harness.monitor.step()
        harness.monitor.step()
    with running_harness(config, features=()) as harness:
        harness.monitor.consume("notes", handle, notes)
        harness.say(actor="2")
        harness.monitor.step()
    assert notes.query("SELECT actor FROM seen") == [("1",), ("2",)]


def test_a_consumer_gets_the_pseudonym_and_no_altered_record(config, notes):
    seen = []
    with running_harness(config, features=()) as harness:
        harness.monitor.consume("seen", seen.extend, notes)
        harness.say(actor="altered")
        harness.say(actor="ana", address="203.0.113.9")
        harness.trail.catch_up()
        harness.tamper("UPDATE ledger SET body = replace(body, 'altered', 'bo')")
        harness.monitor.step()
    [record] = seen
    assert (record.actor, record.ip, record.fields) == ("ana", "203.0.113.0/24", {"reason": "requested"})
    assert (len(record.pseudonym), len(record.agent_hash)) == (32, 16)


def test_a_daily_job_runs_once_a_day_at_midnight_however_often_the_monitor_restarts(config):
    clock, ran = Clock(), []
    for hours in (0, 11, 1, 1):
        clock.now += hours * HOUR
        with running_harness(config, clock, features=()) as harness:
            harness.monitor.every("daily", DAY, ran.append)
            harness.monitor.step()
            harness.monitor.step()
    assert [moment % DAY / HOUR for moment in ran] == [12, 0]


def test_a_failing_job_holds_up_no_event_and_its_text_is_not_logged(config, notes, caplog):
    failed, arrived = threading.Event(), threading.Event()

    def fail(now):
        failed.set()
        raise ValueError("raw text")

    with running_harness(config, features=()) as harness:
        harness.monitor.every("broken", 1, fail)
        harness.monitor.consume("arrival", lambda records: arrived.set(), notes)
        harness.monitor.start()
        assert failed.wait(30)
        harness.say()
        assert arrived.wait(30)
    assert "broken failed, and will be tried again: ValueError" in caplog.messages


def test_a_change_of_settings_is_recorded_once_by_the_name_of_its_table(config):
    changed = replace(config, loki=replace(config.loki, pushdown="strict"))
    for settings in (config, config, changed, changed):
        with running_harness(settings, features=["settings"]) as harness:
            harness.monitor.step()
            records = harness.records("config.changed")
    assert [record["sections"] for record in records] == [["loki"]]
    assert "strict" not in str(records)


def test_the_rules_for_streams_have_the_fingerprint_that_0_1_0_gave_them(config):
    policy = Policy(streams=(StreamRules(match={"app": "billing"}, strict=True),))
    assert _fingerprints(replace(config, policy=policy)) == {"policy": "aed1fde532bc12f9"}


def test_a_consumer_is_not_blinded_by_a_ledger_that_starts_again(config, notes):
    seen = []
    for actor in ("first ledger", "second ledger"):
        with running_harness(replace(config, state=f"{config.state} {actor}"), features=()) as harness:
            harness.monitor.consume("seen", seen.extend, notes)
            harness.say(actor=actor)
            harness.monitor.step()
    assert [record.actor for record in seen] == ["first ledger", "second ledger"]


def test_all_threads_start_at_once_on_a_fresh_state_and_agree_on_one_key(config, notes):
    for attempt in range(5):
        arrived = threading.Event()
        with running_harness(replace(config, state=f"{config.state}{attempt}")) as harness:
            harness.monitor.consume("arrival", lambda records, arrived=arrived: arrived.set(), notes)
            harness.monitor.start()
            assert arrived.wait(30)
        with running_harness(harness.monitor.config) as harness:
            assert harness.trail.ledger.verify(0).intact
