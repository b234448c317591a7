"""What each address has done lately, in bounded memory. None of it reaches the disk."""

import threading
from array import array
from bisect import bisect_right
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass, field

from logcloak.config.guard import Figures

# Of addresses seen once, and as many again of those seen more often. So a flood of new ones displaces no history.
MOST_SOURCES = 10_000
# Sessions, secrets and browsers that are remembered for one address.
MOST_KNOWN = 500
_SLICES = 15


@dataclass(frozen=True, slots=True)
class Visit:
    """Texts come as hashes, so that a long one costs no more than a short one."""

    agent: int
    # None if it should not count as one.
    endpoint: int | None
    failed: bool
    # The session or the secret that came with it.
    credential: int | None = None
    # Whether the console accepted that, or refused it. None if it did not look.
    accepted: bool | None = None
    # A refused secret that is sent again is a program with old settings, not another guess.
    repeatable: bool = False
    # Rules that count it.
    flags: Sequence[str] = ()


@dataclass(slots=True)
class _History:
    last: float
    requests: "array[float]" = field(default_factory=lambda: array("d"))
    events: "array[float]" = field(default_factory=lambda: array("d"))
    # For each slice of the window: its start, its requests and its errors.
    slices: "array[float]" = field(default_factory=lambda: array("d"))
    # Each of these maps to the time when it was last seen, oldest first.
    agents: dict[int, float] = field(default_factory=dict)
    endpoints: dict[int, float] = field(default_factory=dict)
    known: dict[int, float] = field(default_factory=dict)
    stale: dict[int, float] = field(default_factory=dict)
    reported: dict[str, float] = field(default_factory=dict)


class Traffic:
    """An event is a request that takes an address over a limit, or further over it."""

    def __init__(self, figures: Figures, *, watch_signed_in: bool = False) -> None:
        self._figures, self._window, self._watch_signed_in = figures, 60 * figures.window_minutes, watch_signed_in
        self._seen_once: OrderedDict[str, _History] = OrderedDict()
        self._regulars: OrderedDict[str, _History] = OrderedDict()
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._seen_once) + len(self._regulars)

    def observe(self, source: str, visit: Visit, now: float) -> tuple[list[str], bool]:
        """The limits that this request is over, and whether the address has now earned a block."""
        with self._lock:
            history = self._history(source, now)
            if self._is_authenticated(history, visit, now) and not self._watch_signed_in:
                self._error_share(history, False, now)
                reasons = list(visit.flags)
            else:
                reasons = [*visit.flags, *self._excesses(history, visit, now)]
            if not reasons or not self._figures.block_after:
                return reasons, False
            if _tally(history.events, now, self._window, self._figures.block_after) < self._figures.block_after:
                return reasons, False
            # If the block is lifted, the address starts afresh.
            self._regulars[source] = _History(now, known=history.known, reported=history.reported)
            self._seen_once.pop(source, None)
            _trim(self._regulars)
            return reasons, True

    def knows(self, source: str, credential: int | None) -> bool:
        """Whether the console has accepted this session or secret from this address."""
        history = self._regulars.get(source) or self._seen_once.get(source)
        return history is not None and credential in history.known

    def is_news(self, source: str, label: str, now: float) -> bool:
        """True at most once in each window, so that repeats are not audited again."""
        with self._lock:
            reported = self._history(source, now).reported
            if news := not 0 <= now - reported.get(label, now + 1) < self._window:
                reported[label] = now
            return news

    def _history(self, source: str, now: float) -> _History:
        history = self._regulars.pop(source, None) or self._seen_once.pop(source, None)
        table = self._regulars if history else self._seen_once
        # After the clock steps back, what lies in the future would never leave the window.
        if history is None or now < history.last - 1:
            history = _History(now, known=history.known if history else {})
        history.last, table[source] = now, history
        _trim(table)
        return history

    def _is_authenticated(self, history: _History, visit: Visit, now: float) -> bool:
        if visit.accepted is False:
            history.known.pop(visit.credential or 0, None)
            return False
        if not visit.accepted and visit.credential not in history.known:
            return False
        if not self._watch_signed_in:
            # Before sign-in, each person at a shared address counted as one more user agent. Undo that.
            history.agents.pop(visit.agent, None)
            _touch(history.known, visit.agent, now, MOST_KNOWN)
        if visit.credential is not None:
            _touch(history.known, visit.credential, now, MOST_KNOWN)
        return True

    def _excesses(self, history: _History, visit: Visit, now: float) -> list[str]:
        limits, failed = self._figures, visit.failed
        if failed and visit.repeatable and visit.credential is not None:
            failed = self._is_one_more(history.stale, visit.credential, 0, now, most=8)
        requests, percent = self._error_share(history, failed, now)
        rate = limits.requests_per_minute
        over = {
            "rate": rate and _tally(history.requests, now, 60, rate + 1) > rate,
            "user agents": limits.user_agents
            and visit.agent not in history.known
            and self._is_one_more(history.agents, visit.agent, limits.user_agents, now),
            "endpoints": limits.endpoints
            and visit.endpoint is not None
            and self._is_one_more(history.endpoints, visit.endpoint, limits.endpoints, now),
            "errors": failed and 0 < limits.error_percent < percent and requests >= limits.least_requests,
        }
        return [reason for reason, is_over in over.items() if is_over]

    def _is_one_more(self, seen: dict[int, float], key: int, limit: int, now: float, most: int = 0) -> bool:
        """Whether `key` is new in the window, and beyond the first `limit`."""
        while seen and seen[oldest := next(iter(seen))] <= now - self._window:
            del seen[oldest]
        new = key not in seen
        _touch(seen, key, now, most or limit + max(self._figures.block_after, 1))
        return new and len(seen) > limit

    def _error_share(self, history: _History, failed: bool, now: float) -> tuple[float, float]:
        slices = history.slices
        while slices and slices[0] <= now - self._window:
            del slices[:3]
        if not slices or slices[-3] <= now - self._window / _SLICES:
            slices.extend((now, 0, 0))
        slices[-2] += 1
        slices[-1] += failed
        requests = sum(slices[1::3])
        return requests, 100 * sum(slices[2::3]) / requests


def _tally(times: "array[float]", now: float, seconds: float, most: int) -> int:
    """Add one, and count those of the last `seconds`, up to `most`."""
    times.append(now)
    del times[: max(bisect_right(times, now - seconds), len(times) - most)]
    return len(times)


def _touch(seen: dict[int, float], key: int, now: float, most: int) -> None:
    seen.pop(key, None)
    seen[key] = now
    if len(seen) > most:
        del seen[next(iter(seen))]


def _trim(table: OrderedDict[str, _History]) -> None:
    if len(table) > MOST_SOURCES:
        table.popitem(last=False)
