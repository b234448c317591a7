"""A wrapped key starts with its provider's name and a version, as Vault's own do: `vault:v3:…`."""

from logcloak.base.errors import ConfigError
from logcloak.config.keys import ProviderName

_SOURCES = {"file": "a key file", "environment": "PSEUDONYMIZATION_KEY", "vault": "Vault"}


def require_provider(wrapped: str, name: ProviderName) -> None:
    maker = wrapped.partition(":")[0]
    if maker not in _SOURCES:
        raise ConfigError("A stored key is damaged. Run `logcloak restore` with the latest backup.")
    if maker != name:
        raise ConfigError(
            f"Wrong key: this state was made with {_SOURCES[maker]}, and logcloak is now set to use {_SOURCES[name]}. "
            f'Supply the original key (keys.provider = "{maker}"), or choose another state folder.'
        )
