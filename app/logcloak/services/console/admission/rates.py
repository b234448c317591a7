"""Rate limits, as exact sliding windows in bounded memory."""

import math
import threading
from bisect import bisect_right
from collections import OrderedDict

from logcloak.base.errors import RateLimitedError
from logcloak.base.times import Clock
from logcloak.events import emit as audit
from logcloak.events.catalogue.console import RateLimitHit

MOST_KEYS = 20_000


class TooFastError(RateLimitedError):
    def __init__(self, message: str, retry_after: int) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class _Use:
    __slots__ = ("reported", "times")

    def __init__(self) -> None:
        self.times: list[float] = []
        self.reported = -math.inf


class RateLimit:
    """At most `allowed` of `what` in any `seconds`, for each key. 0 allows any number. `name` is for auditing."""

    def __init__(self, name: str, what: str, allowed: int, seconds: int, clock: Clock) -> None:
        self._event = RateLimitHit(limit=name, allowed=allowed, window_seconds=seconds)
        self._rule = f"Too many {what}: the limit is {allowed} in {_duration_text(seconds)}."
        self._allowed, self._seconds, self._clock = allowed, seconds, clock
        self._uses: OrderedDict[str, _Use] = OrderedDict()
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._uses)

    def take(self, key: str) -> None:
        """Count one use, or raise. A refusal is not counted, so the wait that it names is true."""
        if not self._allowed:
            return
        with self._lock:
            now = self._clock()
            use = self._uses.setdefault(key, _Use())
            self._uses.move_to_end(key)
            if len(self._uses) > MOST_KEYS:
                self._uses.popitem(last=False)
            # After the clock steps back, uses from the future must not hold the caller until it catches up.
            del use.times[bisect_right(use.times, now) :]
            del use.times[: bisect_right(use.times, now - self._seconds)]
            if len(use.times) < self._allowed:
                use.times.append(now)
                return
            wait = max(math.ceil(use.times[0] + self._seconds - now), 1)
            if report := abs(now - use.reported) >= 60:
                use.reported = now
        if report:
            audit.emit(self._event)
        raise TooFastError(f"{self._rule} Try again in {_duration_text(wait)}.", wait)

    def give_back(self, key: str) -> None:
        with self._lock:
            if use := self._uses.get(key):
                del use.times[-1:]

    def forget(self, key: str) -> None:
        with self._lock:
            self._uses.pop(key, None)


def _duration_text(seconds: int) -> str:
    count, unit = (seconds, "second") if seconds < 60 else (math.ceil(seconds / 60), "minute")
    return f"{count} {unit}{'' if count == 1 else 's'}"
