"""The running state of each range aggregation. No result depends on the order in which samples arrive."""

import math
from array import array
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from operator import add
from typing import Any

from logcloak.logql.quantities import SECOND
from logcloak.logql.syntax import RangeAggregation

# Sums are whole multiples of the smallest float. Adding floats would round differently for each order of lines.
_SCALE = 1074

# The count, the sum, the sum of squares, and the sum of whatever is not finite.
Moments = tuple[int, int, int, float]
Timed = tuple[int, float]


@dataclass(frozen=True)
class Summary:
    """`of` summarizes one sample, `merge` joins two summaries, and `value` takes the window's end too."""

    of: Callable[[int, float], Any]
    merge: Callable[[Any, Any], Any]
    value: Callable[[Any, int], float]
    # Estimated bytes for each stretch of time that has samples.
    size: int = 100
    # When this is set the summary is an array of every sample, and these are the bytes that each one costs.
    sample_size: int = 0


def _ratio(numerator: int, denominator: int) -> float:
    try:
        return numerator / denominator
    except OverflowError:
        return math.inf if numerator > 0 else -math.inf


def _moments(value: float, squares: bool = False) -> Moments:
    if not math.isfinite(value):
        return 1, 0, 0, value
    numerator, denominator = value.as_integer_ratio()
    shift = _SCALE + 1 - denominator.bit_length()
    return 1, numerator << shift, numerator * numerator << 2 * shift if squares else 0, 0.0


def _add(a: Moments, b: Moments) -> Moments:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]


def _total(moments: Moments) -> float:
    return moments[3] or _ratio(moments[1], 1 << _SCALE)


def _mean(moments: Moments) -> float:
    return moments[3] or _ratio(moments[1], moments[0] << _SCALE)


def _variance(moments: Moments) -> float:
    count, total, squares, unbounded = moments
    return math.nan if unbounded else _ratio(count * squares - total * total, count * count << 2 * _SCALE)


def _moments_of(values: Iterable[float], squares: bool = False) -> Moments:
    moments = (0, 0, 0, 0.0)
    for value in values:
        moments = _add(moments, _moments(value, squares))
    return moments


def total(values: list[float]) -> float:
    try:
        return math.fsum(values)
    except (OverflowError, ValueError):
        return _total(_moments_of(values))


def variance(values: list[float]) -> float:
    return _variance(_moments_of(values, squares=True))


def ascending(value: float) -> tuple[bool, float, float]:
    """A sort key under which no two different values tie. NaN comes last."""
    return (True, 0.0, 0.0) if math.isnan(value) else (False, value, math.copysign(1, value))


def descending(value: float) -> tuple[bool, float, float]:
    return ascending(-value)


def _least(a: float, b: float) -> float:
    return a if a < b else b if b < a else min(a, b, key=ascending)


def _greatest(a: float, b: float) -> float:
    return a if a > b else b if b > a else min(a, b, key=descending)


def _earliest(a: Timed, b: Timed) -> Timed:
    return a if a[0] < b[0] else b if b[0] < a[0] else (a[0], _least(a[1], b[1]))


def _latest(a: Timed, b: Timed) -> Timed:
    return a if a[0] > b[0] else b if b[0] > a[0] else (a[0], _greatest(a[1], b[1]))


def _extend(samples: Any, more: Any) -> Any:
    samples += more
    return samples


def _quantile(quantile: float, samples: "array[float]") -> float:
    if quantile > 1:
        return math.inf
    numbers = sorted(value for value in samples if value == value)
    ordered = [math.nan] * (len(samples) - len(numbers)) + numbers
    rank = quantile * (len(ordered) - 1)
    below, weight = int(rank), rank % 1
    return ordered[below] * (1 - weight) + ordered[min(below + 1, len(ordered) - 1)] * weight


def _counter_increase(unordered: list[Timed], start: int, end: int) -> float:
    """Prometheus's rule: allow for resets, and extend the slope to each edge of the window that is near."""
    samples = sorted(unordered, key=lambda sample: (sample[0], ascending(sample[1])))
    (first_time, first), (last_time, last) = samples[0], samples[-1]
    if len(samples) < 2:
        return 0.0
    if first_time == last_time:
        return math.nan
    increase, previous = last - first, 0.0
    for _, value in samples:
        if value < previous:
            increase += previous
        previous = value
    covered = last_time - first_time
    spacing = covered / (len(samples) - 1)
    before, after = (gap if gap < spacing * 1.1 else spacing / 2 for gap in (first_time - start, end - last_time))
    if increase > 0 and first >= 0:
        before = min(before, covered * first / increase)
    return increase * (covered + before + after) / covered


def summary_for(aggregation: RangeAggregation) -> Summary:
    op = aggregation.op
    seconds = aggregation.range / SECOND if op in ("rate", "bytes_rate", "rate_counter") else 1
    if aggregation.unwrap is None or op == "absent_over_time":
        return Summary(lambda _, value: value, add, lambda count, _: count / seconds)
    if op == "quantile_over_time":
        quantile = aggregation.parameter or 0.0
        return Summary(
            lambda _, value: array("d", (value,)), _extend, lambda kept, _: _quantile(quantile, kept), 200, 48
        )
    if op == "rate_counter":
        return Summary(
            lambda time, value: [(time, value)],
            _extend,
            lambda kept, end: _counter_increase(kept, end - aggregation.range, end) / seconds,
            200,
            300,
        )
    if op in ("min_over_time", "max_over_time"):
        return Summary(lambda _, value: value, _least if op == "min_over_time" else _greatest, lambda value, _: value)
    if op in ("first_over_time", "last_over_time"):
        merge = _earliest if op == "first_over_time" else _latest
        return Summary(lambda time, value: (time, value), merge, lambda sample, _: sample[1], 200)
    if op in ("stdvar_over_time", "stddev_over_time"):
        root = math.sqrt if op == "stddev_over_time" else float
        return Summary(lambda _, value: _moments(value, True), _add, lambda moments, _: root(_variance(moments)), 700)
    finish = _mean if op == "avg_over_time" else _total
    return Summary(lambda _, value: _moments(value), _add, lambda moments, _: finish(moments) / seconds, 380)
