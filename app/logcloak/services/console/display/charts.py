"""Lays out bar and line charts. The `chart` macro draws the result as SVG."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime

from msgspec import Struct

_TONES = 7
_X_TICKS = 6
_SUFFIXES = ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k"))
_DAY = 86_400


class Series(Struct, frozen=True):
    name: str
    # One value for each label of the chart. None, NaN and infinities leave a gap.
    values: Sequence[float | None]
    # "accent", "info", "good", "warn", "bad", "violet", "pink" or "neutral". By default, the next colour.
    tone: str | None = None


class Bar(Struct, frozen=True):
    x: float
    y: float
    width: float
    height: float
    tone: str


class Trace(Struct, frozen=True):
    path: str
    # Points with no neighbour, which a line cannot show.
    dots: str
    tone: str


class Column(Struct, frozen=True):
    """A vertical strip of the chart that responds to hovering."""

    x: float
    width: float
    tip: str
    link: str | None


class Chart(Struct, frozen=True):
    """Positions are percentages of the plot, from its top left."""

    title: str
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    columns: list[Column]
    legend: list[tuple[str, str]]
    bars: list[Bar]
    traces: list[Trace]


def bars(title: str, labels: Sequence[str], series: Sequence[Series], links: Sequence[str] = ()) -> Chart:
    """Stacked bars of counts, one stack for each label. `links` makes each stack a link."""
    counts = [[max(_drawable(value) or 0.0, 0.0) for value in one.values] for one in series]
    axis = _Axis([sum(stack) for stack in zip(*counts, strict=True)], whole=True)
    width = 100 / max(len(labels), 1)
    drawn = []
    for index, stack in enumerate(zip(*counts, strict=True)):
        below = 0.0
        for number, count in enumerate(stack):
            if count:
                top = axis.place(below + count)
                tone = tone_of(series, number)
                drawn.append(Bar((index + 0.1) * width, top, width * 0.8, axis.place(below) - top, tone))
                below += count
    return _chart(title, labels, series, links, axis, drawn, [])


def lines(title: str, labels: Sequence[str], series: Sequence[Series]) -> Chart:
    rows = [[_drawable(value) for value in one.values] for one in series]
    axis = _Axis([value for row in rows for value in row if value is not None], whole=False)
    width = 100 / max(len(labels), 1)
    traces = []
    for number, row in enumerate(rows):
        path, dots = [], []
        for index, (before, value, after) in enumerate(zip([None, *row], row, [*row[1:], None], strict=False)):
            if value is not None:
                point = f"{(index + 0.5) * width:.2f} {axis.place(value):.2f}"
                path.append(f"{'M' if before is None else 'L'}{point}")
                if before is None and after is None:
                    dots.append(f"M{point}h0")
        traces.append(Trace("".join(path), "".join(dots), tone_of(series, number)))
    return _chart(title, labels, series, (), axis, [], traces)


def tone_of(series: Sequence[Series], number: int) -> str:
    return series[number].tone or str(number % _TONES)


def time_labels(seconds: Sequence[float]) -> list[str]:
    """UTC labels for evenly spaced times, with no more detail than tells them apart."""
    step = seconds[1] - seconds[0] if len(seconds) > 1 else 60
    clock = "" if step >= _DAY else "%H:%M" if step >= 60 else "%H:%M:%S"
    day = "%b %d" if not clock or (seconds and seconds[-1] - seconds[0] >= _DAY) else ""
    return [datetime.fromtimestamp(second, UTC).strftime(f"{day} {clock}".strip()) for second in seconds]


def short_number(value: float) -> str:
    for size, suffix in _SUFFIXES:
        if size <= abs(value) < size * 999.5:
            return f"{value / size:.3g}{suffix}"
    return f"{value:.3g}"


def _drawable(value: float | None) -> float | None:
    # The bound keeps the axis's own arithmetic finite. NaN fails it too.
    return value if value is not None and abs(value) < 1e300 else None


class _Axis:
    """A vertical axis that includes zero and ends on round numbers."""

    def __init__(self, values: Sequence[float], *, whole: bool) -> None:
        low, high = min([0.0, *values]), max([0.0, *values])
        rough = max((high - low) / 3 or 1.0, 1.0 if whole else 1e-300)
        magnitude = 10.0 ** math.floor(math.log10(rough))
        step = next(factor * magnitude for factor in (1, 2, 5, 10, 20) if factor * magnitude >= rough)
        first = math.floor(low / step)
        self.marks = [index * step for index in range(first, max(math.ceil(high / step), first + 1) + 1)]

    def place(self, value: float) -> float:
        return 100 * (self.marks[-1] - value) / (self.marks[-1] - self.marks[0])


def _chart(
    title: str,
    labels: Sequence[str],
    series: Sequence[Series],
    links: Sequence[str],
    axis: _Axis,
    drawn: list[Bar],
    traces: list[Trace],
) -> Chart:
    width = 100 / max(len(labels), 1)
    every = max(math.ceil(len(labels) / _X_TICKS), 1)
    columns = []
    for index, label in enumerate(labels):
        figures = [f"{one.name}: {value:,.10g}" for one in series if (value := one.values[index]) is not None]
        columns.append(Column(index * width, width, "\n".join([label, *figures[:10]]), links[index] if links else None))
    return Chart(
        title=title,
        x_ticks=[((index + 0.5) * width, labels[index]) for index in range(every // 2, len(labels), every)],
        y_ticks=[(axis.place(mark), short_number(mark)) for mark in axis.marks],
        columns=columns,
        legend=[(one.name, tone_of(series, number)) for number, one in enumerate(series)],
        bars=drawn,
        traces=traces,
    )
