"""Turns the view's answers into charts and figures."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace

from msgspec import Struct

from logcloak.base import times
from logcloak.logql import syntax
from logcloak.logql.printer import to_text
from logcloak.services.console.display import charts
from logcloak.services.console.peers.searches import selector_of
from logcloak.wire import view

DRAWN_SERIES = 7
# Makes the URL of a narrower time range.
Zoom = Callable[[int, int], str]

_STEP_NAMES = "1s 2s 5s 10s 15s 30s 1m 2m 5m 10m 15m 30m 1h 2h 3h 6h 12h 1d 2d 7d 30d 1y 10y"
_STEPS = [times.parse_duration(name) for name in _STEP_NAMES.split()]
_MOST_BARS = 90
_MILLISECOND = times.SECOND // 1000
_LEVEL_LABELS = ("level", "detected_level")
_LEVEL_IN_TEXT = re.compile(r"\b(?:level|lvl|severity)\"?[=:] ?\"?(\w+)|\b(ERROR|FATAL|CRITICAL|WARN|WARNING)\b")
_LEVELS = {
    **dict.fromkeys(("error", "err", "fatal", "critical", "crit", "panic", "alert", "emerg"), "error"),
    **dict.fromkeys(("warn", "warning"), "warning"),
}
_TONES = {"error": "bad", "warning": "warn"}


class Volume(Struct, frozen=True):
    chart: charts.Chart
    step: str


class SeriesRow(Struct, frozen=True):
    name: str
    # The colour of its line, if it is drawn.
    tone: str | None
    # The last, least, mean and most of its values.
    figures: list[str]


class Buckets:
    """Whole steps that cover a window, each named by its start."""

    def __init__(self, window: view.Window) -> None:
        self.step = next(step for step in _STEPS if window.end - window.start <= step * _MOST_BARS)
        self.starts = range(window.start - window.start % self.step, max(window.end, window.start + 1), self.step)

    def request(self, query: syntax.LogQuery) -> view.QueryRequest:
        # A log query shows a line that its parser failed on, where a metric query would fail as a whole.
        if any(not isinstance(stage, syntax.LineFilter) for stage in query.stages):
            query = replace(query, stages=(*query.stages, syntax.Drop(("__error__", "__error_details__"))))
        # A metric window includes its end, where a line stamped in whole seconds belongs to the next bar.
        counts = syntax.RangeAggregation("count_over_time", query, self.step, offset=_MILLISECOND)
        return view.QueryRequest(
            query=to_text(syntax.VectorAggregation("sum", counts, syntax.Grouping(_LEVEL_LABELS))),
            start=times.format_time(self.starts[0] + self.step),
            end=times.format_time(self.starts[-1] + self.step),
            step=times.format_duration(self.step),
        )

    def of_lines(self, lines: Iterable[view.Line], zoom: Zoom) -> Volume:
        return self._volume(((_level_of(line), line.time, 1) for line in lines), zoom)

    def of_series(self, series: Iterable[view.Series], zoom: Zoom) -> Volume:
        points = ((_labelled_level(one.labels), at, text) for one in series for at, text in one.points)
        return self._volume(((level, at - self.step, int(float(text))) for level, at, text in points), zoom)

    def _volume(self, samples: Iterable[tuple[str, int, int]], zoom: Zoom) -> Volume:
        counts: dict[str, Counter[int]] = {"error": Counter(), "warning": Counter(), "other": Counter()}
        for level, moment, count in samples:
            counts[_LEVELS.get(level, "other")][moment - moment % self.step] += count
        if not any(counts[level] for level in _TONES):
            counts = {"lines": counts["other"]}
        series = [
            charts.Series(name, [found[start] for start in self.starts], _TONES.get(name, "accent"))
            for name, found in counts.items()
            if found
        ]
        labels = charts.time_labels([start / times.SECOND for start in self.starts])
        links = [zoom(start, start + self.step) for start in self.starts]
        return Volume(charts.bars("Lines over time", labels, series, links), times.format_duration(self.step))


def tone_of_line(line: view.Line) -> str | None:
    return _TONES.get(_LEVELS.get(_level_of(line), ""))


def metric_view(answer: view.MetricAnswer) -> tuple[charts.Chart | None, list[SeriesRow]]:
    """A row for each series, the highest first, and a chart of the first few."""
    values = [(selector_of(one.labels), {at: float(text) for at, text in one.points}) for one in answer.series]
    values = [(name, points) for name, points in values if points]
    values.sort(key=lambda pair: -max((value for value in pair[1].values() if not math.isnan(value)), default=0))
    chart, drawn = None, []
    if values and answer.shape == "matrix" and answer.step:
        anchor = min(min(points) for _, points in values)
        first = min(anchor, answer.window.start + (anchor - answer.window.start) % answer.step)
        grid = range(first, max(answer.window.end, *(max(points) for _, points in values)) + 1, answer.step)
        drawn = [charts.Series(name, [points.get(at) for at in grid]) for name, points in values[:DRAWN_SERIES]]
        chart = charts.lines("Values over time", charts.time_labels([at / times.SECOND for at in grid]), drawn)
    return chart, [
        SeriesRow(name, charts.tone_of(drawn, number) if number < len(drawn) else None, _figures(list(points.values())))
        for number, (name, points) in enumerate(values)
    ]


def _figures(values: list[float]) -> list[str]:
    known = [value for value in values if not math.isnan(value)] or [math.nan]
    figures = (values[-1], min(known), sum(known) / len(known), max(known))
    return [f"{value:,.0f}" if 1e3 <= abs(value) < 1e15 else f"{value:,.4g}" for value in figures]


def _labelled_level(labels: dict[str, str]) -> str:
    return next((labels[name].lower() for name in _LEVEL_LABELS if labels.get(name)), "")


def _level_of(line: view.Line) -> str:
    level = _labelled_level(line.labels | line.metadata | line.parsed)
    if not level and (found := _LEVEL_IN_TEXT.search(line.text[:500])):
        return (found[1] or found[2]).lower()
    return level
