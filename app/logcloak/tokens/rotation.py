"""Replaces the data key. Each step is one transaction, so a crash anywhere leaves a store that works."""

from logcloak.events.catalogue.keys import KeyDestroyed, KeyRotated, KeysRewrapped
from logcloak.events.emit import emit
from logcloak.keys.provider import KeyProvider
from logcloak.tokens import known, mappings
from logcloak.tokens.schema import DAY_SECONDS, RANDOM, ROOT_VERSION
from logcloak.tokens.storage import Storage, wrap_checked

STEP_ROWS = 2000


def is_due(storage: Storage, now: float, days: int) -> bool:
    created: float = storage.database.query("SELECT created FROM keys ORDER BY version DESC LIMIT 1")[0][0]
    return days > 0 and now - created >= days * DAY_SECONDS


def rotate(storage: Storage, now: float, *, after_days: int | None = None) -> int | None:
    """Start a new key and return its version. With `after_days`, only if the current one is that old."""
    if after_days is not None and not is_due(storage, now, after_days):
        return None
    root = storage.keyring().root
    # The root is wrapped anew too, so that the operator can retire old versions of a Transit key.
    wrapped, wrapped_root = storage.new_key(), wrap_checked(storage.provider, root)
    with storage.writing() as (connection, keyring):
        if keyring.root != root or (after_days is not None and not is_due(storage, now, after_days)):
            return None
        version = keyring.current.version + 1
        connection.execute("INSERT INTO keys VALUES (?, ?, ?)", (version, wrapped, now))
        connection.execute("UPDATE keys SET wrapped = ? WHERE version = ?", (wrapped_root, ROOT_VERSION))
        connection.execute(f"UPDATE state SET key_stamp = {RANDOM}, migrated_to = 0")
        emit(KeyRotated(version=version, scheduled=after_days is not None))
    return version


def migrate(storage: Storage) -> int | None:
    """Move some rows to the current key, or destroy the old keys once no row needs them.

    Returns how many rows were passed, or None if there is no old key.
    """
    if not _has_old_key(storage):
        return None
    with storage.writing() as (connection, keyring):
        current, *old = keyring.data
        if not old:
            return None
        if rows := mappings.rows_after(connection, storage.state("migrated_to"), STEP_ROWS):
            mappings.reseal(connection, keyring, [row for row in rows if row.version != current])
            connection.execute("UPDATE state SET migrated_to = ?", (rows[-1].id,))
            if len(rows) == STEP_ROWS:
                return len(rows)
        known.reseal(storage)
        connection.execute("DELETE FROM keys WHERE version NOT IN (?, ?)", (ROOT_VERSION, current))
        connection.execute(f"UPDATE state SET key_stamp = {RANDOM}, purge_stamp = {RANDOM}")
        emit(KeyDestroyed(versions=tuple(sorted(old))))
    storage.purge()
    storage.keyring()
    return len(rows)


def rows_left(storage: Storage) -> int:
    """At most this many rows are still under an old key."""
    if not _has_old_key(storage):
        return 0
    return int(storage.database.query("SELECT count(*) FROM mappings, state WHERE id > migrated_to")[0][0])


def rewrap(storage: Storage, provider: KeyProvider) -> None:
    """Hand the keys to another provider. No row changes."""
    with storage.writing() as (connection, _):
        for version, wrapped in connection.execute("SELECT version, wrapped FROM keys").fetchall():
            rewrapped = wrap_checked(provider, storage.provider.unwrap(wrapped))
            connection.execute("UPDATE keys SET wrapped = ? WHERE version = ?", (rewrapped, version))
        connection.execute(f"UPDATE state SET key_stamp = {RANDOM}, purge_stamp = {RANDOM}")
        emit(KeysRewrapped(provider=provider.description))
    storage.purge()


def _has_old_key(storage: Storage) -> bool:
    return len(storage.database.query("SELECT version FROM keys WHERE version != ?", (ROOT_VERSION,))) > 1
