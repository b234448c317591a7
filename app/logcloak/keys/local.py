"""Providers for one machine: a key file, or a key in the environment."""

import base64
import os
import secrets
from abc import ABC, abstractmethod
from pathlib import Path

from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from cryptography.hazmat.primitives.kdf.scrypt import Scrypt
from cryptography.hazmat.primitives.keywrap import (
    InvalidUnwrap,
    aes_key_unwrap_with_padding,
    aes_key_wrap_with_padding,
)

from logcloak.base.errors import ConfigError
from logcloak.config.keys import ProviderName
from logcloak.keys.wrapped import require_provider
from logcloak.storage.privatefiles import create_private
from logcloak.storage.textfiles import read_text

VARIABLE = "PSEUDONYMIZATION_KEY"
SHORTEST = 16


def derive_key(secret: bytes, purpose: str) -> bytes:
    """An independent 32-byte key for each purpose."""
    return HKDF(SHA256(), 32, salt=None, info=f"logcloak {purpose}".encode()).derive(secret)


class _LocalKey(ABC):
    """AES key wrap (RFC 5649) under a key that is read on first use."""

    name: ProviderName
    description: str

    def __init__(self, service: str) -> None:
        self._purpose = f"wrapping for {service}"
        self._key: bytes | None = None

    @abstractmethod
    def _secret(self, *, may_create: bool) -> bytes: ...

    def wrap(self, key: bytes) -> str:
        self._key = self._key or derive_key(self._secret(may_create=True), self._purpose)
        return f"{self.name}:v1:{base64.b64encode(aes_key_wrap_with_padding(self._key, key)).decode()}"

    def unwrap(self, wrapped: str) -> bytes:
        require_provider(wrapped, self.name)
        # Cached only once it has worked, so that putting the right key in place needs no restart.
        candidate = self._key or derive_key(self._secret(may_create=False), self._purpose)
        try:
            key = aes_key_unwrap_with_padding(candidate, base64.b64decode(wrapped.removeprefix(f"{self.name}:v1:")))
        except (InvalidUnwrap, ValueError):
            raise ConfigError(
                f"Wrong key: {self.description} is not the key that this state was made with. "
                "Supply the original key, or choose another state folder."
            ) from None
        self._key = candidate
        return key

    def keep_alive(self) -> None:  # noqa: B027
        """A local key does not expire."""

    def _checked(self, text: str) -> bytes:
        if len(text := text.strip()) < SHORTEST:
            raise ConfigError(
                f"No usable key: {self.description} is empty or shorter than {SHORTEST} characters. "
                "Supply the original key, or for a new state make one with `openssl rand -hex 32`."
            )
        return text.encode("utf-8", "surrogateescape")


class FileKey(_LocalKey):
    name = "file"

    def __init__(self, path: Path, service: str) -> None:
        super().__init__(service)
        self._path = path
        self.description = f"the key file {path}"

    def _secret(self, *, may_create: bool) -> bytes:
        if may_create:
            create_private(self._path, f"{secrets.token_hex(32)}\n".encode())
        try:
            mode = self._path.stat().st_mode
        except FileNotFoundError:
            raise ConfigError(
                f"The key file {self._path} is missing, and this state cannot be read without it. "
                "Put it back, or choose another state folder."
            ) from None
        except OSError as error:
            raise ConfigError(f"Cannot read the key file {self._path}: {error.strerror}.") from None
        # Group permissions are allowed: systemd shares a credential through an ACL, which shows in the group bits.
        if mode & 0o007:
            raise ConfigError(f"Other users can open the key file {self._path}. Run `chmod 600` on it.")
        return self._checked(read_text(self._path))


class EnvironmentKey(_LocalKey):
    name = "environment"
    description = VARIABLE

    def _secret(self, *, may_create: bool) -> bytes:
        # This may be a passphrase, so it is stretched to slow down guessing.
        stretch = Scrypt(salt=b"logcloak", length=32, n=2**14, r=8, p=1)
        return stretch.derive(self._checked(os.environ.get(VARIABLE, "")))
