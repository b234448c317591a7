"""Chooses a service's key provider."""

import os
from pathlib import Path
from typing import Protocol

from logcloak.config import Config
from logcloak.config.keys import ProviderName
from logcloak.keys.local import VARIABLE, EnvironmentKey, FileKey

KEY_FILE = "wrapping.key"


class KeyProvider(Protocol):
    """Safe across threads. Making one reads nothing and calls nothing.

    A wrong or missing key raises ConfigError. A sealed or unreachable Vault raises UnavailableError, and the next call
    tries again.
    """

    description: str

    def wrap(self, key: bytes) -> str: ...

    def unwrap(self, wrapped: str) -> bytes: ...

    def keep_alive(self) -> None:
        """Renew any credential that would expire during a long idle time."""


def provider_for(config: Config, service: str) -> KeyProvider:
    name = provider_name(config)
    if name == "vault":
        # hvac takes longer to import than a short `logcloak scrub` takes to run.
        from logcloak.keys.vault import TransitKey, VaultSession

        return TransitKey(VaultSession(config, service))
    if name == "environment":
        return EnvironmentKey(service)
    if config.keys.key_file:
        return FileKey(Path(config.keys.key_file.replace("{service}", service)).expanduser(), service)
    return FileKey(config.folder(service) / KEY_FILE, service)


def provider_name(config: Config) -> ProviderName:
    if config.keys.provider:
        return config.keys.provider
    if config.keys.vault:
        return "vault"
    return "environment" if os.environ.get(VARIABLE) and not config.keys.key_file else "file"
