"""Looks up and adds mappings, a whole batch in one SQL step.

Python lets go of its interpreter lock at each step, and beside a busy thread waits 5 ms to get it back. So a batch
travels as one blob that SQL cuts up, and the answer comes back as one row.
"""

import sqlite3
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import msgspec

from logcloak.base import marks
from logcloak.base.errors import ConfigError
from logcloak.base.marks import TOKEN_DIGITS
from logcloak.tokens.keyring import DAMAGED, DIGEST_BYTES, DataKey, Keyring, Value, decode, encode, random_chunks
from logcloak.tokens.twins import Twins, group_key, search_key

TOKEN_BYTES = TOKEN_DIGITS // 2

_EACH = "WITH RECURSIVE each(i) AS (VALUES (0) UNION ALL SELECT i + 1 FROM each WHERE i + 1 < :count)"
_DIGEST = f"substr(:digests, i * {DIGEST_BYTES} + 1, {DIGEST_BYTES})"
# SQLite's names for the indexes of the two UNIQUE columns.
_BY_DIGEST, _BY_TOKEN = "sqlite_autoindex_mappings_1", "sqlite_autoindex_mappings_2"
# SQLite has no checksums, so the last column counts the rows that disagree with either index.
_LOOK_UP = f"""
    {_EACH} SELECT json_group_array(i), group_concat(hex(own.token)),
        json_group_array(own.id) FILTER (WHERE own.used < :day),
        count(*) FILTER (WHERE own.digest IS NOT {_DIGEST}
            OR hit.id IS NOT (SELECT id FROM mappings INDEXED BY {_BY_TOKEN} WHERE token = own.token))
    FROM each CROSS JOIN mappings AS hit INDEXED BY {_BY_DIGEST} ON hit.digest = {_DIGEST}
    LEFT JOIN mappings AS own NOT INDEXED ON own.id = hit.id
"""
_COUNT_AGAIN = f"{_EACH} SELECT count(*) FROM each CROSS JOIN mappings INDEXED BY by_digest_again ON digest = {_DIGEST}"
_ERASED = f"{_EACH} SELECT json_group_array(i) FROM each CROSS JOIN tombstones ON digest = {_DIGEST}"
_NO_DIGEST = bytes(DIGEST_BYTES)
_UNGROUPED = f"nullif(substr(:ungrouped, key * {DIGEST_BYTES} + 1, {DIGEST_BYTES}), zeroblob({DIGEST_BYTES}))"
_IDLE = f"""
    {_EACH} SELECT json_group_array(id) FROM each
    CROSS JOIN mappings ON token = substr(:tokens, i * {TOKEN_BYTES} + 1, {TOKEN_BYTES}) WHERE transient AND used < :day
"""
# Each item of :spans holds a start in its high 32 bits and a length in its low ones.
_ADD = f"""
    INSERT OR IGNORE INTO mappings (digest, token, version, created, used, sealed, transient, ungrouped)
    SELECT substr(:digests, key * {DIGEST_BYTES} + 1, {DIGEST_BYTES}),
           substr(:tokens, key * {TOKEN_BYTES} + 1, {TOKEN_BYTES}),
           :version, :day, :day, substr(:sealed, value >> 32, value & 0xFFFFFFFF),
           substr(:transient, key + 1, 1) = x'01', {_UNGROUPED}
    FROM json_each(:spans)
"""
_RESEAL = f"""
    UPDATE mappings SET digest = substr(:digests, key * {DIGEST_BYTES} + 1, {DIGEST_BYTES}), version = :version,
        ungrouped = {_UNGROUPED},
        sealed = substr(:sealed, json_extract(value, '$[1]') >> 32, json_extract(value, '$[1]') & 0xFFFFFFFF)
    FROM json_each(:spans) WHERE mappings.id = json_extract(value, '$[0]')
"""


class Row(NamedTuple):
    id: int
    token: bytes
    version: int
    sealed: bytes


