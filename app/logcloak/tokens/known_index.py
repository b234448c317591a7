"""Stores the index of the known values in small encrypted blocks, so that no process has to load the whole list.

Block 0 is the head, which holds the filter and a random salt. A hash under that salt says which other block holds a
key, so without the store's key nobody can test a guess.
"""

import hashlib
import os
import sqlite3
from collections.abc import Iterable, Sequence

import msgspec
from msgspec import Struct

from logcloak.base.errors import ConfigError
from logcloak.scrub.find.known_index import EMPTY, FORMAT, Entry, Summary, build
from logcloak.tokens.keyring import DAMAGED, Keyring, Value
from logcloak.tokens.storage import Storage

_KEYS_PER_BLOCK = 16
_HEAD = 0
_BLOCK = msgspec.msgpack.Decoder(dict[bytes, list[tuple[str, bytes]]])
_SOME_BLOCKS = """
    SELECT json_group_array(json_array(number, version, hex(sealed)))
    FROM json_each(?) CROSS JOIN known_index ON number = value
"""


class _Head(Struct, frozen=True):
    salt: bytes
    blocks: int
    summary: Summary

    def block_of(self, key: bytes) -> int:
        return 1 + int.from_bytes(hashlib.blake2s(key, key=self.salt, digest_size=8).digest()) % self.blocks


_NO_LIST = _Head(b"", 0, EMPTY)


def blocks_for(values: Iterable[Value]) -> list[bytes]:
    """The index in the clear. A long list takes seconds, so call this outside a transaction."""
    summary, entries = build(values)
    if not entries:
        return []
    head = _Head(os.urandom(32), len(entries) // _KEYS_PER_BLOCK + 1, summary)
    blocks: list[dict[bytes, Entry]] = [{} for _ in range(head.blocks)]
    for key, entry in entries.items():
        blocks[head.block_of(key) - 1][key] = entry
    return list(map(msgspec.msgpack.encode, [head, *blocks]))


def write(connection: sqlite3.Connection, keyring: Keyring, blocks: Sequence[bytes]) -> None:
    """Replace the index. The new stamp tells each reader to load the head again."""
    key, stamp = keyring.current, int.from_bytes(os.urandom(7)) + 1 if blocks else 0
    sealed = key.seal(blocks, [_label(stamp, number) for number in range(len(blocks))])
    connection.execute("DELETE FROM known_index")
    rows = ((number, key.version, block) for number, block in enumerate(sealed))
    connection.executemany("INSERT INTO known_index VALUES (?, ?, ?)", rows)
    connection.execute("UPDATE state SET known_stamp = ?, known_format = ?", (stamp, FORMAT))


def is_outdated(storage: Storage) -> bool:
    """Whether there is a list, and another release wrote it."""
    if not storage.database.query("SELECT only FROM known"):
        return False
    return storage.state("known_format") != FORMAT or not storage.state("known_stamp")


def read_all(storage: Storage) -> list[bytes]:
    """Every block in the clear. Raises if one is damaged or missing."""
    with storage.reading() as (connection, keyring):
        stamp = storage.state("known_stamp")
        rows = connection.execute("SELECT version, sealed FROM known_index ORDER BY number")
        blocks = [keyring.open(version, sealed, _label(stamp, at)) for at, (version, sealed) in enumerate(rows)]
    if stamp and (not blocks or len(blocks) != msgspec.msgpack.decode(blocks[_HEAD], type=_Head).blocks + 1):
        raise ConfigError(DAMAGED)
    return blocks


class Reader:
    """Answers from the list as it is now, whichever process changed it last."""

    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        self._loaded = (0, _NO_LIST)

    def summary(self) -> Summary:
        stamp, head = self._loaded
        if stamp != self._storage.state("known_stamp"):
            with self._storage.reading() as (connection, keyring):
                _, head = self._head(connection, keyring)
        return head.summary

    def entries(self, keys: Sequence[bytes]) -> list[Entry]:
        with self._storage.reading() as (connection, keyring):
            stamp, head = self._head(connection, keyring)
            if not stamp:
                return [()] * len(keys)
            numbers = list(map(head.block_of, keys))
            wanted = set(numbers)
            rows = connection.execute(_SOME_BLOCKS, (msgspec.json.encode(wanted).decode(),)).fetchone()[0]
        blocks = {
            number: keyring.open(version, bytes.fromhex(sealed), _label(stamp, number))
            for number, version, sealed in msgspec.json.decode(rows)
        }
        if blocks.keys() != wanted:
            raise ConfigError(DAMAGED)
        return [_BLOCK.decode(blocks[number]).get(key, ()) for key, number in zip(keys, numbers, strict=True)]

    def _head(self, connection: sqlite3.Connection, keyring: Keyring) -> tuple[int, _Head]:
        loaded, stamp = self._loaded, self._storage.state("known_stamp")
        if loaded[0] != stamp:
            head = _NO_LIST
            if stamp:
                row = connection.execute("SELECT version, sealed FROM known_index WHERE number = ?", (_HEAD,))
                version, sealed = row.fetchone() or (0, b"")
                head = msgspec.msgpack.decode(keyring.open(version, sealed, _label(stamp, _HEAD)), type=_Head)
            loaded = self._loaded = (stamp, head)
        return loaded


def _label(stamp: int, number: int) -> bytes:
    return b"known index %d %d" % (stamp, number)
