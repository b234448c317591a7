"""The view of log files. Their snapshots are already scrubbed, so nothing here is raw."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from functools import partial

from logcloak.base.deadline import Deadline
from logcloak.logql.metrics import Steps
from logcloak.logql.syntax import Grouping, Matcher, RangeAggregation
from logcloak.view.entry import Batch
from logcloak.view.narrowing import required_literals
from logcloak.view.reader import BATCH_LINES, Scan, merged, selects
from logcloak.view.snapshot import Snapshot
from logcloak.wire.view import Labels, Window

_MOST_LITERALS = 6


@dataclass
class FileReader:
    snapshots: list[Snapshot]
    deadline: Deadline
    notes: list[str]
    near_misses: int = 0

    def extent(self) -> Window | None:
        spans = [span for snapshot in self.snapshots if (span := snapshot.extent())]
        return Window(min(span.start for span in spans), max(span.end for span in spans)) if spans else None

    def read(self, scan: Scan) -> Generator[Batch, None, None]:
        groups = required_literals(scan.query.stages)
        literals = [group[0] for group in groups if len(group) == 1 and group[0].isprintable()][:_MOST_LITERALS]
        wanted = partial(selects, scan.query.matchers, deadline=self.deadline)
        window, size = Window(scan.start, scan.end), min(scan.expected or BATCH_LINES, BATCH_LINES)
        sources = [
            snapshot.pages(wanted, literals, window, scan.direction, max(size, 100)) for snapshot in self.snapshots
        ]
        with closing(merged(sources if scan.direction == "forward" else sources[::-1], scan.direction)) as batches:
            for entries in batches:
                self.deadline.check()
                yield Batch(entries, entries[-1].time)

    def series(self, matchers: tuple[Matcher, ...], window: Window) -> list[Labels]:
        found = (labels for snapshot in self.snapshots for labels in snapshot.streams_in(window))
        return [labels for labels in found if selects(matchers, labels, self.deadline)]

    def count(self, part: RangeAggregation, steps: Steps, grouping: Grouping | None) -> None:
        return None
