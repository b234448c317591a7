"""A clock that a test moves by hand, and the way to wait for what happens in real time."""

import time
from dataclasses import dataclass
from datetime import UTC, datetime

NOON = datetime(2026, 3, 10, 12, tzinfo=UTC).timestamp()


@dataclass
class Clock:
    now: float = NOON

    def __call__(self) -> float:
        return self.now

    def skip(self, days: float) -> float:
        self.now += days * 86_400
        return self.now


def eventually(condition, seconds=30, pause=0.05, explain=lambda: ""):
    """Wait until `condition` returns something true, and return that. `explain` adds to the failure's message.

    Only the pauses count towards `seconds`, so a slow machine gets as many tries.
    """
    for _ in range(round(seconds / pause)):
        if result := condition():
            return result
        time.sleep(pause)
    raise AssertionError(f"It did not happen in time.\n{explain()}")
