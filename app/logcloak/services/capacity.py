"""Load shedding: refuses requests at once when a worker is full, where gunicorn would queue them without limit."""

import threading
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug.wsgi import ClosingIterator

from logcloak.base.errors import RateLimitedError, UnavailableError
from logcloak.services.web import error_response

# These threads do no real work, so that one is always free to refuse.
SPARE_THREADS = 4
# This many of a worker's request slots are reserved, so that no single client can take them all.
KEPT_FOR_OTHERS = 4
# Lets a burst of quick requests through, such as a dashboard's.
_SLOT_WAIT_SECONDS = 0.5


def bounded(app: WSGIApplication, threads: int) -> WSGIApplication:
    slots = threading.BoundedSemaphore(threads - SPARE_THREADS)

    def admit(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if environ["PATH_INFO"] == "/healthz":
            return app(environ, start_response)
        if not slots.acquire(blocking=False):
            busy = UnavailableError("logcloak is answering as many requests as it can. Try again in a second.")
            return error_response(busy)(environ, start_response)
        try:
            return ClosingIterator(app(environ, start_response), slots.release)
        except BaseException:
            slots.release()
            raise

    return admit


class Shares:
    """Limits each client's concurrent requests, so that none can fill a worker with this many `threads`.

    It is applied at the console, which can refuse quickly when a worker that is full of queries no longer can.
    """

    def __init__(self, threads: int) -> None:
        slots = threads - SPARE_THREADS
        self._most = max(slots - KEPT_FOR_OTHERS, slots // 2)
        self._taken: Counter[str] = Counter()
        self._changed = threading.Condition()

    @contextmanager
    def place(self, client: str) -> Iterator[None]:
        with self._changed:
            if not self._changed.wait_for(lambda: self._taken[client] < self._most, _SLOT_WAIT_SECONDS):
                raise RateLimitedError(
                    f"This client has {self._most} requests under way, which is the most. Wait for one to end."
                )
            self._taken[client] += 1
        try:
            yield
        finally:
            with self._changed:
                self._taken -= Counter([client])
                self._changed.notify_all()