class Found(NamedTuple):
    # The hex digits of a token, by the place of its value in the batch.
    digits: dict[int, str]
    # The rows that were not yet marked as used today.
    idle: list[int]


def look_up(connection: sqlite3.Connection, digests: Sequence[bytes], day: int, *, confirm: bool = True) -> Found:
    """`confirm` checks each miss against the second index. Adding the value does that too, at no extra cost."""
    batch = {**_batch(digests), "day": day}
    places, digits, idle, faults = connection.execute(_LOOK_UP, batch).fetchone()
    hits = msgspec.json.decode(places)
    doubted = confirm and len(hits) < len(digests)
    if faults or (doubted and connection.execute(_COUNT_AGAIN, batch).fetchone()[0] != len(hits)):
        raise ConfigError(DAMAGED)
    if digits is None:
        return Found({}, [])
    pairs = zip(hits, digits.lower().split(","), strict=True)
    return Found(dict(pairs), msgspec.json.decode(idle))


def look_up_all(
    connection: sqlite3.Connection, keyring: Keyring, plains: Sequence[bytes], day: int, *, confirm: bool = True
) -> tuple[Found, list[bytes]]:
    """Search under each data key. Also returns the digests under the current one."""
    current, *older = keyring.data.values()
    digests = current.index.digests(plains)
    found = look_up(connection, digests, day, confirm=confirm)
    for key in older:
        if places := [place for place in range(len(plains)) if place not in found.digits]:
            more = look_up(connection, key.index.digests([plains[place] for place in places]), day)
            found.digits.update((places[place], digits) for place, digits in more.digits.items())
            found.idle.extend(more.idle)
    return found, digests


def grouped_twins(connection: sqlite3.Connection, keyring: Keyring, value: Value, twins: Twins) -> list[Value]:
    """The stored IDs that spell this value with spaces or dashes, such as `020 7946 0958` for a phone number."""
    sql = "SELECT id, token, version, sealed FROM mappings WHERE ungrouped = ?"
    digests = [key.index.digests([search_key(value[1])]) for key in keyring.data.values()]
    rows = [Row(*row) for digest in digests for row in connection.execute(sql, digest)]
    return [found for found in map(decode, open_rows(keyring, rows)) if value in twins.readings(found)]


def tombstones_of(keyring: Keyring, values: Sequence[Value], twins: Twins) -> tuple[list[int], list[bytes]]:
    """The tombstones that would erase each value, and the values' places. Erasing a twin erases a WORD or an ID."""
    readings = [(place, each) for place, value in enumerate(values) for each in (value, *twins.readings(value))]
    return [place for place, _ in readings], keyring.tombstones(encode(each for _, each in readings))


def erased(connection: sqlite3.Connection, keyring: Keyring, values: Sequence[Value], twins: Twins) -> set[int]:
    """The places of the values that a tombstone covers."""
    if not values or not connection.execute("SELECT EXISTS (SELECT * FROM tombstones)").fetchone()[0]:
        return set()
    places, tombstones = tombstones_of(keyring, values, twins)
    return {places[at] for at in msgspec.json.decode(connection.execute(_ERASED, _batch(tombstones)).fetchone()[0])}


def _draw(values: Sequence[Value]) -> list[bytes]:
    """Random tokens. A WORD or ID token has a letter, so that a site's own `ID_123456789012` is never one."""
    tokens = random_chunks(len(values), TOKEN_BYTES)
    for place, (kind, _) in enumerate(values):
        while kind in marks.UNKNOWN_KINDS and tokens[place].hex().isdigit():
            (tokens[place],) = random_chunks(1, TOKEN_BYTES)
    return tokens


