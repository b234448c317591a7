"""Detects attempts to exceed one's permissions."""

from collections.abc import Iterator

from logcloak.base.audit_terms import Severity
from logcloak.config.detection import Detection
from logcloak.ledger.records import Record
from logcloak.services.monitor.detection.finding import Finding, caller_of, finding
from logcloak.services.monitor.detection.windows import Window
from logcloak.wire.alerts import Evidence

_POWERFUL = frozenset({"admin", "security", "support"})
# The console never sends these on, so whoever did has reached a service that lies behind it.
_AROUND_THE_CONSOLE = frozenset({"no_grant", "false_grant", "origin"})
# Only a sandbox that was taken over, or someone in its place, sends the relay these.
_AROUND_THE_CONSOLE |= {"ticket", "content", "not_console"}


def role_changes(record: Record) -> Iterator[Finding]:
    subject, gained = record.fields["subject"], set(record.fields["roles"]) - set(record.fields["previous"])
    if record.actor == subject and record.fields["cause"] == "edited" and gained:
        severity: Severity | None = None if gained & _POWERFUL else "warning"
        yield finding("privilege_escalation", record, "actor", {"roles": ", ".join(sorted(gained))}, severity=severity)
    elif gained & _POWERFUL:
        yield finding("role_granted", record, "system", {"roles": ", ".join(sorted(gained))}, target=subject)


class Refusals:
    """One refusal is a mistake. Several suggest probing."""

    def __init__(self, settings: Detection) -> None:
        seconds, self._threshold = settings.window_minutes * 60, settings.refusals
        self._routes = Window(seconds, settings.refusals)
        self._tools = Window(seconds, settings.refusals)
        self._forgeries = Window(seconds, 4 * settings.refusals)

    def __call__(self, record: Record) -> Iterator[Finding]:
        who, fields, reason = caller_of(record), record.fields, record.fields.get("reason")
        if record.event == "auth.forgery_refused":
            if tally := self._forgeries.add(who, record):
                evidence: Evidence = {"requests": round(tally.total), "last": reason or ""}
                yield finding("forged_requests", record, "network", evidence, tally.records)
        elif record.event.startswith("auth."):
            # /ask turns values into tokens, which is the one thing that an agent must never do.
            agent_asks = fields.get("scope") == "query" and "ask" in fields["needed"]
            # A person who reloads a page that they may not see counts as one attempt.
            route = (fields["method"], fields["route"]) if record.event == "auth.role_denied" else None
            if tally := self._routes.add(who, record, route, self._threshold if agent_asks else 1):
                evidence = {"refusals": len(tally.records), "last_route": fields["route"]}
                yield finding("access_probing", record, "actor", evidence, tally.records)
        elif reason in _AROUND_THE_CONSOLE:
            yield finding("bypass", record, "system", {"event": record.event, "reason": reason}, target=record.service)
        elif record.event == "agent.tool_denied":
            yield finding("denied_tools", record, "actor", {"last": fields["tool"]}, severity="error")
        elif reason in ("unknown_tool", "tool_disabled") or (reason == "route" and record.severity != "info"):
            forbidden = "forbidden_tool" in fields.get("signs", ())
            if tally := self._tools.add(who, record, weight=self._threshold if forbidden else 1):
                evidence = {"calls": len(tally.records), "last": "forbidden_tool" if forbidden else reason}
                severity: Severity | None = "error" if forbidden else None
                yield finding("denied_tools", record, "actor", evidence, tally.records, severity=severity)


class Reveals:
    def __init__(self, settings: Detection) -> None:
        self._times = Window(settings.window_minutes * 60, settings.reveals)
        self._values = Window(settings.window_minutes * 60, settings.revealed_values)

    def __call__(self, record: Record) -> Iterator[Finding]:
        who = caller_of(record)
        times = self._times.add(who, record)
        values = self._values.add(who, record, weight=record.fields.get("count", 1))
        if values:
            yield finding("reveal_burst", record, "actor", {"values": round(values.total)}, values.records)
        elif times:
            yield finding("reveal_burst", record, "actor", {"reveals": round(times.total)}, times.records)
        elif record.outcome == "blocked":
            yield finding("reveal_burst", record, "actor", {"hourly_allowance": "used up"})
