"""The `[guard]` table."""

import re
from ipaddress import ip_network
from typing import Annotated, Literal

from msgspec import Meta, Struct
from msgspec.structs import asdict, replace

from logcloak.config.section import Section

Preset = Literal["strict", "moderate"]
ListName = Literal["tor", "vpn", "proxy"]

# A block can be traced to its address, so it must not outlast the security tier.
LONGEST_BLOCK_MINUTES = 7 * 24 * 60

_Limit = Annotated[int, Meta(ge=0, le=100_000)]
_COUNTRY = re.compile(r"[A-Za-z]{2}")
_NAME = re.compile(r"[\w-]{1,40}", re.ASCII)


class Figures(Struct, frozen=True):
    """The guard's thresholds. A limit of 0 is not checked."""

    window_minutes: float
    requests_per_minute: int
    user_agents: int
    endpoints: int
    error_percent: float
    block_after: int
    block_minutes: float
    blocked_lists: tuple[ListName, ...]
    # The error rate is checked only once an address has sent this many requests.
    least_requests: int = 20


PRESETS: dict[Preset, Figures] = {
    "strict": Figures(5, 30, 3, 10, 25, 3, 120, ("tor", "vpn", "proxy")),
    "moderate": Figures(15, 100, 10, 25, 50, 10, 60, ("proxy",)),
}


class Rule(Section, frozen=True, kw_only=True):
    """Applies to a request that meets every condition given. A condition is met by any one of its values."""

    name: str
    action: Literal["allow", "count", "deny", "block"] = "deny"
    networks: tuple[str, ...] = ()
    except_networks: tuple[str, ...] = ()
    countries: tuple[str, ...] = ()
    lists: tuple[ListName, ...] = ()
    methods: tuple[str, ...] = ()
    # Patterns with * and ?. The config loader would take a key named `paths` for files.
    routes: tuple[str, ...] = ()
    user_agents: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not _NAME.fullmatch(self.name):
            raise ValueError("name takes up to 40 letters, digits, - and _")
        if not any(value for value in asdict(self).values() if isinstance(value, tuple)):
            raise ValueError('a rule needs a condition, such as routes = ["/wp-admin*"]')
        if not all(route.startswith(("/", "*")) for route in self.routes):
            raise ValueError('routes start with / or *, such as "/clients*"')
        _check_networks(networks=self.networks, except_networks=self.except_networks)
        _check_countries(countries=self.countries)


class Guard(Section, frozen=True, kw_only=True):
    """Which requests the console refuses."""

    enabled: bool = True
    preset: Preset = "moderate"
    allow: tuple[str, ...] = ()
    deny: tuple[str, ...] = ()
    country_file: str | None = None
    allow_countries: tuple[str, ...] = ()
    deny_countries: tuple[str, ...] = ()
    tor_files: tuple[str, ...] = ()
    vpn_files: tuple[str, ...] = ()
    proxy_files: tuple[str, ...] = ()
    rules: tuple[Rule, ...] = ()
    # On a laptop everything comes from loopback, so a block there would stop the owner's own work.
    watch_loopback: bool = False
    # People and clients have limits of their own, and many of them may share one address.
    watch_signed_in: bool = False

    # Each of these overrides the preset's value.
    window_minutes: Annotated[float, Meta(gt=0, le=24 * 60)] | None = None
    requests_per_minute: _Limit | None = None
    user_agents: _Limit | None = None
    endpoints: _Limit | None = None
    error_percent: Annotated[float, Meta(ge=0, le=100)] | None = None
    block_after: _Limit | None = None
    block_minutes: Annotated[float, Meta(gt=0, le=LONGEST_BLOCK_MINUTES)] | None = None
    blocked_lists: tuple[ListName, ...] | None = None
    least_requests: _Limit | None = None

    def __post_init__(self) -> None:
        _check_networks(allow=self.allow, deny=self.deny)
        _check_countries(allow_countries=self.allow_countries, deny_countries=self.deny_countries)
        by_country = self.allow_countries or self.deny_countries or any(rule.countries for rule in self.rules)
        if by_country and not self.country_file:
            raise ValueError("rules by country need country_file, a MaxMind-format (.mmdb) file")
        for name in (*(self.blocked_lists or ()), *(name for rule in self.rules for name in rule.lists)):
            if not self.list_files[name]:
                raise ValueError(f"the list {name} is used and has no file: name one in {name}_files")
        if len({rule.name for rule in self.rules}) < len(self.rules):
            raise ValueError("two rules have the same name: give each its own")

    @property
    def figures(self) -> Figures:
        given = {name: value for name in Figures.__struct_fields__ if (value := getattr(self, name)) is not None}
        return replace(PRESETS[self.preset], **given)

    @property
    def list_files(self) -> dict[ListName, tuple[str, ...]]:
        return {"tor": self.tor_files, "vpn": self.vpn_files, "proxy": self.proxy_files}


def _check_networks(**keys: tuple[str, ...]) -> None:
    for key, networks in keys.items():
        for network in networks:
            try:
                ip_network(network, strict=False)
            except ValueError:
                raise ValueError(f'{key} takes addresses or networks, such as "10.0.0.0/24", not "{network}"') from None


def _check_countries(**keys: tuple[str, ...]) -> None:
    for key, codes in keys.items():
        for code in codes:
            # A common mistake that looks like a valid code, but would match nothing.
            if not _COUNTRY.fullmatch(code) or code.upper() == "UK":
                raise ValueError(f'{key} takes ISO 3166 codes of two letters, such as "DE" or "GB", not "{code}"')