def add(
    connection: sqlite3.Connection,
    key: DataKey,
    values: Sequence[Value],
    digests: Sequence[bytes],
    day: int,
    twins: Twins,
) -> list[str]:
    """The digits of each value's token: new ones, unless another writer already added the value."""
    plains, tokens = encode(values), _draw(values)
    sealed, joined = key.seal(plains, tokens), b"".join(tokens)
    rows = {"digests": b"".join(digests), "tokens": joined, "sealed": b"".join(sealed), "spans": _json(_spans(sealed))}
    rows |= {"transient": bytes(kind in twins.transient for kind, _ in values), "ungrouped": _ungrouped(key, values)}
    if connection.execute(_ADD, {**rows, "version": key.version, "day": day}).rowcount == len(plains):
        return joined.hex(" ", TOKEN_BYTES).split()
    digits = look_up(connection, digests, day).digits
    # A value that is still missing drew a token that was already in use.
    if again := [place for place in range(len(plains)) if place not in digits]:
        redrawn = add(connection, key, [values[at] for at in again], [digests[at] for at in again], day, twins)
        digits.update(zip(again, redrawn, strict=True))
    return [digits[place] for place in range(len(plains))]


def idle_transient(connection: sqlite3.Connection, tokens: Sequence[bytes], day: int) -> list[int]:
    """The rows of these tokens that can expire, and were not yet marked as used today."""
    found = connection.execute(_IDLE, {"count": len(tokens), "tokens": b"".join(tokens), "day": day}).fetchone()[0]
    return msgspec.json.decode(found, type=list[int])


def mark_used(connection: sqlite3.Connection, ids: Sequence[int], day: int) -> None:
    connection.execute(
        "UPDATE OR IGNORE mappings SET used = max(used, ?) WHERE id IN (SELECT value FROM json_each(?))",
        (day, _json(ids)),
    )


def rows_after(connection: sqlite3.Connection, after: int, count: int) -> list[Row]:
    sql = """
        SELECT json_group_array(json_array(id, hex(token), version, hex(sealed)))
        FROM (SELECT * FROM mappings WHERE id > ? ORDER BY id LIMIT ?)
    """
    rows = msgspec.json.decode(connection.execute(sql, (after, count)).fetchone()[0])
    return sorted(
        Row(id_, bytes.fromhex(token), version, bytes.fromhex(sealed)) for id_, token, version, sealed in rows
    )


def all_rows(connection: sqlite3.Connection) -> Iterator[list[Row]]:
    after = 0
    while rows := rows_after(connection, after, 5000):
        yield rows
        after = rows[-1].id


def open_rows(keyring: Keyring, rows: Sequence[Row]) -> list[bytes]:
    return [keyring.open(version, sealed, token) for _, token, version, sealed in rows]


def reseal(connection: sqlite3.Connection, keyring: Keyring, rows: Sequence[Row]) -> None:
    """Move rows to the current key."""
    key, plains = keyring.current, open_rows(keyring, rows)
    sealed = key.seal(plains, [row.token for row in rows])
    spans = _json(list(zip([row.id for row in rows], _spans(sealed), strict=True)))
    indexes = {"digests": b"".join(key.index.digests(plains)), "ungrouped": _ungrouped(key, list(map(decode, plains)))}
    connection.execute(_RESEAL, {**indexes, "sealed": b"".join(sealed), "spans": spans, "version": key.version})


def _ungrouped(key: DataKey, values: Sequence[Value]) -> bytes:
    keys = list(map(group_key, values))
    digests = iter(key.index.digests(filter(None, keys)))
    return b"".join([next(digests) if each else _NO_DIGEST for each in keys])


def _batch(digests: Sequence[bytes]) -> dict[str, object]:
    return {"count": len(digests), "digests": b"".join(digests)}


def _spans(blobs: Sequence[bytes]) -> list[int]:
    lengths = list(map(len, blobs))
    return [start << 32 | length for start, length in zip(accumulate(lengths, initial=1), lengths, strict=False)]


def _json(items: object) -> str:
    return msgspec.json.encode(items).decode()
