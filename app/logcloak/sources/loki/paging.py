"""Walks a time range a page at a time, and gives each entry exactly once.

Loki has no cursor, and cuts a full page anywhere, even within one nanosecond. So the last nanosecond of a full page
is dropped, and the next page starts with it. No entry has to be recognized, and identical lines are safe.
"""

import math
import threading
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Literal

from logcloak.base.deadline import Deadline
from logcloak.base.errors import UpstreamError
from logcloak.logql.syntax import LogQuery, Matcher
from logcloak.sources.entry import RawEntry
from logcloak.sources.loki.faults import NOT_LOKI, PageLimitError, RangeLimitError, ReplyTooLargeError

Direction = Literal["forward", "backward"]
Fetch = Callable[[LogQuery, int, int, Direction, int, Deadline], list[RawEntry]]

_GROWTH = 4
_CROWDED = (
    "One stream has more lines on a single nanosecond than Loki sends at once, so they cannot all be read. "
    "Add a line filter, or have the operator raise Loki's max_entries_limit_per_query and loki.page_size."
)


@dataclass
class SiteLimits:
    """What this Loki allows, lowered as its refusals tell. Shared by all threads: a lost update costs one refusal."""

    page: int
    span: int

    def learn(self, refusal: PageLimitError | RangeLimitError, asked: int) -> None:
        if not 0 < refusal.most < asked:
            raise refusal
        if isinstance(refusal, PageLimitError):
            self.page = min(self.page, refusal.most)
        else:
            self.span = min(self.span, refusal.most)


class Pager:
    def __init__(self, fetch: Fetch, site: SiteLimits, query: LogQuery, direction: Direction, deadline: Deadline):
        self._fetch = fetch
        self._site = site
        self._query = query
        self._direction: Direction = direction
        self._closed = False
        # Closing the walk ends its time at once, which stops the retries and reads of a fetch in flight.
        self._deadline = Deadline(
            deadline.at,
            lambda: math.inf if self._closed else deadline.clock(),
            lambda: self._closed or deadline.abandoned(),
        )
        self._fitting = site.page

    def pages(self, start: int, end: int, first_page: int) -> Generator[list[RawEntry], None, None]:
        batches = self._walk(start, end, max(2, first_page))
        try:
            # Most queries are content with one page, so nothing is fetched ahead until a second is asked for.
            if first := next(batches, None):
                yield first
            batch = next(batches, None)
            while batch:
                ahead = _start_next(batches)
                yield batch
                batch = ahead.result()
        finally:
            self._closed = True

    def _walk(self, start: int, end: int, size: int) -> Iterator[list[RawEntry]]:
        forward = self._direction == "forward"
        while start < end:
            span = min(self._site.span, end - start)
            low, high = (start, start + span) if forward else (end - span, end)
            try:
                entries, full = self._page(self._query, low, high, size)
            except RangeLimitError as refusal:
                self._site.learn(refusal, span)
                continue
            if full:
                edge = entries[-1].time
                if entries[0].time == edge:
                    entries = self._nanosecond(edge)
                    low, high = edge, edge + 1
                else:
                    while entries[-1].time == edge:
                        entries.pop()
                    low, high = edge + 1, edge
                size = min(size * _GROWTH, self._site.page)
            start, end = (high, end) if forward else (start, low)
            if entries:
                yield entries

    def _page(self, query: LogQuery, start: int, end: int, size: int) -> tuple[list[RawEntry], bool]:
        """Entries in order, and whether there may be more."""
        while True:
            size = min(size, self._site.page, self._fitting)
            try:
                found = self._fetch(query, start, end, self._direction, size, self._deadline)
                break
            except PageLimitError as refusal:
                self._site.learn(refusal, size)
            except ReplyTooLargeError:
                if size <= 2:
                    raise
                self._fitting = max(2, size // _GROWTH)
        entries = [entry for entry in found if start <= entry.time < end]
        if len(found) >= size and not entries:
            raise NOT_LOKI.error()
        entries.sort(key=attrgetter("time"), reverse=self._direction == "backward")
        return entries, len(found) >= size

    def _nanosecond(self, time: int) -> list[RawEntry]:
        """All entries at one time. Where they fill the largest page, the streams are divided until each part fits."""
        entries: list[RawEntry] = []
        parts = [self._query]
        while parts:
            query = parts.pop()
            found, full = self._page(query, time, time + 1, self._site.page)
            if not full:
                entries += found
                continue
            name, value = _divider(found)
            halves = (Matcher(name, "!=", value), Matcher(name, "=", value))
            if any(half in query.matchers for half in halves):
                raise UpstreamError(_CROWDED)
            parts += [replace(query, matchers=(*query.matchers, half)) for half in halves]
        return entries


def _divider(entries: list[RawEntry]) -> tuple[str, str]:
    """The label that comes closest to halving these entries."""
    counts = Counter(label for entry in entries for label in entry.labels.items())
    dividers = [label for label, count in counts.items() if count < len(entries)]
    if not dividers:
        raise UpstreamError(_CROWDED)
    return min(dividers, key=lambda label: abs(2 * counts[label] - len(entries)))


def _start_next(batches: Iterator[list[RawEntry]]) -> Future[list[RawEntry] | None]:
    """Not on an executor, whose threads would keep the process from ending while Loki is slow."""
    future: Future[list[RawEntry] | None] = Future()

    def run() -> None:
        try:
            future.set_result(next(batches, None))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="loki-next-page", daemon=True).start()
    return future
