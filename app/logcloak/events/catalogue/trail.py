"""The audit trail itself."""

from logcloak.base.audit_terms import Flag
from logcloak.events.event import Event, Spec

_PERSONAL: tuple[Flag, ...] = ("gdpr", "soc2", "iso27001")


class ConfigChanged(Event, frozen=True, kw_only=True):
    """The monitor started with other settings than last time. The event names the tables, and no value."""

    spec = Spec("config.changed", ("monitor",), "warning", classification="internal", retention="security")

    fingerprint: str
    previous: str
    sections: tuple[str, ...]


class EventRejected(Event, frozen=True, kw_only=True):
    """Something on the bus was malformed, or came from a sender who may not emit it. Its text is not kept."""

    spec = Spec("audit.rejected", ("monitor",), "error", "blocked", "internal", retention="security")

    reason: str
    sender: str
    claimed: str | None = None
    count: int = 1


class AccessDenied(Event, frozen=True, kw_only=True):
    """The monitor refused a person who lacks the role. The console checks first, so this is an attempt to bypass it."""

    spec = Spec("audit.denied", ("monitor",), "error", "blocked", retention="security")

    path: str
    needs: tuple[str, ...]


class Exported(Event, frozen=True, kw_only=True):
    """A signed export of the ledger was made. `filters` names the filters that were set, and not their values."""

    spec = Spec("audit.exported", ("monitor",), flags=_PERSONAL, retention="security")

    format: str
    records: int
    sha256: str
    filters: tuple[str, ...]


class SecurityTierRead(Event, frozen=True, kw_only=True):
    """Someone read pseudonyms from the security tier."""

    spec = Spec("security_tier.read", ("monitor",), classification="restricted", flags=_PERSONAL, retention="security")

    rows: int
    by_pseudonym: bool


class AddressReidentified(Event, frozen=True, kw_only=True):
    """Someone asked for the address behind a record. The event holds neither the address nor its pseudonym."""

    spec = Spec("address.reidentified", ("monitor",), "warning", "success", "restricted", _PERSONAL, "security")

    record: int
    reason: str


class AddressKeyRotated(Event, frozen=True, kw_only=True):
    """A new day's key for client addresses came into use."""

    spec = Spec("address_key.rotated", ("monitor",), classification="internal", flags=_PERSONAL, retention="security")

    day: str


class AddressKeyDestroyed(Event, frozen=True, kw_only=True):
    """A day's key for client addresses was destroyed, and with it every copy of that day's addresses."""

    spec = Spec("address_key.destroyed", ("monitor",), classification="internal", flags=_PERSONAL, retention="security")

    day: str


class RetentionDeleted(Event, frozen=True, kw_only=True):
    """What had expired in one tier was deleted."""

    spec = Spec("retention.deleted", ("monitor",), classification="internal", flags=_PERSONAL, retention="security")

    tier: str
    count: int
    before: str


class RetentionViolation(Event, frozen=True, kw_only=True):
    """After the day's deletions, a tier still holds more than it may."""

    spec = Spec("retention.violation", ("monitor",), "critical", "failure", "internal", _PERSONAL, "security")

    tier: str
    problem: str


class LedgerTampered(Event, frozen=True, kw_only=True):
    """The ledger does not verify. It is said again each day until someone acknowledges it."""

    spec = Spec("ledger.tampered", ("monitor",), "critical", "failure", "internal", retention="security")

    faults: int
    first: str


class LedgerAcknowledged(Event, frozen=True, kw_only=True):
    """Someone answered for the ledger's faults. They are still listed, and no longer fail verification."""

    spec = Spec("ledger.acknowledged", ("monitor",), "warning", retention="security")

    faults: tuple[str, ...]
    reason: str


class LedgerCheckpoint(Event, frozen=True, kw_only=True):
    """Where each chain ended, as `number:HMAC`, once a day. The journal and a SIEM then hold outside evidence of it."""

    spec = Spec("ledger.checkpoint", ("monitor",), classification="internal", retention="security")

    heads: dict[str, str]


class ReportWritten(Event, frozen=True, kw_only=True):
    """A month's compliance report was written."""

    spec = Spec("report.written", ("monitor",), classification="internal", flags=_PERSONAL)

    month: str
    sha256: str
