"""The base class of audit events, their catalogue entry, and the fields that they all have."""

from dataclasses import dataclass
from typing import ClassVar

from msgspec import Struct

from logcloak.base.audit_terms import Classification, Flag, Outcome, Retention, Service, Severity

IDENTIFIER = "robot.audit"


@dataclass(frozen=True)
class Spec:
    """An event's entry in the catalogue."""

    name: str
    # Who may emit it. The command line may emit any event, but only root or the state folder's owner counts as it.
    services: tuple[Service, ...]
    severity: Severity = "info"
    outcome: Outcome = "success"
    # "internal": about the system. "confidential": about what a person or client did. "restricted": about access to
    # real values or keys.
    classification: Classification = "confidential"
    flags: tuple[Flag, ...] = ("soc2", "iso27001")
    # How long the ledger keeps it. By default "security" is 7 years, "standard" 3 years and "operational" 30 days.
    retention: Retention = "standard"


class Event(Struct, frozen=True, kw_only=True):
    """A subclass in `logcloak.events.catalogue` sets `spec`, adds typed fields, and has a docstring for the manual.

    No field may hold a secret, a log line, a query literal, an address, or text typed into a sign-in form. No field
    may take a name that `Envelope` has.
    """

    spec: ClassVar[Spec]


class Envelope(Struct, frozen=True, kw_only=True):
    """The fields of every event. On the bus, the event's own fields follow them in the same JSON object."""

    ts: str
    event: str
    severity: Severity
    outcome: Outcome
    actor: str | None
    client_id: str | None
    # The /24 or /48 of the client.
    ip: str | None
    request_id: str | None
    syslog_identifier: str
    service: Service
    event_id: str
    marker: str
    # The client's address and user agent, which only the monitor can open, and only for a week.
    sealed: str | None = None
