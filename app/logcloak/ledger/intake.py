"""Validates messages from the bus, and checks that each sender may emit its event."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import msgspec

from logcloak.base.audit_terms import Service
from logcloak.base.days import stamp
from logcloak.events import emit as audit
from logcloak.events.catalogue import catalogue
from logcloak.events.catalogue.trail import EventRejected
from logcloak.events.event import IDENTIFIER, Envelope
from logcloak.events.seal import parse_address, prefix_of
from logcloak.ledger.bus import Message

# How far a sender's `ts` may be from the journal's own time.
MAX_SKEW = 60


@dataclass(frozen=True)
class Admitted:
    at: float
    # The ledger's chain for it, which sets how long it is kept.
    chain: str
    # What the ledger keeps. It has no part of an address.
    body: dict[str, Any]
    ip: str | None = None
    sealed: str | None = None

    @property
    def uid(self) -> str:
        # The service is part of the id, so that one service cannot use up another's ids.
        return f"{self.body['service']}:{self.body['event_id']}"


class _RefusedError(Exception):
    def __init__(self, reason: str, claimed: str | None = None) -> None:
        self.reason, self.claimed = reason, claimed


def admit(messages: Iterable[Message], now: float) -> list[Admitted]:
    """The valid events among `messages`, followed by one event for each kind of message that was rejected."""
    admitted = []
    refused: Counter[tuple[str, str, str | None]] = Counter()
    for message in messages:
        try:
            admitted.append(_admit(message, now))
        except _RefusedError as refusal:
            refused[refusal.reason, message.sender, refusal.claimed] += 1
    for (reason, sender, claimed), count in refused.items():
        line = audit.render(EventRejected(reason=reason, sender=sender, claimed=claimed, count=count), "monitor", now)
        admitted.append(_admit(Message(line.encode(), "monitor"), now))
    return admitted


def _admit(message: Message, now: float) -> Admitted:
    try:
        fields = msgspec.json.decode(message.line)
        envelope = msgspec.convert(fields, Envelope)
        written = datetime.fromisoformat(envelope.ts)
    except (msgspec.MsgspecError, ValueError, RecursionError):
        raise _RefusedError("malformed") from None
    if written.tzinfo is None or not 1970 < written.year < 2262 or not envelope.event_id.isprintable():
        raise _RefusedError("malformed")
    kind = catalogue().get(envelope.event)
    if kind is None:
        raise _RefusedError("unknown event")
    service = _origin(message, envelope)
    if service != "cli" and service not in kind.spec.services:
        raise _RefusedError("not this service's event", envelope.event)
    try:
        own = msgspec.to_builtins(msgspec.convert(fields, kind))
    except msgspec.ValidationError:
        raise _RefusedError("fields do not fit the catalogue", envelope.event) from None

    at = written.timestamp()
    if message.received is not None and abs(at - message.received) > MAX_SKEW:
        at = message.received
    body = msgspec.structs.asdict(envelope) | {"ts": stamp(at), "service": service, "syslog_identifier": IDENTIFIER}
    for name in ("ip", "sealed", "marker"):
        del body[name]
    routine = envelope.severity == "debug" and kind.spec.retention != "security"
    chain = "debug" if routine else kind.spec.retention
    # A record dated in the future would hold up the expiry of all that follow it.
    at = min(at, now + MAX_SKEW)
    if service != "console":
        return Admitted(at, chain, body | own)
    return Admitted(at, chain, body | own, _prefix(envelope.ip), envelope.sealed)


def _origin(message: Message, envelope: Envelope) -> Service:
    if message.services is None or envelope.service in message.services:
        return envelope.service
    if "cli" in message.services:
        return "cli"
    # A command that a timer runs as a service's user counts as that service.
    if envelope.service == "cli" and len(message.services) == 1:
        return next(iter(message.services))
    raise _RefusedError("sender is not the service that it names", envelope.event)


def _prefix(text: str | None) -> str | None:
    try:
        return prefix_of(parse_address(text.partition("/")[0])) if text else None
    except ValueError:
        return None
