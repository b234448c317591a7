"""The dashboard's figures. Everyone gets counts; networks and alerts go to the roles whose tier holds them."""

import statistics
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from msgspec.structs import replace

from logcloak.base.audit_terms import LEVELS
from logcloak.base.days import HOUR
from logcloak.ledger.records import Record
from logcloak.services.monitor.access import sees_near_misses
from logcloak.services.monitor.alerts.store import AlertStore
from logcloak.services.monitor.core import Monitor
from logcloak.services.monitor.detection.kinds import KINDS
from logcloak.services.monitor.outbox import outboxes
from logcloak.storage.database import Database
from logcloak.wire import alerts as wire
from logcloak.wire.monitor import OPERATIONAL_READERS

SEVERITIES = {level: name for name, level in LEVELS.items()}

_TOP = 8
_MOST_COLUMNS = 60
_MOST_NETWORKS_AN_HOUR = 1000


def count_refusals(database: Database, records: Sequence[Record]) -> None:
    refused = Counter(
        (int(record.time // HOUR), record.ip or "", (record.fields.get("country") or "")[:8])
        for record in records
        if record.event == "console.request" and record.outcome == "blocked"
    )
    with database.write() as connection:
        for (hour, network, country), count in refused.items():
            [(rows, known)] = database.query(
                "SELECT count(*), max(network = ?) FROM refused WHERE hour = ?", (network, hour)
            )
            connection.execute(
                "INSERT INTO refused VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET count = count + excluded.count",
                (hour, network if known or rows < _MOST_NETWORKS_AN_HOUR else "", country, count),
            )


def as_seen_by(roles: Collection[str], alert: wire.Alert) -> wire.Alert:
    """An auditor reads the ledger, which has no addresses."""
    if alert.network and OPERATIONAL_READERS.isdisjoint(roles):
        return replace(alert, network=None)
    return alert


def build_dashboard(monitor: Monitor, store: AlertStore, roles: Collection[str], hours: int) -> wire.Dashboard:
    step = HOUR * next(size for size in (1, 3, 6, 12, 24) if hours <= size * _MOST_COLUMNS)
    columns = -(-hours * HOUR // step)
    start = (monitor.clock() // step + 1 - columns) * step
    operational, restricted = not OPERATIONAL_READERS.isdisjoint(roles), sees_near_misses(roles)
    ask = store.database.query

    def series(names: Iterable[str], rows: Iterable[tuple[float, str, int]]) -> dict[str, list[int]]:
        counts = {name: [0] * columns for name in names}
        for at, name, count in rows:
            if name in counts and 0 <= (column := int((at - start) // step)) < columns:
                counts[name][column] += count
        return counts

    def counted(by: str, condition: str) -> list[Any]:
        select = f"SELECT at / 1e6, {by}, sum(count) FROM counts WHERE at >= ? AND {condition} GROUP BY 1, 2"
        return monitor.trail.database.query(select, (start * 1e6,))

    def top(column: str) -> list[tuple[str, int]]:
        select = f"SELECT {column}, sum(count) FROM refused WHERE hour >= ? AND {column} != '' GROUP BY 1"
        return ask(f"{select} ORDER BY 2 DESC, 1 LIMIT {_TOP}", (start // HOUR,))

    seen = (start, restricted)
    findings = ask(
        "SELECT CAST(at / 3600 AS INTEGER) * 3600, level, rule, count(*) FROM findings"
        " WHERE at >= ? AND restricted <= ? GROUP BY 1, 2, 3",
        seen,
    )
    by_rule: Counter[str] = Counter()
    for _, _, rule, count in findings:
        by_rule[KINDS[rule].title if rule in KINDS else rule] += count
    waits = "SELECT acknowledged - raised FROM alerts WHERE acknowledged >= ? AND restricted <= ?"
    waited = [seconds for (seconds,) in ask(waits, seen)]
    worst = store.page("open", 0, 5, with_restricted=restricted)[0]
    health = [outbox.health(with_restricted=restricted) for outbox in outboxes(monitor)]
    return wire.Dashboard(
        times=[start + column * step for column in range(columns)],
        events=series(list(LEVELS)[1:], counted("severity", "1")),
        failed_sign_ins=series(
            ("login.failure", "auth.bearer_invalid"),
            counted("event", "event IN ('login.failure', 'auth.bearer_invalid')"),
        ),
        schema_changes=series(["tool.changed"], counted("event", "event = 'tool.changed'"))["tool.changed"],
        findings=series(list(LEVELS)[1:], ((at, SEVERITIES[level], count) for at, level, _, count in findings)),
        anomalies=by_rule.most_common(_TOP),
        countries=top("country"),
        networks=top("network") if operational else None,
        refused_requests=int(ask("SELECT total(count) FROM refused WHERE hour >= ?", (start // HOUR,))[0][0]),
        open_alerts=open_alerts(store, with_restricted=restricted),
        alerts=None if wire.ALERT_READERS.isdisjoint(roles) else [as_seen_by(roles, alert) for alert in worst],
        median_to_acknowledge=statistics.median(waited) if waited else None,
        longest_to_acknowledge=max(waited, default=None),
        outboxes=None if wire.ALERT_READERS.isdisjoint(roles) else health,
    )


def open_alerts(store: AlertStore, *, with_restricted: bool) -> dict[str, int]:
    select = "SELECT level, count(*) FROM alerts WHERE acknowledged IS NULL AND restricted <= ? GROUP BY 1"
    counts = dict(store.database.query(select, (with_restricted,)))
    return {name: counts.get(level, 0) for name, level in reversed(LEVELS.items())}
