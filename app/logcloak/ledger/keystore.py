"""Stores the monitor's secrets that must stay out of its database and out of backups: in files, or in Vault."""

from base64 import b64decode, b64encode
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

from logcloak.base.errors import ConfigError, NotFoundError
from logcloak.config import Config
from logcloak.keys.provider import provider_name
from logcloak.storage.privatefiles import replace_private, shred, subfolder


class Keystore(Protocol):
    def get(self, name: str) -> bytes | None: ...

    def put(self, name: str, value: bytes) -> None: ...

    def destroy(self, name: str) -> None: ...

    def names(self) -> list[str]: ...


def keystore_for(config: Config) -> Keystore:
    if provider_name(config) == "vault":
        return VaultKeystore(config)
    return FileKeystore(subfolder(config.folder("monitor") / "keys"))


class FileKeystore:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def get(self, name: str) -> bytes | None:
        try:
            return (self._folder / name).read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise ConfigError(f"Cannot read {self._folder / name}: {error.strerror}.") from None

    def put(self, name: str, value: bytes) -> None:
        replace_private(self._folder / name, value)

    def destroy(self, name: str) -> None:
        shred(self._folder / name)

    def names(self) -> list[str]:
        return sorted(path.name for path in self._folder.iterdir())


class VaultKeystore:
    def __init__(self, config: Config) -> None:
        # hvac is slow to import, and a laptop has no use for it.
        from logcloak.keys.vault import VaultSession

        self._session = VaultSession(config, "monitor")
        self._mount = config.audit.vault_mount

    def get(self, name: str) -> bytes | None:
        with suppress(NotFoundError):
            return b64decode(self._kv("read_secret", name)["data"]["value"])
        return None

    def put(self, name: str, value: bytes) -> None:
        try:
            self._kv("create_or_update_secret", name, secret={"value": b64encode(value).decode()}, method="POST")
        except NotFoundError as error:
            raise ConfigError(f"{error} Run `vault secrets enable -path={self._mount} -version=1 kv`.") from None

    def destroy(self, name: str) -> None:
        self._kv("delete_secret", name)

    def names(self) -> list[str]:
        with suppress(NotFoundError):
            return sorted(self._kv("list_secrets", "")["data"]["keys"])
        return []

    def _kv(self, operation: str, path: str, **arguments: object) -> Any:
        return self._session.call(
            lambda client: getattr(client.secrets.kv.v1, operation)(path=path, mount_point=self._mount, **arguments)
        )
