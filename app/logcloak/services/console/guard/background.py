"""Work that the guard repeats in the background."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress

from logcloak.base.errors import TimedOutError, UnavailableError
from logcloak.base.logs import describe
from logcloak.services.console.components import Components
from logcloak.services.peer import Peer

log = logging.getLogger(__name__)

SECONDS = 2


def monitor_of(console: Components) -> Peer:
    return Peer(console.config.address("monitor"), "monitor", timeout=5)


def repeat(console: Components, name: str, job: Callable[[], None]) -> None:
    """Each has its own thread, so that a monitor that hangs holds up no other."""
    stopped = threading.Event()

    def run() -> None:
        problem = None
        while not stopped.wait(SECONDS):
            try:
                # The monitor may be down. What it has ordered keeps until it is back.
                with suppress(UnavailableError, TimedOutError):
                    job()
                problem = None
            except Exception as error:
                if problem != (problem := describe(error)):
                    log.error("%s failed, and will be tried again: %s", name, problem)

    console.starters.append(threading.Thread(target=run, name=name, daemon=True).start)
    console.resources.callback(stopped.set)
