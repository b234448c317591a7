"""The `[keys]` table."""

from typing import Literal

from logcloak.config.section import Section

ProviderName = Literal["file", "environment", "vault"]


class Vault(Section, frozen=True, kw_only=True):
    """`{service}` in a file name or in `transit_key` stands for the service that asks, so that each has its own."""

    url: str
    ca_file: str | None = None
    namespace: str | None = None
    role_id_file: str | None = None
    secret_id_file: str | None = None
    # Without AppRole files or this one, the token comes from VAULT_TOKEN.
    token_file: str | None = None
    approle_mount: str = "approle"
    transit_mount: str = "transit"
    transit_key: str = "logcloak-{service}"
    timeout_seconds: float = 5

    def __post_init__(self) -> None:
        if not self.url.startswith(("http://", "https://")):
            raise ValueError("url must start with https:// or http://")
        if (self.role_id_file is None) != (self.secret_id_file is None):
            raise ValueError("AppRole needs both role_id_file and secret_id_file")
        if self.role_id_file and self.token_file:
            raise ValueError("set either token_file or the AppRole files, not both")
        if self.timeout_seconds <= 0:
            raise ValueError("timeout_seconds must be more than 0")


class Keys(Section, frozen=True, kw_only=True):
    """Where the key that wraps the token store's data keys comes from, and how long keys and mappings live."""

    # Unset: Vault if it is configured, else PSEUDONYMIZATION_KEY if it is set, else the key file.
    provider: ProviderName | None = None
    # May hold `{service}`. Unset: `wrapping.key` in the service's own state folder, made on first use.
    key_file: str | None = None
    vault: Vault | None = None
    # 0 turns each off.
    rotate_days: int = 30
    expire_unused_days: int = 0
    # For the closed view's WORD and ID, of which a log can have a new one on every line.
    expire_unknown_days: int = 30

    def __post_init__(self) -> None:
        if self.provider == "vault" and self.vault is None:
            raise ValueError('provider = "vault" needs a [keys.vault] table with a url')
        if min(self.rotate_days, self.expire_unused_days, self.expire_unknown_days) < 0:
            raise ValueError("rotate_days, expire_unused_days and expire_unknown_days must be 0 (never) or more")
