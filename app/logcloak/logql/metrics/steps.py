"""The times at which a metric query is evaluated."""

from dataclasses import dataclass

from logcloak.base.errors import BadRequestError
from logcloak.logql import limits
from logcloak.logql.quantities import SECOND


@dataclass(frozen=True)
class Steps:
    """Nanoseconds, with `end` included. An instant query has `start == end` and a step of 0."""

    start: int
    end: int
    step: int = 0

    def __post_init__(self) -> None:
        if self.end < self.start:
            raise BadRequestError("end is before start. Swap them.")
        if self.step < 0 or (self.step == 0 and self.start != self.end):
            raise BadRequestError("step must be more than zero. Send a duration such as 1m.")
        # Alignment can add a step at each end.
        _check_count(self.end - self.start - 2 * self.step, self.step)

    @classmethod
    def aligned(cls, start: int, end: int, step: int) -> "Steps":
        """The steps of a range query. Loki's query frontend moves both ends outward, to multiples of the step."""
        if step <= 0 or end < start:
            return cls(start, end, step)
        _check_count(end - start, step)
        return cls(start - start % step, end + -end % step, step)

    @property
    def instant(self) -> bool:
        return self.step == 0

    @property
    def times(self) -> range:
        return range(self.start, self.end + 1, self.step or 1)


def _check_count(span: int, step: int) -> None:
    if step and span // step > limits.STEPS:
        raise BadRequestError(
            f"The query has {span // step} steps, and the most is {limits.STEPS}. "
            f"Use a step of {span // limits.STEPS // SECOND + 1}s or more, or a shorter time range."
        )
