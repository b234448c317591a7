"""Pushes plain line counts down to Loki, and regroups them under the view's labels."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from logcloak.logql.matching import matches
from logcloak.logql.metrics import Series
from logcloak.logql.syntax import Grouping, LogQuery, MetricExpr, RangeAggregation, VectorAggregation
from logcloak.sources.entry import RawLabels, RawSeries
from logcloak.view.selectors import Selector, Stream, exactly

Key = frozenset[tuple[str, str]]
# For each raw label set that Loki may report, the view's. None stands for streams that the selector rejects.
Translation = dict[Key, Key | None]


def is_plain_count(part: RangeAggregation) -> bool:
    """Whether Loki's result equals the view's. `bytes_over_time` does not: it would measure the raw lines."""
    return part.op in ("count_over_time", "rate") and not part.query.stages and part.unwrap is None


def count(
    part: RangeAggregation,
    grouping: Grouping | None,
    pushed: Selector,
    streams: Sequence[Stream],
    ask: Callable[[MetricExpr], list[RawSeries]],
) -> list[Series] | None:
    """Loki's counts under the view's labels. `streams` are those that the raw selector `pushed` matches.

    Returns None, so that the lines are counted here, if Loki reports labels that belong to no stream. Those come from
    structured metadata, which cannot be scrubbed without its line.
    """
    resolved = exactly(part.query.matchers, pushed, streams)
    if not resolved:
        return []
    streams = [stream for stream in streams if matches(resolved[0], stream.raw)]
    # Whole numbers add up exactly, so a rate comes out the same as on the view.
    counted: MetricExpr = replace(part, op="count_over_time", query=LogQuery(resolved[0]))
    if grouping is None or grouping.without:
        shown = names = None
    else:
        shown = names = frozenset(grouping.names)
        everywhere = {len(shown & stream.raw.keys()) for stream in streams} == {len(shown)}
        if not everywhere or _translation(streams, names, shown) is None:
            names = shown.union(*(stream.raw for stream in streams))
        counted = VectorAggregation("sum", counted, Grouping(tuple(sorted(names))))
    translation = _translation(streams, names, shown)
    if translation is None or (shown is not None and not _are_own_names(shown, streams)):
        return None
    sums: dict[Key, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for series in ask(counted):
        if (raw := _key(series.labels, None)) not in translation:
            return None
        if (view := translation[raw]) is not None:
            for time, value in series.points:
                sums[view][time] += value
    seconds = part.range / 1e9 if part.op == "rate" else 1
    return [
        Series(dict(labels), [(time, value / seconds) for time, value in sorted(sums[key].items())])
        for labels, key in sorted((sorted(key), key) for key in sums)
    ]


def _are_own_names(names: Iterable[str], streams: Sequence[Stream]) -> bool:
    """False if the view renamed one of these labels, or made one of these names."""
    return all((name in stream.raw) == (name in stream.view) for name in names for stream in streams)


def _translation(
    streams: Sequence[Stream], names: frozenset[str] | None, shown: frozenset[str] | None
) -> Translation | None:
    """Maps raw groups to the view's. None if the streams of one raw group fall into different groups of the view."""
    translation: Translation = {}
    for stream in streams:
        view = _key(stream.view, shown) if stream.wanted else None
        if translation.setdefault(_key(stream.raw, names), view) != view:
            return None
    return translation


def _key(labels: RawLabels, names: frozenset[str] | None) -> Key:
    return frozenset(pair for pair in labels.items() if names is None or pair[0] in names)
