"""Tells the operator what state the token store is in."""

from collections.abc import Callable
from datetime import UTC, datetime

from msgspec import Struct

from logcloak.base.errors import ConfigError
from logcloak.config.keys import Keys
from logcloak.tokens import known, known_index, mappings, rotation
from logcloak.tokens.keyring import DAMAGED
from logcloak.tokens.schema import DAY_SECONDS
from logcloak.tokens.storage import Storage


class Status(Struct, frozen=True):
    mode: str
    provider: str
    key_version: int
    key_created: datetime
    next_rotation: datetime | None
    old_key_versions: list[int]
    rows_to_migrate: int
    tokens: int
    # Of those, the WORD and ID tokens that `expire_unknown_days` applies to.
    unknown_tokens: int
    tombstones: int
    known_values: int


def status(storage: Storage, settings: Keys) -> Status:
    with storage.reading() as (connection, keyring):
        current, *old = keyring.data
        created = int(connection.execute("SELECT created FROM keys WHERE version = ?", (current,)).fetchone()[0])
        due = created + settings.rotate_days * DAY_SECONDS
        return Status(
            mode=storage.mode(),
            provider=storage.provider.description,
            key_version=current,
            key_created=datetime.fromtimestamp(created, UTC),
            next_rotation=datetime.fromtimestamp(due, UTC) if settings.rotate_days else None,
            old_key_versions=old,
            rows_to_migrate=rotation.rows_left(storage),
            tokens=connection.execute("SELECT count(*) FROM mappings").fetchone()[0],
            unknown_tokens=connection.execute("SELECT count(*) FROM mappings WHERE transient").fetchone()[0],
            tombstones=connection.execute("SELECT count(*) FROM tombstones").fetchone()[0],
            known_values=sum(known_index.Reader(storage).summary().counts.values()),
        )


def verify(storage: Storage, advance: Callable[[int], None]) -> None:
    """Raise unless every token opens to a value, and that value leads back to the token."""
    with storage.reading() as (connection, keyring):
        if connection.execute("PRAGMA integrity_check(1)").fetchone() != ("ok",):
            raise ConfigError(DAMAGED)
        known.read(storage)
        known_index.read_all(storage)
        for rows in mappings.all_rows(connection):
            digits = mappings.look_up_all(connection, keyring, mappings.open_rows(keyring, rows), 0)[0].digits
            if digits != {place: row.token.hex() for place, row in enumerate(rows)}:
                raise ConfigError(DAMAGED)
            advance(len(rows))
