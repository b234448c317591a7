"""The store's unwrapped keys, which exist only in memory, and the hashing and encryption that use them."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.hmac import HMAC

from logcloak.base.errors import ConfigError
from logcloak.keys.local import derive_key

Value = tuple[str, str]

KEY_BYTES = 32
# 96 bits: with a billion values, the chance that any two share a digest is under one in 10^11.
DIGEST_BYTES = 12
NONCE_BYTES = 12
DAMAGED = "A row of the token store is damaged. Run `logcloak restore` with the latest backup."


def encode(values: Iterable[Value]) -> list[bytes]:
    return [f"{kind}\0{text}".encode("utf-8", "surrogatepass") for kind, text in values]


def decode(plain: bytes) -> Value:
    kind, _, text = plain.decode("utf-8", "surrogatepass").partition("\0")
    return kind, text


class Hasher:
    """HMAC-SHA256."""

    def __init__(self, key: bytes) -> None:
        self._keyed = HMAC(key, SHA256())

    def digests(self, plains: Iterable[bytes]) -> list[bytes]:
        digests = []
        copy = self._keyed.copy
        for plain in plains:
            state = copy()
            state.update(plain)
            digests.append(state.finalize()[:DIGEST_BYTES])
        return digests


class DataKey:
    """Index and cipher keys rotate together: IP addresses can be enumerated, so an old index key would reveal them."""

    def __init__(self, version: int, secret: bytes) -> None:
        self.version = version
        self.index = Hasher(derive_key(secret, "index"))
        self._cipher = AESGCM(derive_key(secret, "cipher"))

    def seal(self, plains: Sequence[bytes], labels: Iterable[bytes]) -> list[bytes]:
        """Encrypt, with each label as associated data, so a value cannot be moved to another token."""
        encrypt = self._cipher.encrypt
        nonces = random_chunks(len(plains), NONCE_BYTES)
        return [
            nonce + encrypt(nonce, plain, label) for nonce, plain, label in zip(nonces, plains, labels, strict=True)
        ]

    def open(self, sealed: bytes, label: bytes) -> bytes:
        return self._cipher.decrypt(sealed[:NONCE_BYTES], sealed[NONCE_BYTES:], label)


@dataclass(frozen=True)
class Keyring:
    stamp: int
    root: bytes
    # Newest first. There is more than one only while rows migrate.
    data: dict[int, DataKey]

    @property
    def current(self) -> DataKey:
        return next(iter(self.data.values()))

    def tombstones(self, plains: Iterable[bytes]) -> list[bytes]:
        """Hashed under the root key, because an erased value cannot be hashed again at a rotation."""
        return Hasher(derive_key(self.root, "tombstones")).digests(plains)

    def open(self, version: int, sealed: bytes, label: bytes) -> bytes:
        try:
            return self.data[version].open(sealed, label)
        except (InvalidTag, KeyError, TypeError, ValueError):
            raise ConfigError(DAMAGED) from None


def random_chunks(count: int, size: int) -> list[bytes]:
    pool = os.urandom(count * size)
    return [pool[start : start + size] for start in range(0, len(pool), size)]
