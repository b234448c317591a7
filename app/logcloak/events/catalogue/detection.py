"""Findings, alerts, and what the monitor sees of the host."""

from logcloak.events.event import Event, Spec


class FindingRaised(Event, frozen=True, kw_only=True):
    """A rule found something. The event has the finding's severity, and `records` are its evidence in the ledger.

    Findings and alerts that rest on near misses leave no event, since the counts of events are open to everyone.
    """

    spec = Spec("finding.raised", ("monitor",), "warning", retention="security")

    rule: str
    risk: int
    target: str | None
    records: tuple[int, ...]


class AlertRaised(Event, frozen=True, kw_only=True):
    """Findings became an alert, or made an alert more severe."""

    spec = Spec("alert.raised", ("monitor",), "warning", retention="security")

    alert: str
    rule: str
    risk: int


class AlertEscalated(Event, frozen=True, kw_only=True):
    """A critical alert went unacknowledged, or its findings reached the count at which they escalate."""

    spec = Spec("alert.escalated", ("monitor",), "error", retention="security")

    alert: str
    rule: str


class AlertAcknowledged(Event, frozen=True, kw_only=True):
    """A person took on an alert."""

    spec = Spec("alert.acknowledged", ("monitor",), retention="security")

    alert: str
    rule: str
    after_seconds: int


class PacketsDropped(Event, frozen=True, kw_only=True):
    """A service's firewall dropped packets. Their addresses are in the journal, under `logcloak-wall`."""

    spec = Spec("wall.dropped", ("monitor",), "error", "blocked", "internal", retention="security")

    wall: str
    direction: str
    protocol: str
    port: int | None
    count: int


class FileChanged(Event, frozen=True, kw_only=True):
    """A deployed file differs from the deployment's manifest. `change` is modified, removed, added or unreadable."""

    spec = Spec("file.changed", ("monitor",), "critical", "failure", "internal", retention="security")

    path: str
    change: str
