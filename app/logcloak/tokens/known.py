"""The operator's list of values to hide wherever they appear. It is always read whole, so it is sealed as one row."""

import json
from collections.abc import Callable, Iterable

from logcloak.events.catalogue.keys import KnownValuesChanged
from logcloak.events.emit import emit
from logcloak.tokens.keyring import Value
from logcloak.tokens.storage import Storage

_LABEL = b"known values"


def read(storage: Storage) -> list[Value]:
    with storage.reading() as (connection, keyring):
        row = connection.execute("SELECT version, sealed FROM known").fetchone()
    return [(kind, text) for kind, text in json.loads(keyring.open(row[0], row[1], _LABEL))] if row else []


def change(storage: Storage, edit: Callable[[set[Value]], set[Value]]) -> KnownValuesChanged:
    with storage.writing():
        before = set(read(storage))
        after = edit(before)
        changed = KnownValuesChanged(added=len(after - before), removed=len(before - after), total=len(after))
        if after != before:
            write(storage, after)
            storage.invalidate()
            emit(changed)
    storage.purge()
    return changed


def write(storage: Storage, values: Iterable[Value]) -> None:
    with storage.writing() as (connection, keyring):
        (sealed,) = keyring.current.seal([json.dumps(sorted(values), separators=(",", ":")).encode()], [_LABEL])
        connection.execute("INSERT OR REPLACE INTO known VALUES (1, ?, ?)", (keyring.current.version, sealed))
