"""Decides which channel gets what, and when: at once, or in the hourly or daily digest."""

from collections.abc import Sequence
from functools import partial

import msgspec

from logcloak.base.audit_terms import LEVELS
from logcloak.base.days import DAY, HOUR
from logcloak.config.alerts import Email, Period, Slack, Sms, Webhook
from logcloak.services.monitor.alerts import channels, messages
from logcloak.services.monitor.alerts.store import AlertStore
from logcloak.services.monitor.core import Monitor
from logcloak.services.monitor.outbox import Outbox
from logcloak.wire.alerts import Alert

PERIODS: dict[Period, int] = {"hourly": HOUR, "daily": DAY}


class Notifier:
    def __init__(self, monitor: Monitor, store: AlertStore) -> None:
        self._config, self._clock, self._store = monitor.config, monitor.clock, store
        self._routes = [
            (channel, Outbox(monitor, store.database, "alerts", channel.label, partial(self._send, channel)))
            for channel in monitor.config.alerts.all_channels
        ]

    def tell(self, kind: str, alert: Alert) -> None:
        body = msgspec.json.encode(messages.about_alert(kind, alert, self._config))
        for channel, outbox in self._routes:
            if channel.immediate == "never" or (alert.restricted and not channel.near_misses):
                continue
            severe = channel.immediate != "escalated" and LEVELS[alert.severity] >= LEVELS[channel.immediate]
            if severe or kind == "escalation":
                outbox.put(body, restricted=alert.restricted)

    def digest(self, period: Period, now: float) -> None:
        """Covers the time since the last digest, however long the monitor was down. A quiet period sends nothing."""
        database, end = self._store.database, now // PERIODS[period] * PERIODS[period]
        with database.write() as connection:
            last = database.query("SELECT until FROM digests WHERE period = ?", (period,))
            start = last[0][0] if last else end
            connection.execute("INSERT OR REPLACE INTO digests VALUES (?, ?)", (period, max(start, end)))
            for channel, outbox in self._routes:
                if period not in channel.digests:
                    continue
                span = (start, end, channel.near_misses)
                findings = database.query(
                    "SELECT rule, count(*), restricted FROM findings WHERE at >= ? AND at < ? AND restricted <= ?"
                    " GROUP BY rule ORDER BY 2 DESC",
                    span,
                )
                if findings:
                    alerts = self._store.select(
                        "raised >= ? AND raised < ? AND restricted <= ? ORDER BY level DESC, raised", span
                    )
                    counts = {rule: count for rule, count, _ in findings}
                    message = messages.digest(period, (start, end), alerts, counts, self._config)
                    outbox.put(msgspec.json.encode(message), restricted=all(row[2] for row in findings))

    def _send(self, channel: Webhook | Email | Slack | Sms, bodies: Sequence[bytes]) -> None:
        for body in bodies:
            channels.send(channel, body, self._clock())
