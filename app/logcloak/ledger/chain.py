"""The hash chain that makes the ledger tamper-evident. Each record's HMAC covers the record before it.

Records that expire together form one chain, so expiry only ever removes a chain's oldest records. A signed anchor says
where a chain now starts. A signed checkpoint, kept outside the database, says where each chain ends.
"""

import hmac
from typing import Literal, TypeVar

import msgspec
from msgspec import Struct

from logcloak.base.errors import ConfigError

Signed = TypeVar("Signed", bound=Struct)

# What a record's HMAC covers, after `link`. No column holds a newline, so the parts cannot be shifted.
COVERED = (
    "CAST(seq || char(10) || chain || char(10) || previous || char(10) || at || char(10) || event || char(10)"
    " || uid || char(10) || body AS BLOB)"
)
_VERSION = b"1"


class Head(Struct, frozen=True, array_like=True):
    seq: int = 0
    mac: bytes = bytes(32)


class Anchor(Struct, frozen=True, tag=True):
    """Record `last` and all before it in `chain` were deleted by retention."""

    chain: str
    last: Head


class Fault(Struct, frozen=True):
    kind: Literal["altered", "missing", "misplaced", "replaced", "anchor", "checkpoint"]
    # The record, or the last of the records, that it concerns.
    seq: int
    text: str
    # Tells this fault from a later one in the same place.
    identity: str


class Checkpoint(Struct, frozen=True, tag=True):
    heads: dict[str, Head] = {}
    # Faults that writing this checkpoint would otherwise have hidden.
    faults: tuple[Fault, ...] = ()
    # The identities of faults that someone has acknowledged.
    acknowledged: tuple[str, ...] = ()


def record_mac(key: bytes, link: bytes, covered: bytes) -> bytes:
    return hmac.digest(key, b"record %d " % len(link) + link + covered, "sha256")


def sign(key: bytes, value: Struct) -> bytes:
    text = msgspec.json.encode(value)
    return b"%s %s %s\n" % (_VERSION, _signature(key, text), text)


def unsign(key: bytes, signed: bytes, kind: type[Signed]) -> Signed:
    """Raises ValueError unless `signed` is what `sign` made of a `kind` under this key."""
    version, signature, text = signed.strip().split(b" ", 2)
    if not hmac.compare_digest(signature, _signature(key, text)):
        raise ValueError("wrong signature")
    if version != _VERSION:
        raise ConfigError("The ledger's checkpoint has a newer format than this logcloak reads. Upgrade logcloak.")
    try:
        return msgspec.json.decode(text, type=kind)
    except msgspec.DecodeError:
        raise ValueError("signed for another use") from None


def is_blank(unverified: bytes) -> bool:
    """Whether this is the checkpoint of a ledger with no records, under whatever key."""
    return unverified.strip().endswith(b" " + msgspec.json.encode(Checkpoint()))


def _signature(key: bytes, text: bytes) -> bytes:
    return hmac.digest(key, b"statement " + text, "sha256").hex().encode()
