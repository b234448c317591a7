"""Adds samples to the windows that contain them, in any order, without keeping the samples."""

from collections.abc import Iterator
from copy import copy
from typing import Any

from logcloak.logql.metrics.series import Budget
from logcloak.logql.metrics.steps import Steps
from logcloak.logql.metrics.summaries import Summary
from logcloak.logql.syntax import RangeAggregation

# The summaries of one series, by cell.
Cells = dict[int, Any]


class Windows:
    """The edges of the windows cut time into cells, at most two for each step.

    All samples in a cell are in the same run of windows, so one summary serves them. A cell's number holds the first
    and last window of that run, and rises with time.
    """

    def __init__(self, aggregation: RangeAggregation, steps: Steps) -> None:
        self._range = aggregation.range
        self._step = steps.step or 1
        self._count = len(steps.times)
        # What to read: `[start, end)`.
        self.start = steps.start - aggregation.offset - aggregation.range + 1
        self.end = steps.times[-1] - aggregation.offset + 1

    def cell(self, time: int) -> int | None:
        since = time - self.start
        first = (since - self._range) // self._step + 1
        last = since // self._step
        if first < 0:
            first = 0
        if last >= self._count:
            last = self._count - 1
        return first * self._count + last if first <= last else None

    def values(self, cells: Cells, summary: Summary, budget: Budget) -> Iterator[tuple[int, float]]:
        """The index and value of each window that has samples."""
        runs = [(*divmod(cell, self._count), cells[cell]) for cell in sorted(cells)]
        queue = _SampleQueue(summary) if summary.sample_size else _Queue(summary)
        entered = left = index = 0
        while left < len(runs):
            budget.check_time()
            index = max(index, runs[left][0])
            while entered < len(runs) and runs[entered][0] <= index:
                queue.push(runs[entered][2])
                entered += 1
            yield index, summary.value(queue.merged(), self.start + self._range - 1 + index * self._step)
            index += 1
            while left < entered and runs[left][1] < index:
                queue.pop()
                left += 1


class _Queue:
    """A queue that can merge all it holds in constant time, however far the windows overlap."""

    def __init__(self, summary: Summary) -> None:
        self._merge = summary.merge
        self._newer: list[Any] = []
        self._newer_merged: Any = None
        # Oldest last. Each is merged with all that are before it in this list.
        self._older: list[Any] = []

    def push(self, item: Any) -> None:
        self._newer_merged = self._merge(self._newer_merged, item) if self._newer else item
        self._newer.append(item)

    def pop(self) -> None:
        if not self._older:
            while self._newer:
                item = self._newer.pop()
                self._older.append(self._merge(item, self._older[-1]) if self._older else item)
        self._older.pop()

    def merged(self) -> Any:
        if self._older and self._newer:
            return self._merge(self._older[-1], self._newer_merged)
        return self._older[-1] if self._older else self._newer_merged


class _SampleQueue:
    """Like `_Queue`, for summaries that hold every sample. Keeping partial merges of those would square their size."""

    def __init__(self, summary: Summary) -> None:
        self._merge = summary.merge
        self._items: list[Any] = []

    def push(self, item: Any) -> None:
        self._items.append(item)

    def pop(self) -> None:
        del self._items[0]

    def merged(self) -> Any:
        merged = copy(self._items[0])
        for item in self._items[1:]:
            merged = self._merge(merged, item)
        return merged
