"""The `[siem]` table."""

import re
from typing import Literal
from urllib.parse import urlsplit

from logcloak.base.audit_terms import Severity
from logcloak.base.loopback import LOOPBACK_HOSTS
from logcloak.config.section import Section

Format = Literal["json", "cef", "leef"]
Framing = Literal["lines", "octets", "array", "splunk"]

# The first framing of each scheme is its default. RFC 5425 requires octet counting for TLS.
_FRAMINGS: dict[str, tuple[Framing, ...]] = {
    "https": ("lines", "array", "splunk"),
    "http": ("lines", "array", "splunk"),
    "tls": ("octets", "lines"),
    "tcp": ("lines", "octets"),
}
_NAME = re.compile(r"[\w-]{1,40}", re.ASCII)


class Target(Section, frozen=True, kw_only=True):
    # Queued events are stored under this name, so the URL can change without losing any.
    name: str = "siem"
    url: str
    format: Format = "json"
    framing: Framing | None = None
    # Holds the value of the Authorization header, such as "Bearer …" or "Splunk …".
    authorization_file: str | None = None
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None
    # The lowest severity that is sent.
    severity: Severity = "info"
    # Names of events, or prefixes such as "login". Empty means all.
    events: tuple[str, ...] = ()
    except_events: tuple[str, ...] = ()
    # Whether an event with no actor includes the client's /24 or /48.
    networks: bool = True

    def __post_init__(self) -> None:
        if not _NAME.fullmatch(self.name):
            raise ValueError("name takes up to 40 letters, digits, - and _")
        self._check_url()
        if self.framing not in (None, *_FRAMINGS[self.scheme]):
            raise ValueError(f"with {self.scheme}://, framing is one of {', '.join(_FRAMINGS[self.scheme])}")
        if self.authorization_file and self.is_syslog:
            raise ValueError("syslog has no use for authorization_file: use tls:// with cert_file")
        if (self.ca_file or self.cert_file) and self.scheme in ("http", "tcp"):
            raise ValueError("ca_file and cert_file need a url that starts with https:// or tls://")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")

    @property
    def scheme(self) -> str:
        return urlsplit(self.url).scheme

    @property
    def is_syslog(self) -> bool:
        return self.scheme in ("tcp", "tls")

    @property
    def frame(self) -> Framing:
        return self.framing or _FRAMINGS[self.scheme][0]

    def _check_url(self) -> None:
        parts = urlsplit(self.url)
        if parts.scheme not in _FRAMINGS or not parts.hostname or parts.port == 0 or re.search(r"\s", self.url):
            raise ValueError(
                "url is https://HOST/PATH, or for syslog tls://HOST:PORT or tcp://HOST:PORT (UDP would lose events)"
            )
        if self.is_syslog and parts.port is None:
            raise ValueError('a syslog url needs its port, such as "tls://siem.example.org:6514"')
        if parts.username is not None:
            raise ValueError("the config holds no secret: put the header's value in authorization_file")
        if parts.scheme == "http" and parts.hostname not in LOOPBACK_HOSTS:
            raise ValueError("url must be https (http is allowed on loopback only)")


class Siem(Section, frozen=True, kw_only=True):
    """Where audit events are forwarded."""

    targets: tuple[Target, ...] = ()

    def __post_init__(self) -> None:
        if len({target.name for target in self.targets}) < len(self.targets):
            raise ValueError("two targets have the same name: give each its own `name`")
