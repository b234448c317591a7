"""A service's session with Vault or OpenBao, and the Transit key provider on top of it."""

import base64
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import hvac
import requests
from hvac import exceptions as refusals

from logcloak.base.errors import ConfigError, NotFoundError, UnavailableError
from logcloak.base.outgoing import OutgoingSession, is_https
from logcloak.config import Config
from logcloak.config.section import read_secret
from logcloak.keys.wrapped import require_provider

Result = TypeVar("Result")


class VaultRejectedError(ConfigError):
    """Vault rejected a well-formed request (HTTP 400), as when a check-and-set fails."""


class VaultSession:
    """Logs in on first use, renews the token at half its life, and logs in again when it has lapsed."""

    def __init__(self, config: Config, service: str, clock: Callable[[], float] = time.monotonic) -> None:
        if config.keys.vault is None:
            raise ConfigError("Vault is not configured. Add a [keys.vault] table with a url.")
        self.settings = config.keys.vault
        self.service = service
        self._clock = clock
        self._lock = threading.RLock()
        self._renew_at: float | None = None
        session = OutgoingSession(
            self.settings.timeout_seconds,
            ca_file=self.settings.ca_file,
            # Over plain HTTP, a stray HTTP_PROXY would see the token and the keys.
            environment_proxy=is_https,
            environment_ca=is_https,
            # A standby node of a Vault cluster can redirect to the active one.
            follow_redirects=True,
        )
        # An empty token keeps hvac from picking up the token of whoever runs the command, from ~/.vault-token.
        self._client = hvac.Client(
            url=self.settings.url,
            token="",
            namespace=self.settings.namespace,
            session=session,
            timeout=self.settings.timeout_seconds,
        )

    def call(self, action: Callable[[Any], Result]) -> Result:
        """Run `action` on a logged-in `hvac.Client`. A path that does not exist raises NotFoundError."""
        with self._lock, self._explained():
            self._authenticate()
            try:
                return action(self._client)
            except refusals.Forbidden:
                self._log_in()
                return action(self._client)

    def keep_alive(self) -> None:
        """Renew the token if that is due. A service that can go long without a call runs this from a timer."""
        with self._lock, self._explained():
            self._authenticate()

    def _authenticate(self) -> None:
        if self._renew_at is None:
            self._log_in()
        elif self._clock() >= self._renew_at:
            try:
                self._lease(self._client.auth.token.renew_self()["auth"]["lease_duration"])
            except (refusals.Forbidden, refusals.InvalidRequest):
                self._log_in()

    def _log_in(self) -> None:
        """Reads the files again each time, because an agent or the operator may have replaced them."""
        self._renew_at = None
        self._client.token = ""
        if self.settings.role_id_file:
            role, secret = self._read(self.settings.role_id_file), self._read(self.settings.secret_id_file)
            try:
                answer = self._client.auth.approle.login(role, secret, mount_point=self.settings.approle_mount)
            except (refusals.InvalidRequest, refusals.Forbidden):
                raise ConfigError(
                    f"Vault refused the AppRole login of the {self.service}. "
                    "Check keys.vault.role_id_file and secret_id_file; a secret id can expire."
                ) from None
            self._lease(answer["auth"]["lease_duration"])
            return
        if not (token := self._read(self.settings.token_file, "VAULT_TOKEN")):
            raise ConfigError(
                "No Vault credentials. Set keys.vault.role_id_file and secret_id_file, or token_file, or VAULT_TOKEN."
            )
        self._client.token = token
        seconds = 0
        # A token without the default policy cannot look itself up, but may still have the rights that we need.
        with suppress(refusals.Forbidden):
            facts = self._client.auth.token.lookup_self()["data"]
            seconds = facts["ttl"] if facts.get("renewable") else 0
        self._lease(seconds)

    def _lease(self, seconds: int) -> None:
        self._renew_at = self._clock() + seconds / 2 if seconds else math.inf

    def _read(self, file: str | None, variable: str | None = None) -> str | None:
        return read_secret(file and file.replace("{service}", self.service), variable)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        vault = f"Vault at {self.settings.url}"
        try:
            yield
        except refusals.VaultDown:
            raise UnavailableError(f"{vault} is sealed or not ready. Unseal it; logcloak then resumes.") from None
        except (refusals.Forbidden, refusals.Unauthorized) as error:
            raise ConfigError(
                f"{vault} denied the {self.service} access to {_path(error)}. "
                "Check that its token is valid, that its policy allows this path, and that the key exists."
            ) from None
        except refusals.InvalidPath as error:
            raise NotFoundError(f"{vault} has nothing at {_path(error)}.") from None
        except refusals.InvalidRequest as error:
            raise VaultRejectedError(f"{vault} rejected {_path(error)}: {'; '.join(error.errors or ())}.") from None
        except refusals.VaultError as error:
            raise UnavailableError(f"{vault} failed to answer ({type(error).__name__}). Try again.") from None
        except requests.exceptions.SSLError:
            raise ConfigError(f"TLS with {vault} failed. Check keys.vault.url and keys.vault.ca_file.") from None
        except requests.RequestException:
            raise UnavailableError(f"{vault} cannot be reached. logcloak resumes when it can.") from None
        except OSError:
            raise ConfigError(f"Cannot read keys.vault.ca_file ({self.settings.ca_file}).") from None
        except (KeyError, TypeError):
            raise ConfigError(f"{self.settings.url} does not answer as Vault does. Check keys.vault.url.") from None
        finally:
            # Calls are minutes or weeks apart, so a kept connection would be stale, or shared by a fork.
            self._client.adapter.close()


class TransitKey:
    """The wrapping key never leaves Vault."""

    def __init__(self, session: VaultSession) -> None:
        self.session = session
        self._mount = session.settings.transit_mount
        self._key = session.settings.transit_key.replace("{service}", session.service)
        self.description = f"the Vault Transit key {self._mount}/keys/{self._key}"

    def wrap(self, key: bytes) -> str:
        return self._transit("encrypt", "ciphertext", plaintext=base64.b64encode(key).decode())

    def unwrap(self, wrapped: str) -> bytes:
        require_provider(wrapped, "vault")
        try:
            return base64.b64decode(self._transit("decrypt", "plaintext", ciphertext=wrapped))
        except VaultRejectedError as error:
            raise ConfigError(
                f"Wrong key: {self.description} is not the key that this state was made with, "
                f"or no longer has that version. {error}"
            ) from None

    def keep_alive(self) -> None:
        self.session.keep_alive()

    def _transit(self, operation: str, result: str, **body: str) -> str:
        path = f"{self._mount}/{operation}/{self._key}"
        try:
            return self.session.call(lambda client: str(client.write_data(path, data=body)["data"][result]))
        except NotFoundError as error:
            raise ConfigError(f"{error} Run `vault secrets enable -path={self._mount} transit`.") from None


def _path(error: Any) -> str:
    return str(error.url).partition("/v1/")[2]
