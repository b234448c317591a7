from contextlib import contextmanager

import pytest

from logcloak.base.days import DAY, HOUR
from logcloak.services.monitor.outbox import LONGEST_WAIT, OUTBOX_TABLES, Outbox, RefusedError
from logcloak.storage.database import Database
from tests.support.timing import Clock
from tests.support.trail import running_harness


class Receiver(list):
    down, tries, refuses = False, 0, None

    def __call__(self, bodies):
        self.tries += 1
        if self.down:
            raise ConnectionError("https://receiver/secret-key")
        if self.refuses in bodies:
            raise RefusedError("too large")
        self.extend(bodies)


@pytest.fixture
def opened(config):
    clock = Clock()

    @contextmanager
    def open_outbox(receiver):
        path = config.folder("monitor") / "out.db"
        with running_harness(config, clock, ()) as harness, Database(path, "outbox", [OUTBOX_TABLES]) as database:

            def wait(seconds):
                clock.now += seconds
                harness.monitor.step()

            yield Outbox(harness.monitor, database, "siem", "main", receiver, batch=10), wait

    return open_outbox


def test_an_outage_and_a_restart_lose_nothing_and_keep_the_order(opened, caplog):
    receiver, bodies = Receiver(), [b"%d" % number for number in range(25)]
    receiver.down = True
    with opened(receiver) as (outbox, wait):
        outbox.put(*bodies)
        for _ in range(60):
            wait(1)
        assert receiver.tries < 10
        assert (outbox.health().waiting, outbox.health().problem) == (25, "ConnectionError")
    with opened(receiver) as (outbox, wait):
        wait(DAY)
        receiver.down = False
        wait(LONGEST_WAIT)
        health = outbox.health()
    assert receiver == bodies
    assert (health.waiting, health.delivered, health.problem) == (0, 25, None)
    assert "secret-key" not in caplog.text


def test_a_refused_message_holds_up_no_other_and_is_kept(opened):
    receiver = Receiver()
    receiver.refuses = b"bad"
    with opened(receiver) as (outbox, wait):
        outbox.put(b"a", b"bad", b"b")
        wait(1)
        assert receiver == [b"a", b"b"]
        assert outbox.health().problem == "too large"
        receiver.refuses = None
        wait(HOUR)
    assert receiver == [b"a", b"b", b"bad"]


def test_what_outlives_the_operational_tier_is_counted_as_it_expires(opened):
    receiver = Receiver()
    receiver.down = True
    with opened(receiver) as (outbox, wait):
        outbox.put(b"a")
        wait(31 * DAY)
        assert (outbox.health().waiting, outbox.health().expired) == (0, 1)
