"""Which events leave for a SIEM, and what of each. None leaves with both a name and an address."""

import re
from difflib import get_close_matches
from ipaddress import ip_address
from typing import Any

from logcloak.base.audit_terms import LEVELS
from logcloak.base.days import stamp
from logcloak.base.errors import ConfigError
from logcloak.config.siem import Target
from logcloak.events.catalogue import catalogue
from logcloak.ledger.records import Record

Outgoing = dict[str, Any]

ADDRESS_MARK = "[address]"

# Only these may carry a network. None of them has a field that can name a person or a client, apart from the actor.
_ABOUT_STRANGERS = frozenset(
    {
        *("auth.bearer_invalid", "auth.forgery_refused", "console.request", "login.failure", "rate_limit.hit"),
        *("guard.blocked", "guard.refused", "guard.suspicious"),
    }
)
# A near miss confirms a guess at a real value, and far more people read a SIEM than may reveal.
WITHHELD = frozenset({"near_misses", "suspects", "steps", "name_hash"})
# An expired secret names its client. Once it is replaced it names nobody, and the same hash leaves with a network.
_WITHHELD_WITH_A_NAME = WITHHELD | {"secret_hash"}
_IPV4 = re.compile(r"(?<!\d)\d{1,3}(?:\.\d{1,3}){3}(?!\d)")
_MAYBE_IPV6 = re.compile(r"[0-9a-f]{0,4}(?::[0-9a-f]{0,4}){2,8}", re.IGNORECASE)


def check_names(target: Target) -> None:
    """Rejects a misspelt event name, which would otherwise silently match nothing."""
    known = {*catalogue(), *(name.partition(".")[0] for name in catalogue())}
    for name in (*target.events, *target.except_events):
        if name not in known:
            [nearest] = get_close_matches(name, known, 1, 0)
            raise ConfigError(f"The SIEM target {target.name} names no event by `{name}`. The nearest is `{nearest}`.")


def is_wanted(record: Record, target: Target) -> bool:
    names = {record.event, record.event.partition(".")[0]}
    return (
        LEVELS[record.severity] >= LEVELS[target.severity]
        and (not target.events or not names.isdisjoint(target.events))
        and names.isdisjoint(target.except_events)
    )


def outgoing(record: Record, marker: str, *, networks: bool = True) -> Outgoing:
    named = record.actor is not None or record.client_id is not None
    anonymous = not named and record.outcome != "success"
    network = record.ip if networks and anonymous and record.event in _ABOUT_STRANGERS else None
    envelope = {
        "ts": stamp(record.time),
        "event": record.event,
        "severity": record.severity,
        "outcome": record.outcome,
        "service": record.service,
        "actor": record.actor,
        "client_id": record.client_id,
        "network": network,
        # Another event of the same request may name the account, and this would join the two.
        "request_id": None if network else record.request_id,
        "event_id": record.event_id,
        "seq": record.seq,
        # If the SIEM's copy is shipped back into Loki, the view hides it by this.
        "marker": marker,
    }
    withheld = _WITHHELD_WITH_A_NAME if named else WITHHELD
    fields = {name: _without_addresses(value) for name, value in record.fields.items() if name not in withheld}
    return {name: value for name, value in (envelope | fields | envelope).items() if value is not None}


def _without_addresses(value: Any) -> Any:
    """People type addresses into the reasons that they give."""
    if isinstance(value, str):
        return _MAYBE_IPV6.sub(_hidden_if_address, _IPV4.sub(ADDRESS_MARK, value))
    if isinstance(value, list):
        return [_without_addresses(item) for item in value]
    if isinstance(value, dict):
        return {_without_addresses(key): _without_addresses(item) for key, item in value.items()}
    return value


def _hidden_if_address(found: re.Match[str]) -> str:
    text = found[0]
    # A colon of the sentence, or the end of the word before it, may have been taken in.
    for candidate in (text, text[:-1], text.partition(":")[2], text.partition(":")[2][:-1], text.rpartition(":")[0]):
        try:
            if int(ip_address(candidate)):
                return text.replace(candidate, ADDRESS_MARK)
        except ValueError:
            continue
    return text
