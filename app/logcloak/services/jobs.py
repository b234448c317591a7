"""Background jobs. Every service repeats its background work with this one loop."""

import logging
import threading
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, field

from logcloak.base.errors import LogcloakError
from logcloak.base.logs import describe
from logcloak.base.times import Clock
from logcloak.events import emit as audit

log = logging.getLogger(__name__)


@dataclass
class Job:
    """`run` is given the time, and returns True if it has more to do at once. All waits are in seconds."""

    name: str
    run: Callable[[float], bool | None]
    # The wait after a run that left nothing to do. Setting `wake` cuts it short.
    pause: float
    _: KW_ONLY
    # The wait before the first run, and the wait after a run that returned True.
    start_delay: float = 0
    busy_pause: float = 0
    # The wait after a failure, which is `pause` unless given. It doubles with each failure, up to `longest_retry`.
    retry: float | None = None
    longest_retry: float = 0
    # Failures that are not logged, such as that of a call to a service that is restarting.
    expected: tuple[type[Exception], ...] = ()
    failing: bool = field(default=False, init=False)
    wake: threading.Event = field(default_factory=threading.Event, init=False)


class Scheduler:
    """Gives each job a thread, so that a slow or failing one holds up no other."""

    def __init__(self, clock: Clock, jobs: Iterable[Job] = ()) -> None:
        self.jobs = list(jobs)
        self._clock = clock
        self._threads: list[threading.Thread] = []
        self._stopped = threading.Event()

    def start(self) -> None:
        for job in self.jobs:
            self._threads.append(threading.Thread(target=self._repeat, args=(job,), name=job.name, daemon=True))
            self._threads[-1].start()

    def stop(self) -> None:
        """Waits for the runs that are under way, so that the caller can then close what they use."""
        self._stopped.set()
        for job in self.jobs:
            job.wake.set()
        for thread in self._threads:
            thread.join()

    def _repeat(self, job: Job) -> None:
        first_retry = job.pause if job.retry is None else job.retry
        wait, retry, logged = job.start_delay, first_retry, None
        while not self._stopped.wait(wait):
            job.wake.clear()
            audit.reset()
            try:
                more = job.run(self._clock())
            except Exception as error:
                job.failing = True
                if not isinstance(error, job.expected) and describe(error) != logged:
                    logged, is_bug = describe(error), not isinstance(error, LogcloakError)
                    log.error("%s failed, and will be tried again: %s", job.name, logged, exc_info=is_bug)
                wait, retry = retry, max(first_retry, min(2 * retry, job.longest_retry))
                continue
            if logged:
                log.info("%s works again", job.name)
            job.failing, retry, logged = False, first_retry, None
            wait = job.busy_pause if more else 0
            # `stop` may have set `wake` just before it was cleared above.
            if not more and not self._stopped.is_set():
                job.wake.wait(job.pause)
