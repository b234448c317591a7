"""The operator's list of values to hide wherever they appear.

The list is encrypted as one row, which is read only to change or check it. Scrubbers use its index.
"""

import json
from collections.abc import Callable, Sequence

from logcloak.events.catalogue.keys import KnownValuesChanged
from logcloak.events.emit import emit
from logcloak.scrub.decode.escapes import to_text
from logcloak.scrub.find.known_index import key_of_text
from logcloak.storage.privatefiles import locked
from logcloak.tokens import known_index
from logcloak.tokens.keyring import Keyring, Value
from logcloak.tokens.storage import Storage

_LABEL = b"known values"


def read(storage: Storage) -> list[Value]:
    with storage.reading() as (connection, keyring):
        row = connection.execute("SELECT version, sealed FROM known").fetchone()
    return decrypt(keyring, *row) if row else []


def decrypt(keyring: Keyring, version: int, sealed: bytes) -> list[Value]:
    return [(kind, text) for kind, text in json.loads(keyring.open(version, sealed, _LABEL))]


def among(storage: Storage, values: Sequence[Value]) -> set[Value]:
    """Those of the values that are listed."""
    entries = known_index.Reader(storage).entries([key_of_text(text) for _, text in values])
    return {(kind, to_text(text)) for entry in entries for kind, text in entry}.intersection(values)


def change(storage: Storage, edit: Callable[[set[Value]], set[Value]]) -> KnownValuesChanged:
    """The index is built before the write lock is taken. If the list changed meanwhile, `edit` is called again."""
    while True:
        with storage.reading():
            stamp, before = storage.state("known_stamp"), set(read(storage))
            outdated = known_index.is_outdated(storage)
        after = edit(before)
        changed = KnownValuesChanged(added=len(after - before), removed=len(before - after), total=len(after))
        if after == before and not outdated:
            break
        plain, blocks = json.dumps(sorted(after), separators=(",", ":")).encode(), known_index.blocks_for(after)
        with storage.writing():
            if storage.state("known_stamp") == stamp:
                _write(storage, plain, blocks)
                storage.invalidate()
                if after != before:
                    emit(changed)
                break
    storage.purge()
    return changed


def ensure_index(storage: Storage) -> None:
    """Index a list that another release wrote."""
    if known_index.is_outdated(storage):
        # Workers start together, and a long list takes too much memory for each to index it at once.
        with locked(storage.database.path.with_name("known-index.lock")):
            if known_index.is_outdated(storage):
                change(storage, lambda listed: listed)


def reseal(storage: Storage) -> None:
    """Move the list and its index to the current key."""
    with storage.writing() as (connection, keyring):
        if row := connection.execute("SELECT version, sealed FROM known").fetchone():
            blocks = [] if known_index.is_outdated(storage) else known_index.read_all(storage)
            _write(storage, keyring.open(row[0], row[1], _LABEL), blocks)


def _write(storage: Storage, plain: bytes, blocks: Sequence[bytes]) -> None:
    with storage.writing() as (connection, keyring):
        connection.execute("DELETE FROM known")
        if plain != b"[]":
            (sealed,) = keyring.current.seal([plain], [_LABEL])
            connection.execute("INSERT INTO known VALUES (1, ?, ?)", (keyring.current.version, sealed))
        known_index.write(connection, keyring, blocks)
