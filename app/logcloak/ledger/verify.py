"""Verifies the ledger's hash chains, and reports where records were changed or removed."""

import hashlib
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from msgspec import Struct

from logcloak.ledger.chain import COVERED, Anchor, Checkpoint, Fault, Head, record_mac, unsign

# Beyond this, more faults tell nothing new, and memory stays flat.
MAX_FAULTS = 1000

_EMPTY = Head()
ROW = f"seq, CAST(chain AS BLOB), previous, at, CAST(link AS BLOB), CAST(mac AS BLOB), {COVERED}"


class Row(NamedTuple):
    seq: int
    chain: bytes
    previous: int
    at: int
    link: bytes
    mac: bytes
    covered: bytes


class Verdict(Struct, frozen=True):
    checked_at: float
    records: int
    newest: int
    faults: list[Fault]
    acknowledged: list[Fault]

    @property
    def intact(self) -> bool:
        return not self.faults


class Walk:
    """Follows the chains from their anchors, one record at a time."""

    def __init__(self, key: bytes, connection: sqlite3.Connection) -> None:
        self._key = key
        self.heads: dict[str, Head] = {}
        self.anchor_faults: list[Fault] = []
        # Records that failed their own HMAC. One that follows such a record is not blamed for the broken link.
        self.altered: set[int] = set()
        for chain, signed in connection.execute("SELECT CAST(chain AS BLOB), CAST(signed AS BLOB) FROM anchors"):
            try:
                anchor = unsign(key, signed, Anchor)
                self.heads[anchor.chain] = anchor.last
            except ValueError:
                text = f"The note of where the {_name(chain)} chain starts was altered."
                self.anchor_faults.append(Fault("anchor", 0, text, _identity("anchor", signed)))

    def step(self, row: Row) -> Fault | None:
        seq, chain, previous, _, link, mac, covered = row
        if not self.is_genuine(row):
            self.altered.add(seq)
            # Part of the identity, or acknowledging this fault would also excuse deleting the records before it.
            reached = self.heads.get((chain or b"").decode(errors="replace"), _EMPTY)
            text = f"Record {seq} was altered, moved or forged."
            return Fault("altered", seq, text, _identity("altered", reached.mac, link, mac, covered))
        name = chain.decode()
        head = self.heads.get(name, _EMPTY)
        if seq <= head.seq:
            return Fault("misplaced", seq, f"Record {seq} had expired, and was put back.", _identity("misplaced", mac))
        self.heads[name] = Head(seq, mac)
        if previous == head.seq and link == head.mac:
            return None
        if previous <= head.seq:
            return _replaced(name, Head(head.seq, link))
        return self.gap(name, head.seq, Head(previous, link))

    def is_genuine(self, row: Row) -> bool:
        return record_mac(self._key, row[4] or b"", row[6] or b"") == row[5]

    def gap(self, chain: str, after: int, last: Head) -> Fault | None:
        if last.seq in self.altered:
            return None
        since = f"after record {after}" if after else "from its start"
        text = f"Record {last.seq} is missing, with any others of the {chain} chain {since}."
        return Fault("missing", last.seq, text, _identity("missing", b"%d" % after, last.mac))


def faults_in(
    key: bytes,
    connection: sqlite3.Connection,
    checkpoints: Sequence[Checkpoint],
    advance: Callable[[float], None],
) -> Iterator[Fault]:
    walk = Walk(key, connection)
    yield from walk.anchor_faults
    count = 0
    for count, row in enumerate(connection.execute(f"SELECT {ROW} FROM ledger ORDER BY seq"), 1):
        if fault := walk.step(row):
            yield fault
        if not count % 10_000:
            advance(10_000)
    advance(count % 10_000)
    for checkpoint in checkpoints:
        yield from checkpoint.faults
        yield from ends_not_held(walk, connection, checkpoint)


def ends_not_held(walk: Walk, connection: sqlite3.Connection, checkpoint: Checkpoint) -> Iterator[Fault]:
    """The faults for records that `checkpoint` names, and that the ledger neither holds nor has expired."""
    for chain, end in checkpoint.heads.items():
        reached = walk.heads.get(chain, _EMPTY)
        held = connection.execute(f"SELECT {ROW} FROM ledger WHERE seq = ?", (end.seq,)).fetchone()
        if reached.seq < end.seq:
            if fault := walk.gap(chain, reached.seq, end):
                yield fault
        elif held and Row(*held).mac != end.mac and walk.is_genuine(held):
            yield _replaced(chain, end)


def _replaced(chain: str, head: Head) -> Fault:
    text = f"Record {head.seq} of the {chain} chain is not the one that was first written there."
    return Fault("replaced", head.seq, text, _identity("replaced", head.mac))


def _name(chain: bytes) -> str:
    return ascii(chain[:20].decode(errors="replace"))


def _identity(kind: str, *parts: bytes | None) -> str:
    return hashlib.sha256(b"\n".join([kind.encode(), *(part or b"" for part in parts)])).hexdigest()[:32]
