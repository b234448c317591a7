"""The tiers with nothing personal in them: counts by the hour, running totals for Prometheus, and durations."""

import re
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import msgspec

from logcloak.base.days import HOUR, micros
from logcloak.ledger.intake import Admitted

BUCKETS = (0.005, 0.025, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0, 120.0)
# A compromised service could otherwise create any number of series.
MAX_SERIES = 5000

_LABEL = re.compile(r"[A-Za-z/][\w./<>:-]{0,79}", re.ASCII)
_Total = tuple[str, dict[str, str], float]


def count(connection: sqlite3.Connection, events: Sequence[Admitted]) -> None:
    hourly = Counter(
        (micros(event.at // HOUR * HOUR), event.body["event"], event.body["severity"], event.body["outcome"])
        for event in events
    )
    connection.executemany(
        "INSERT INTO counts VALUES (?, ?, ?, ?, ?)"
        " ON CONFLICT (at, event, severity, outcome) DO UPDATE SET count = count + excluded.count",
        [(*key, number) for key, number in hourly.items()],
    )
    connection.executemany(
        "INSERT INTO performance VALUES (?, ?, ?)",
        [(micros(e.at), _operation(e.body), e.body["duration_ms"]) for e in events if _number(e.body, "duration_ms")],
    )
    totals: defaultdict[tuple[str, str], float] = defaultdict(float)
    for event in events:
        for metric, labels, amount in _totals(event.body):
            totals[metric, msgspec.json.encode(labels).decode()] += amount
    for (metric, labels_text), amount in totals.items():
        update = "UPDATE totals SET value = value + ? WHERE metric = ? AND labels = ?"
        if not connection.execute(update, (amount, metric, labels_text)).rowcount:
            insert = "INSERT INTO totals SELECT ?, ?, ? WHERE (SELECT count(*) FROM totals WHERE metric = ?) < ?"
            connection.execute(insert, (metric, labels_text, amount, metric, MAX_SERIES))


def _totals(body: dict[str, Any]) -> Iterator[_Total]:
    yield "events", {name: body[name] for name in ("event", "severity", "outcome")}, 1
    if isinstance(status := body.get("status"), int) and "route" in body and 100 <= status < 600:
        yield "requests", {"route": _label(body["route"]), "status": str(status)}, 1
    for metric in ("lines_returned", "lines_scrubbed"):
        if _number(body, metric):
            yield metric, {"tool": _label(body.get("tool"))}, body[metric]
    if isinstance(tokens := body.get("tokens"), dict):
        yield from (("tokens", {"kind": _label(kind)}, tokens[kind]) for kind in tokens if _number(tokens, kind))
    if _number(body, "duration_ms"):
        seconds, operation = body["duration_ms"] / 1000, _operation(body)
        bucket = next((str(bound) for bound in BUCKETS if seconds <= bound), "+Inf")
        yield "duration_bucket", {"operation": operation, "le": bucket}, 1
        yield "duration_sum", {"operation": operation}, seconds


def _number(fields: dict[str, Any], name: str) -> bool:
    return isinstance(value := fields.get(name), int | float) and 0 <= value < 1e15


def _operation(body: dict[str, Any]) -> str:
    return _label(body["tool"]) if body["event"] == "tool.call" else str(body["event"])


def _label(value: object) -> str:
    return value if isinstance(value, str) and _LABEL.fullmatch(value) else "other"
