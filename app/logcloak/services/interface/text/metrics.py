"""Metric series as a table."""

from logcloak.base.times import format_duration, format_time
from logcloak.services.interface.text.quoting import counted, label_set, shared_labels, without
from logcloak.wire.view import MetricAnswer

# With more series than this, each gets a row instead of a column.
COLUMNS = 8
DIGITS = 7


def summary(answer: MetricAnswer) -> str:
    count = counted(len(answer.series), "series")
    if answer.shape == "matrix":
        return f"{count}, step {format_duration(answer.step)}."
    return f"{count} at {format_time(answer.window.end)}."


def table(answer: MetricAnswer) -> list[str]:
    if not answer.series:
        return []
    shared = shared_labels([series.labels for series in answer.series])
    head = [f"Labels on every series: {label_set(shared)}"] if shared else []
    names = [label_set(without(series.labels, shared)) for series in answer.series]
    values = [{time: _number(value) for time, value in series.points} for series in answer.series]
    times = sorted(set().union(*values))
    if answer.shape != "matrix":
        return head + [_row(name, *points.values()) for name, points in zip(names, values, strict=True)]
    head.append("A dash, or a step that is left out, has no value.")
    if len(names) <= COLUMNS:
        head.append(_row("time", *(names if len(names) > 1 else ["value"])))
        return head + [_row(format_time(time), *(points.get(time, "-") for points in values)) for time in times]
    head.append(_row("series", *map(format_time, times)))
    return head + [
        _row(name, *(points.get(time, "-") for time in times)) for name, points in zip(names, values, strict=True)
    ]


def _row(*cells: str) -> str:
    return " | ".join(cells)


def _number(value: str) -> str:
    """Long fractions are rounded. Whole numbers stay exact."""
    whole, point, _ = value.partition(".")
    if not point:
        return value
    return min(value, f"{float(value):.{max(DIGITS, len(whole) + 3)}g}", key=len)
