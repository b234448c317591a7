"""Token keys, data subjects and backups. No event here holds a value, or a token that led to one."""

from logcloak.base.audit_terms import Flag, Service
from logcloak.events.event import Event, Spec

_SERVICES: tuple[Service, ...] = ("pseudonymizer",)
_EVERY_STORE: tuple[Service, ...] = ("pseudonymizer", "console", "monitor", "relay")
_FLAGS: tuple[Flag, ...] = ("gdpr", "soc2", "iso27001")


def _restricted(name: str, services: tuple[Service, ...] = _SERVICES) -> Spec:
    return Spec(name, services, classification="restricted", flags=_FLAGS, retention="security")


class KeyRotated(Event, frozen=True, kw_only=True):
    """The token store has a new data key. New rows use it, and old rows begin to migrate."""

    spec = _restricted("key.rotated")

    version: int
    scheduled: bool


class KeyDestroyed(Event, frozen=True, kw_only=True):
    """Every row has migrated, and these data keys were deleted."""

    spec = _restricted("key.destroyed")

    versions: tuple[int, ...]


class KeysRewrapped(Event, frozen=True, kw_only=True):
    """The token store's keys were handed to another provider, or to another key of the same one."""

    spec = _restricted("key.rewrapped")

    provider: str


class MappingsExpired(Event, frozen=True, kw_only=True):
    """Mappings that had gone unused were deleted."""

    spec = Spec("mappings.expired", _SERVICES, classification="internal", flags=_FLAGS)

    count: int
    unused_days: int


class SubjectErased(Event, frozen=True, kw_only=True):
    """Values were erased. `mappings` counts, by kind, those that had a token."""

    spec = _restricted("subject.erased")

    mappings: dict[str, int]
    reason: str | None = None


class SubjectAccessed(Event, frozen=True, kw_only=True):
    """Someone listed what is held for these values, which shows their tokens."""

    spec = _restricted("subject.accessed")

    mappings: dict[str, int]
    reason: str | None = None


class KnownValuesChanged(Event, frozen=True, kw_only=True):
    """The list of values to hide wherever they appear was changed."""

    spec = _restricted("known.changed")

    added: int
    removed: int
    total: int


class BackupCreated(Event, frozen=True, kw_only=True):
    """A store was copied to a backup."""

    spec = _restricted("backup.created", _EVERY_STORE)

    store: str


class BackupRestored(Event, frozen=True, kw_only=True):
    """A store was replaced by its copy from a backup."""

    spec = _restricted("backup.restored", _EVERY_STORE)

    store: str
    taken: str
