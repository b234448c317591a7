"""An alert's message: one JSON object, from which each channel makes its own text."""

import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from logcloak.base.days import stamp
from logcloak.config import Config
from logcloak.wire.alerts import Alert

Message = dict[str, Any]

_MOST_IN_DIGEST = 50


def about_alert(kind: str, alert: Alert, config: Config) -> Message:
    return _envelope(kind, f"{alert.id}-{kind}-{alert.severity}", config) | described(alert, config)


def digest(
    period: str, span: tuple[float, float], alerts: Sequence[Alert], findings: Mapping[str, int], config: Config
) -> Message:
    return _envelope("digest", f"{period}-{span[1]:.0f}", config) | {
        "period": period,
        "start": stamp(span[0]),
        "end": stamp(span[1]),
        "by_severity": dict(Counter(alert.severity for alert in alerts)),
        "unacknowledged": sum(alert.acknowledged is None for alert in alerts),
        "findings": findings,
        "alerts": [described(alert, config) for alert in alerts[:_MOST_IN_DIGEST]],
    }


def headline(message: Message) -> str:
    if message["type"] == "digest":
        total = sum(message["by_severity"].values())
        count = "1 alert" if total == 1 else f"{total} alerts"
        return f"logcloak {message['period']} digest: {count}, {message['unacknowledged']} unacknowledged"
    prefix = "logcloak ESCALATED" if message["type"] == "escalation" else "logcloak"
    return f"{prefix} {_summary(message)}"


def details(message: Message) -> str:
    if message["type"] == "digest":
        lines = [f"From {_minute(message['start'])} to {_minute(message['end'])}.", ""]
        for alert in message["alerts"]:
            lines.append(f"{_minute(alert['time'])} {_summary(alert)}{'' if alert['acknowledged'] else ' [open]'}")
        if (more := sum(message["by_severity"].values()) - len(message["alerts"])) > 0:
            lines.append(f"and {more} more")
        lines += ["", "Findings, those that were only logged included:"]
        return "\n".join([*lines, *(f"  {rule}: {count}" for rule, count in message["findings"].items())])
    facts = {
        "Time": _minute(message["time"]),
        "Risk": f"{message['risk_score']} of 100",
        **{name.replace("_", " ").capitalize(): value for name, value in message["evidence"].items()},
        "Ledger records": ", ".join(map(str, message["records"])),
        "Block": "asked of the guard" if message["blocked"] else None,
        "Acknowledge": message["url"] or f"alert {message['id']}, in the console",
    }
    lines = [one_line(f"{name}: {value}") for name, value in facts.items() if value not in (None, "")]
    return "\n".join([message["recommended_action"], "", *lines])


def one_line(text: str) -> str:
    """Names come from outside. A line end in one could forge a header or a fact, and a control could reorder text."""
    return "".join(" " if unicodedata.category(char)[0] in "CZ" else char for char in text)


def _summary(alert: Message) -> str:
    subject = ", ".join(filter(None, (alert["actor"], alert["network"], alert["target"])))
    return one_line(f"{alert['severity']}: {alert['title']}" + (f" ({subject[:200]})" if subject else ""))


def _minute(time: str) -> str:
    return f"{time[:10]} {time[11:16]} UTC"


def _envelope(kind: str, message_id: str, config: Config) -> Message:
    # If the receiver logs the message into Loki, the marker keeps it out of the view.
    return {"version": 1, "source": "logcloak", "type": kind, "message_id": message_id, "marker": config.marker}


def described(alert: Alert, config: Config) -> Message:
    """Who acknowledged it is left out: that is an account's name, and the alert may hold a network."""
    console = config.console.public_url
    return {
        "id": alert.id,
        "time": stamp(alert.raised),
        "rule": alert.rule,
        "title": alert.title,
        "severity": alert.severity,
        "risk_score": alert.risk,
        "actor": alert.actor,
        "network": None if alert.actor else alert.network,
        "target": alert.target,
        "evidence": alert.evidence,
        "records": alert.records,
        "findings": alert.findings,
        "recommended_action": alert.recommended_action,
        "blocked": alert.blocked,
        "acknowledged": alert.acknowledged is not None,
        "url": f"{console.rstrip('/')}/alerts/{alert.id}" if console else None,
    }
