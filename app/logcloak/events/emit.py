"""Records audit events. `emit` is the entry point."""

import json
import logging
import math
import os
import secrets
import time
from collections.abc import Mapping
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import msgspec

from logcloak.base.audit_terms import LEVELS, Outcome, Service, Severity
from logcloak.base.days import stamp
from logcloak.base.errors import ConfigError
from logcloak.events.event import IDENTIFIER, Event
from logcloak.events.sinks import open_sink

if TYPE_CHECKING:
    from logcloak.config import Config

MAX_TEXT = 2000
MAX_ITEMS = 1000

logger = logging.getLogger(IDENTIFIER)
logger.addHandler(logging.NullHandler())


class Context(TypedDict, total=False):
    request_id: str | None
    actor: str | None
    client_id: str | None
    ip: str | None
    sealed: str | None


@dataclass(frozen=True)
class _Setup:
    service: Service = "cli"
    marker: str = ""
    level: int = logging.DEBUG
    sink: logging.Handler | None = None


_setup = _Setup()
_context: ContextVar[Context | None] = ContextVar("audit", default=None)


def configure(config: "Config", service: Service) -> None:
    """Send this process's events to the bus, as those of `service`."""
    global _setup
    name = os.environ.get("AUDIT_LOG_LEVEL", "").strip() or config.audit.level
    level = next((number for severity, number in LEVELS.items() if severity == name.lower()), None)
    if level is None:
        raise ConfigError(f"AUDIT_LOG_LEVEL must be one of {', '.join(LEVELS).upper()}.")
    sink = open_sink(config)
    marker = config.marker
    unconfigure()
    _setup = _Setup(service, marker, level, sink)
    logger.addHandler(sink)
    # Standard error reaches the journal too, where the event would appear twice.
    logger.propagate = False


def unconfigure() -> None:
    """Stop sending events to the bus. They then reach only the handlers that others put on the logger."""
    global _setup
    if _setup.sink is not None:
        logger.removeHandler(_setup.sink)
        _setup.sink.close()
    _setup = _Setup()
    logger.propagate = True


def bind(**context: Unpack[Context]) -> None:
    """Set fields that every later event of the current request will carry."""
    _context.set({**current(), **context})


def current() -> Context:
    return _context.get() or {}


def reset() -> None:
    _context.set(None)


def emit(
    event: Event,
    *,
    outcome: Outcome | None = None,
    severity: Severity | None = None,
    at: float | None = None,
    event_id: str | None = None,
    **context: Unpack[Context],
) -> None:
    """Record `event`. Raises UnavailableError if it cannot, so that the caller does not go on unrecorded.

    The ledger takes an `event_id` once. Work that may be done again after a crash passes one of its own.
    """
    spec, setup = event.spec, _setup
    outcome, severity = outcome or spec.outcome, severity or spec.severity
    level = LEVELS[severity]
    if level < setup.level and spec.retention != "security" and outcome == "success":
        return
    at = time.time() if at is None else at
    known = {**current(), **context, "outcome": outcome, "severity": severity, "event_id": event_id}
    record = logging.LogRecord(IDENTIFIER, level, "", 0, render(event, setup.service, at, known), None, None)
    record.created = at
    # Not `logger.log`: `logging.disable`, or a level that someone set on the logger, would drop the event in silence.
    logger.callHandlers(record)


def render(event: Event, service: Service, at: float, known: Mapping[str, object] | None = None) -> str:
    """An event's line on the bus. `known` fills in the envelope."""
    known = known or {}
    fields = {
        "ts": stamp(at),
        "event": event.spec.name,
        "severity": known.get("severity", event.spec.severity),
        "outcome": known.get("outcome", event.spec.outcome),
        "actor": known.get("actor"),
        "client_id": known.get("client_id"),
        "ip": known.get("ip"),
        "request_id": known.get("request_id"),
        "syslog_identifier": IDENTIFIER,
        "service": service,
        "event_id": known.get("event_id") or secrets.token_hex(16),
        **msgspec.to_builtins(event),
        "marker": _setup.marker,
    }
    if sealed := known.get("sealed"):
        fields["sealed"] = sealed
    with suppress(UnicodeError):
        line = msgspec.json.encode(fields)
        finite = all(math.isfinite(value) for value in fields.values() if type(value) is float)
        if finite and len(line) <= MAX_TEXT and line.isascii():
            return line.decode()
    # ASCII only, so that no reader takes U+2028 or U+0085 for the end of a record.
    return json.dumps(_bounded(fields), separators=(",", ":"))


def _bounded(value: Any) -> Any:
    """Fit a value to the monitor's limits. Otherwise a caller could hide an act by making its record malformed."""
    if isinstance(value, str):
        text = value if len(value) <= MAX_TEXT else value[: MAX_TEXT - 1] + "…"
        return text if text.isascii() else text.encode(errors="replace").decode()
    if isinstance(value, dict):
        return {_bounded(key): _bounded(item) for key, item in list(value.items())[:MAX_ITEMS]}
    if isinstance(value, list | tuple):
        return [_bounded(item) for item in value[:MAX_ITEMS]]
    if isinstance(value, float) and not math.isfinite(value):
        return 0.0
    return value
