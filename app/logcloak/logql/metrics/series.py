"""Label sets and series, and the memory that they may take."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from logcloak.base.deadline import Deadline
from logcloak.base.errors import BadRequestError
from logcloak.logql import limits
from logcloak.logql.syntax import Grouping

# A frozenset caches its hash, and each label set is looked up at every step.
LabelSet = frozenset[tuple[str, str]]
# The series that have a value at one step.
Samples = list[tuple[LabelSet, float]]

NARROW = (
    "Group by fewer labels, as in sum by (status) (…); `keep` the labels you need; or use a narrower selector, "
    "a shorter time range or a larger step."
)


@dataclass(frozen=True)
class Series:
    labels: Mapping[str, str]
    # Each is a step's time in nanoseconds, and the value there.
    points: Sequence[tuple[int, float]]


class Budget:
    """Estimates the memory that one query holds, in bytes."""

    def __init__(self, memory: int, deadline: Deadline | None) -> None:
        self._memory = self._left = memory
        self.deadline = deadline

    def spend(self, size: int) -> None:
        self._left -= size
        if self._left < 0:
            raise BadRequestError(
                f"The query needs more than {self._memory >> 20} MB for its series, steps and quantiles. {NARROW}"
            )

    def release(self, size: int) -> None:
        self._left += size

    def hold(self, labels: LabelSet) -> LabelSet:
        self.spend(600 + sum(200 + len(name) + len(value) for name, value in labels))
        return labels

    def check_time(self) -> None:
        if self.deadline:
            self.deadline.check()

    def remembered(self, change: Callable[[LabelSet], LabelSet]) -> Callable[[LabelSet], LabelSet]:
        """Memoize `change` by label set. Equal results share one object."""
        distinct = lru_cache(maxsize=None)(self.hold)

        def first_time(labels: LabelSet) -> LabelSet:
            self.spend(100)
            return distinct(change(labels))

        return lru_cache(maxsize=None)(first_time)

    def grouper(self, grouping: Grouping) -> Callable[[LabelSet], LabelSet]:
        """`by` keeps an empty label that it names, and `without` keeps none."""
        names = frozenset(grouping.names)
        if grouping.without:
            return self.remembered(
                lambda labels: frozenset(pair for pair in labels if pair[1] and pair[0] not in names)
            )
        return self.remembered(lambda labels: frozenset(pair for pair in labels if pair[0] in names))


def too_many_series(most: int = limits.SERIES) -> BadRequestError:
    return BadRequestError(f"The answer has more than {most} series. Wrap the query in topk(20, …). Or: {NARROW}")
