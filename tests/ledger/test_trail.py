import os
import signal
import subprocess
import sys
import threading

import pytest

from logcloak.base.days import HOUR
from logcloak.events.sinks import bus_folder
from logcloak.ledger import trail as trail_module
from logcloak.ledger.trail import Trail

# Takes in the bus, and kills itself at the given call of the given function.
KILLED = """
import os, signal, sys
from logcloak.ledger import checkpoints
from logcloak.ledger import trail
from logcloak.config import Config

state, name, call = sys.argv[1:]
module = trail if name == "count" else checkpoints
real, calls = getattr(module, name), []

def dying(*arguments):
    calls.append(1)
    if len(calls) == int(call):
        os.kill(os.getpid(), signal.SIGKILL)
    return real(*arguments)

setattr(module, name, dying)
trail.BATCH = 7
trail.Trail(Config(state=state)).catch_up()
"""


def actors(harness):
    return [record["actor"] for record in harness.records()]


def say_numbers(harness, count):
    for number in range(count):
        harness.say(actor=str(number))
        harness.clock.now += HOUR / 10
    return [str(number) for number in range(count)]


def test_being_killed_inside_a_transaction_or_before_its_checkpoint_loses_and_repeats_nothing(harness, config):
    said = say_numbers(harness, 50)
    for where in (("replace_private", "1"), ("count", "2"), ("replace_private", "2")):
        child = subprocess.run([sys.executable, "-c", KILLED, config.state, *where], check=False)
        assert child.returncode == -signal.SIGKILL
        assert harness.trail.ledger.verify(0).intact
    assert 0 < harness.trail.ledger.verify(0).records < 50
    assert actors(harness) == said
    assert harness.trail.database.query("SELECT sum(count) FROM counts") == [(50,)]
    assert harness.trail.ledger.verify(0).intact


def test_the_monitor_and_commands_can_take_in_the_bus_at_once(harness, config, monkeypatch):
    monkeypatch.setattr(trail_module, "BATCH", 3)
    said = say_numbers(harness, 60)

    def take():
        with Trail(config, harness.clock) as trail:
            trail.catch_up()

    threads = [threading.Thread(target=take) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert actors(harness) == said
    assert harness.trail.ledger.verify(0).intact


def test_an_event_that_is_emitted_again_is_recorded_once(harness):
    for _ in range(2):
        harness.say(event_id="once")
        harness.say(event_id="once")
        assert len(harness.records()) == 1


def test_a_late_write_to_an_earlier_hour_is_not_missed(harness):
    harness.say(actor="1", at=harness.clock.now - HOUR)
    harness.say(actor="2")
    assert actors(harness) == ["1", "2"]
    harness.say(actor="3", at=harness.clock.now - HOUR)
    assert actors(harness) == ["1", "2", "3"]


def test_a_write_that_was_cut_short_costs_no_other_event(harness, config):
    harness.say(actor="cut")
    [path] = bus_folder(config).iterdir()
    os.truncate(path, 60)
    assert harness.records() == []
    harness.say(actor="whole")
    assert [(r["event"], r["actor"]) for r in harness.records()] == [("logout", "whole"), ("audit.rejected", None)]


@pytest.mark.parametrize("count", [1, 5])
def test_a_new_file_with_an_old_name_is_read_from_its_start(harness, config, count):
    harness.say(actor="old")
    harness.say(actor="old")
    harness.trail.catch_up()
    next(bus_folder(config).iterdir()).unlink()
    for _ in range(count):
        harness.say(actor="new")
    assert actors(harness) == ["old"] * 2 + ["new"] * count
