"""Erases values, and says what is held about one."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from logcloak.base.errors import UnavailableError
from logcloak.events.catalogue.keys import SubjectErased
from logcloak.events.emit import emit
from logcloak.tokens import known, mappings
from logcloak.tokens.erasure_log import ErasureLog
from logcloak.tokens.keyring import Value, decode, encode
from logcloak.tokens.storage import Storage

_BURY = "INSERT OR IGNORE INTO tombstones VALUES (?)"


@dataclass(frozen=True)
class Holding:
    """What the store has for one kind of one value."""

    kind: str
    erased: bool
    listed: bool
    token: str | None = None
    first_seen: date | None = None
    last_used: date | None = None
    key_version: int | None = None


def with_twins(storage: Storage, values: Sequence[Value]) -> list[Value]:
    """The values, and the same texts as a WORD or an ID."""
    with storage.reading() as (connection, keyring):
        twins = storage.twins()
        values = twins.stored(values)
        alike = [twin for value in values for twin in twins.spelled_alike(value)]
        grouped = [twin for value in values for twin in mappings.grouped_twins(connection, keyring, value, twins)]
    return list(dict.fromkeys((*values, *alike, *grouped)))


def holdings(storage: Storage, values: Sequence[Value]) -> list[Holding]:
    """What the store holds for each value. This does not delay its expiry."""
    held = []
    with storage.reading() as (connection, keyring):
        twins = storage.twins()
        values = twins.stored(values)
        digits = mappings.look_up_all(connection, keyring, encode(values), 0)[0].digits
        erased, listed = mappings.erased(connection, keyring, values, twins), known.among(storage, values)
        for place, value in enumerate(values):
            facts = value[0], place in erased, value in listed
            if place not in digits:
                held.append(Holding(*facts))
                continue
            sql = "SELECT created, used, version FROM mappings WHERE token = ?"
            created, used, version = connection.execute(sql, (bytes.fromhex(digits[place]),)).fetchone()
            held.append(Holding(*facts, f"{value[0]}_{digits[place]}", _date(created), _date(used), version))
    return held


def erase(storage: Storage, log: ErasureLog, values: Sequence[Value], reason: str | None) -> list[Holding]:
    """Delete the mappings and leave tombstones, also for values that have not been seen yet. Returns what was held.

    The same texts as a WORD or an ID go too. The known-values list is left alone. It has no tokens, and without
    its entry a name would show in the clear.
    """
    with storage.writing() as (connection, keyring):
        values = with_twins(storage, values)
        plains = encode(values)
        held, tombstones = holdings(storage, values), keyring.tombstones(plains)
        emit(SubjectErased(mappings=tokens_by_kind(held), reason=reason))
        # The log is written first, so that after a crash the next start completes the erasure.
        log.append(storage.store_id(), tombstones)
        connection.executemany(_BURY, [(digest,) for digest in tombstones])
        for key in keyring.data.values():
            connection.executemany("DELETE FROM mappings WHERE digest = ?", [(d,) for d in key.index.digests(plains)])
        storage.invalidate()
    try:
        storage.purge()
    except UnavailableError as error:
        raise UnavailableError(f"Erased, but old copies are still on disk, so run this again. {error}") from None
    return held


def tokens_by_kind(held: Sequence[Holding]) -> dict[str, int]:
    return dict(Counter(holding.kind for holding in held if holding.token))


def reconcile(storage: Storage, log: ErasureLog) -> None:
    """Copy tombstones between the store and the erasure log, so that both have them all."""
    store_id = storage.store_id()
    logged = log.read().get(store_id, set())
    buried = {digest for (digest,) in storage.database.query("SELECT digest FROM tombstones")}
    log.append(store_id, buried - logged)
    if logged - buried:
        _bury(storage, logged)


def _bury(storage: Storage, tombstones: set[bytes]) -> None:
    """Delete the mappings of these tombstones. The values are unknown, so every row is decrypted and hashed."""
    with storage.writing() as (connection, keyring):
        new = {digest for digest in tombstones if connection.execute(_BURY, (digest,)).rowcount}
        if not new:
            return
        doomed = []
        for rows in mappings.all_rows(connection):
            values = list(map(decode, mappings.open_rows(keyring, rows)))
            places, digests = mappings.tombstones_of(keyring, values, storage.twins())
            doomed += [(rows[place].id,) for place, digest in zip(places, digests, strict=True) if digest in new]
        connection.executemany("DELETE FROM mappings WHERE id = ?", doomed)
        storage.invalidate()
    storage.purge()


def _date(day: int) -> date:
    return date(1970, 1, 1) + timedelta(days=day)
