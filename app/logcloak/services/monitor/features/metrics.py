"""The counts, for Prometheus. They come from the database, so a restart does not reset them."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate

import msgspec
from flask import Blueprint, Response
from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from logcloak.ledger.counts import BUCKETS
from logcloak.ledger.integrity import last_verdict
from logcloak.services.monitor.core import Monitor
from logcloak.services.web import allow, anyone
from logcloak.wire.monitor import METRICS, METRICS_TYPE

_COUNTERS = {
    "events": ("Audit events", ("event", "severity", "outcome")),
    "requests": ("Requests that the console answered", ("route", "status")),
    "lines_returned": ("Log lines returned", ("tool",)),
    "lines_scrubbed": ("Returned lines in which something was hidden", ("tool",)),
    "tokens": ("Tokens handed out, counting repeats", ("kind",)),
}


class _TrailMetrics(Collector):
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor

    def collect(self) -> Iterator[Metric]:
        totals: defaultdict[str, list[tuple[dict[str, str], float]]] = defaultdict(list)
        for metric, labels, value in self._monitor.trail.database.query("SELECT metric, labels, value FROM totals"):
            totals[metric].append((msgspec.json.decode(labels), value))
        for metric, (meaning, names) in _COUNTERS.items():
            counter = CounterMetricFamily(f"logcloak_{metric}", meaning, labels=names)
            for labels, value in totals[metric]:
                counter.add_metric([labels[name] for name in names], value)
            yield counter

        durations = HistogramMetricFamily("logcloak_duration_seconds", "Time to answer", labels=["operation"])
        within = {(labels["operation"], labels["le"]): value for labels, value in totals["duration_bucket"]}
        bounds = [*map(str, BUCKETS), "+Inf"]
        for labels, seconds in totals["duration_sum"]:
            counts = accumulate(within.get((labels["operation"], bound), 0) for bound in bounds)
            durations.add_metric([labels["operation"]], list(zip(bounds, counts, strict=True)), seconds)
        yield durations

        failing = GaugeMetricFamily("logcloak_monitor_task_failing", "1 while a task keeps failing", labels=["task"])
        for job in self._monitor.jobs:
            failing.add_metric([job.name], job.failing)
        yield failing
        if verdict := last_verdict(self._monitor.trail):
            yield GaugeMetricFamily("logcloak_ledger_intact", "1 if the ledger verified", verdict.intact)
            yield GaugeMetricFamily("logcloak_ledger_records", "Records in the ledger", verdict.records)
            yield GaugeMetricFamily("logcloak_ledger_checked_timestamp_seconds", "The last check", verdict.checked_at)


def blueprint(monitor: Monitor) -> Blueprint:
    routes = Blueprint("metrics", __name__)
    monitor.metrics.register(_TrailMetrics(monitor))

    @routes.get(METRICS)
    @allow(anyone)
    def metrics() -> Response:
        monitor.refresh()
        return Response(generate_latest(monitor.metrics), content_type=METRICS_TYPE)

    return routes
