"""What the monitor accepts and answers. Only the console can reach it."""

from datetime import date
from typing import Any, Literal

from msgspec import Struct, field

from logcloak.base.audit_terms import Outcome, Severity

PUBLIC_KEYS = "/public-keys"
EXPORT_KEY = "/export-key"
METRICS = "/metrics"
METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"

Format = Literal["jsonl", "csv"]


class PublicKeys(Struct, frozen=True):
    keys: dict[date, bytes]
    version: Literal[1] = 1


class Caller(Struct, frozen=True, forbid_unknown_fields=True):
    """The person on whose behalf the console asks."""

    actor: str
    roles: tuple[str, ...]


class Request(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    caller: Caller


class Filter(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    # A name, or the part before a dot: "login" includes "login.failure".
    event: str | None = None
    # The lowest severity to include.
    severity: Severity | None = None
    outcome: Outcome | None = None
    actor: str | None = None
    client_id: str | None = None
    request_id: str | None = None
    # In any form that `times` reads.
    start: str | None = None
    end: str | None = None


class EventsRequest(Request, frozen=True, kw_only=True):
    filter: Filter = field(default_factory=Filter)
    before: int | None = None
    limit: int = 100


class EventsAnswer(Struct, frozen=True):
    """Newest first. `older` is the `before` of the next page."""

    events: list[dict[str, Any]]
    older: int | None


class ExportRequest(Request, frozen=True, kw_only=True):
    """Answered with a zip file."""

    filter: Filter = field(default_factory=Filter)
    format: Format = "jsonl"


class SightingsRequest(Request, frozen=True, kw_only=True):
    # A whole pseudonym, or a prefix.
    pseudonym: str | None = None
    before: int | None = None
    limit: int = 100


class Sighting(Struct, frozen=True):
    seq: int
    ts: str
    event: str
    outcome: str
    actor: str | None
    client_id: str | None
    pseudonym: str
    agent_hash: str


class SightingsAnswer(Struct, frozen=True):
    sightings: list[Sighting]
    older: int | None


class ReidentifyRequest(Request, frozen=True, kw_only=True):
    seq: int
    reason: str


class ReidentifyAnswer(Struct, frozen=True):
    pseudonym: str
    address: str
    agent: str


class ComplianceRequest(Request, frozen=True, kw_only=True):
    """Answered with a `ledger.report.Report`: that of a month such as "2026-03", or the live one."""

    month: str | None = None
    verify: bool = False


class MonthsRequest(Request, frozen=True, kw_only=True):
    """Answered with the months that have a report, newest first."""


ROUTES: dict[type[Request], str] = {
    EventsRequest: "/events",
    ExportRequest: "/export",
    SightingsRequest: "/security/sightings",
    ReidentifyRequest: "/security/reidentify",
    ComplianceRequest: "/compliance",
    MonthsRequest: "/compliance/months",
}

LEDGER_READERS = frozenset({"security", "auditor"})
OPERATIONAL_READERS = frozenset({"security", "operator"})
SECURITY_READERS = frozenset({"security"})
