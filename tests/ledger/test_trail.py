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


def actors(desk):
    return [record["actor"] for record in desk.records()]


def say_numbers(desk, count):
    for number in range(count):
        desk.say(actor=str(number))
        desk.clock.now += HOUR / 10
    return [str(number) for number in range(count)]


def test_being_killed_inside_a_transaction_or_before_its_checkpoint_loses_and_repeats_nothing(desk, config):
    said = say_numbers(desk, 50)
    for where in (("replace_private", "1"), ("count", "2"), ("replace_private", "2")):
        child = subprocess.run([sys.executable, "-c", KILLED, config.state, *where], check=False)
        assert child.returncode == -signal.SIGKILL
        assert desk.trail.ledger.verify(0).intact
    assert 0 < desk.trail.ledger.verify(0).records < 50
    assert actors(desk) == said
    assert desk.trail.database.query("SELECT sum(count) FROM counts") == [(50,)]
    assert desk.trail.ledger.verify(0).intact


def test_the_monitor_and_commands_can_take_in_the_bus_at_once(desk, config, monkeypatch):
    monkeypatch.setattr(trail_module, "BATCH", 3)
    said = say_numbers(desk, 60)

    def take():
        with Trail(config, desk.clock) as trail:
            trail.catch_up()

    threads = [threading.Thread(target=take) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert actors(desk) == said
    assert desk.trail.ledger.verify(0).intact


def test_an_event_that_is_emitted_again_is_recorded_once(desk):
    for _ in range(2):
        desk.say(event_id="once")
        desk.say(event_id="once")
        assert len(desk.records()) == 1


def test_a_late_write_to_an_earlier_hour_is_not_missed(desk):
    desk.say(actor="1", at=desk.clock.now - HOUR)
    desk.say(actor="2")
    assert actors(desk) == ["1", "2"]
    desk.say(actor="3", at=desk.clock.now - HOUR)
    assert actors(desk) == ["1", "2", "3"]


def test_a_write_that_was_cut_short_costs_no_other_event(desk, config):
    desk.say(actor="cut")
    [path] = bus_folder(config).iterdir()
    os.truncate(path, 60)
    assert desk.records() == []
    desk.say(actor="whole")
    assert [(r["event"], r["actor"]) for r in desk.records()] == [("logout", "whole"), ("audit.rejected", None)]


@pytest.mark.parametrize("count", [1, 5])
def test_a_new_file_with_an_old_name_is_read_from_its_start(desk, config, count):
    desk.say(actor="old")
    desk.say(actor="old")
    desk.trail.catch_up()
    next(bus_folder(config).iterdir()).unlink()
    for _ in range(count):
        desk.say(actor="new")
    assert actors(desk) == ["old"] * 2 + ["new"] * count
