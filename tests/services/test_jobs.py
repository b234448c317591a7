import logging
import threading

import pytest

from logcloak.base.errors import UnavailableError
from logcloak.services.jobs import Job, Scheduler
from tests.support.timing import NOON, Clock


class Waits(list):
    """Stands in for an event. It notes each wait, and does not wait."""

    def __init__(self):
        self.done = False

    def wait(self, seconds):
        if seconds:
            self.append(seconds)
        return self.done

    def is_set(self):
        return self.done

    def clear(self):
        pass


def play(outcomes, **options):
    """The waits of a job whose runs return or raise each of `outcomes`, and the job as the last of them left it."""
    waits, left = Waits(), list(outcomes)

    def run(now):
        assert now == NOON
        outcome = left.pop(0)
        waits.done = not left
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    job = Job("tidy", run, 60, **options)
    scheduler = Scheduler(Clock(), [job])
    scheduler._stopped = job.wake = waits
    scheduler._repeat(job)
    return waits, job


DOWN = UnavailableError("It is down.")


@pytest.mark.parametrize(
    ("outcomes", "options", "waits"),
    [
        ([None, False, None], {}, [60, 60]),
        ([None, None], {"start_delay": 2}, [2, 60]),
        ([True, True, False, None], {}, [60]),
        ([True, True, False, None], {"busy_pause": 0.05}, [0.05, 0.05, 60]),
        ([DOWN, DOWN, None], {}, [60, 60]),
        ([DOWN, DOWN, None], {"retry": 5}, [5, 5]),
        ([DOWN] * 5 + [None, DOWN, None], {"retry": 1, "longest_retry": 5}, [1, 2, 4, 5, 5, 60, 1]),
    ],
)
def test_a_job_waits_as_its_last_run_calls_for(outcomes, options, waits):
    assert play(outcomes, **options)[0] == waits


def test_each_problem_is_logged_once_without_raw_text_and_so_is_its_end(caplog):
    caplog.set_level(logging.INFO)
    _, job = play([DOWN, DOWN, ValueError("raw text"), None, None])
    assert caplog.messages == [
        "tidy failed, and will be tried again: It is down.",
        "tidy failed, and will be tried again: ValueError",
        "tidy works again",
    ]
    assert not job.failing


def test_an_expected_failure_counts_and_is_not_logged(caplog):
    caplog.set_level(logging.INFO)
    assert play([DOWN, None, DOWN], expected=(UnavailableError,))[1].failing
    assert caplog.messages == []


def test_a_stuck_job_holds_up_no_other_and_waking_or_stopping_cuts_a_pause_short():
    released, runs = threading.Event(), threading.Semaphore(0)
    stuck, quick = Job("stuck", lambda _: released.wait() and None, 3600), Job("quick", lambda _: runs.release(), 3600)
    scheduler = Scheduler(Clock(), [stuck, quick])
    scheduler.start()
    try:
        assert runs.acquire(timeout=30)
        quick.wake.set()
        assert runs.acquire(timeout=30)
    finally:
        released.set()
        scheduler.stop()
    assert not {"stuck", "quick"} & {thread.name for thread in threading.enumerate()}
