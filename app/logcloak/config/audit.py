"""The `[audit]` table."""

from typing import Annotated, Literal

from msgspec import Meta, field

from logcloak.base.audit_terms import Service, Severity
from logcloak.config.section import Section

Days = Annotated[int, Meta(ge=1, le=36500)]

_SERVICES: tuple[Service, ...] = ("console", "interface", "pseudonymizer", "sandbox", "relay", "monitor")


class Audit(Section, frozen=True, kw_only=True):
    """Where audit events go, and how long each tier is kept."""

    bus: Literal["file", "journal"] = "file"
    # The LogNamespace= of the units, if they have one.
    journal_namespace: str | None = None
    # The Unix user of each service. The sender that the journal reports for an event is checked against these.
    users: dict[Service, str] = field(default_factory=lambda: {name: f"logcloak-{name}" for name in _SERVICES})
    # AUDIT_LOG_LEVEL overrides it. Security events, failures and refusals are recorded at any level.
    level: Severity = "info"

    # With Vault, the KV engine that holds the daily keys. Version 1, which keeps no history of what it deletes.
    vault_mount: str = "logcloak-audit"
    # The ledger's checkpoint, best on another disk. By default it is in the monitor's state folder.
    checkpoint_file: str | None = None

    security_days: Days = 7
    operational_days: Days = 30
    operational_megabytes: Annotated[int, Meta(ge=1)] = 500
    ledger_security_days: Days = 2557
    ledger_days: Days = 1096
    counts_days: Days = 365
    performance_days: Days = 90
    debug_days: Days = 30
