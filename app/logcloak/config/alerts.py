"""The `[alerts]` table."""

import re
from typing import Annotated, Literal
from urllib.parse import urlsplit

from msgspec import Meta

from logcloak.base.audit_terms import Severity
from logcloak.base.loopback import LOOPBACK_HOSTS
from logcloak.config.detection import check_rules
from logcloak.config.section import Section

Action = Literal["log", "alert", "block", "escalate"]
Period = Literal["hourly", "daily"]
Minutes = Annotated[float, Meta(gt=0, le=7 * 24 * 60)]
Port = Annotated[int, Meta(ge=1, le=65535)]

_MAILBOX = re.compile(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w.-]+", re.ASCII)
_NAME = re.compile(r"[\w-]{1,40}", re.ASCII)


def is_http_url(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0 and url.isprintable()
    except ValueError:
        return False


class Channel(Section, frozen=True, kw_only=True, tag_field="kind"):
    # Needed to tell two channels of one kind apart. Queued messages are stored under this name.
    name: str | None = None
    # The lowest severity that is sent at once. "escalated" sends only escalations.
    immediate: Literal[Severity, "escalated", "never"] = "info"
    digests: tuple[Period, ...] = ()
    # Turn it off if an agent, or someone who may query and may not reveal, can read this channel.
    near_misses: bool = True

    @property
    def label(self) -> str:
        return self.name or str(self.__struct_config__.tag)


class Webhook(Channel, frozen=True, kw_only=True, tag="webhook"):
    url: str
    secret_file: str | None = None
    ca_file: str | None = None

    def __post_init__(self) -> None:
        if not is_http_url(self.url):
            raise ValueError('url must be an http or https URL, such as "https://hooks.example.org/logcloak"')


class Email(Channel, frozen=True, kw_only=True, tag="email"):
    host: str
    port: Port = 587
    security: Literal["starttls", "tls", "none"] = "starttls"
    username: str | None = None
    password_file: str | None = None
    ca_file: str | None = None
    sender: str
    to: tuple[str, ...]
    digests: tuple[Period, ...] = ("daily",)

    def __post_init__(self) -> None:
        if not self.to or not all(map(_MAILBOX.fullmatch, (self.sender, *self.to))):
            raise ValueError('sender and to take plain addresses, such as to = ["security@example.org"]')
        if (self.username is None) != (self.password_file is None):
            raise ValueError("username and password_file go together: set both or neither")
        if self.username and self.security == "none" and self.host not in LOOPBACK_HOSTS:
            raise ValueError('security = "none" would send the password in the clear: use "starttls" or "tls"')


class Slack(Channel, frozen=True, kw_only=True, tag="slack"):
    # Holds the incoming webhook's URL, which is a secret. `host` and `port` tell a deployment's firewall where it goes.
    url_file: str
    host: str = "hooks.slack.com"
    port: Port = 443
    ca_file: str | None = None


class Sms(Channel, frozen=True, kw_only=True, tag="sms"):
    # Holds an Apprise URL, such as twilio://SID:TOKEN@FROM/TO. `host` and `port` are for a deployment's firewall.
    url_file: str
    host: str | None = None
    port: Port = 443
    immediate: Literal[Severity, "escalated", "never"] = "critical"


class Response(Section, frozen=True, kw_only=True):
    """What is done once `count` findings of one rule, about one subject, fall within `minutes`."""

    action: Action
    # Empty means every rule.
    rules: tuple[str, ...] = ()
    # The lowest severity that counts.
    severity: Severity = "debug"
    count: Annotated[int, Meta(ge=1, le=10_000)] = 1
    minutes: Minutes = 15

    def __post_init__(self) -> None:
        check_rules("rules", self.rules)
        if self.action == "block" and "near_misses" in self.rules:
            raise ValueError("near_misses can never block: the block would tell the caller that a guess was right")


class Alerts(Section, frozen=True, kw_only=True):
    """Where alerts are sent, and how findings are responded to."""

    webhook: str | None = None
    webhook_secret_file: str | None = None
    channels: tuple[Webhook | Email | Slack | Sms, ...] = ()
    # Those that name a rule replace the built-in responses for it. Those that name none are added for every rule.
    responses: tuple[Response, ...] = ()
    # For this long, more findings about the same thing join the alert, and send nothing.
    cluster_minutes: Minutes = 30
    escalate_minutes: Minutes = 15
    block_minutes: Minutes = 60

    def __post_init__(self) -> None:
        if self.webhook is not None and not is_http_url(self.webhook):
            raise ValueError('webhook must be an http or https URL, such as "https://hooks.example.org/logcloak"')
        if self.webhook_secret_file and not self.webhook:
            raise ValueError("webhook_secret_file signs what goes to webhook: set that too")
        labels = [channel.label for channel in self.all_channels]
        if len(set(labels)) < len(labels) or not all(map(_NAME.fullmatch, labels)):
            raise ValueError('give each channel a name of its own, of letters, digits and "-", such as "on-call"')

    @property
    def all_channels(self) -> tuple[Webhook | Email | Slack | Sms, ...]:
        plain = [Webhook(url=self.webhook, secret_file=self.webhook_secret_file)] if self.webhook else []
        return (*plain, *self.channels)
