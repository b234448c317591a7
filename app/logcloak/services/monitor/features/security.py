"""The security tier: its daily keys, and the routes that read it. Each read is audited."""

from itertools import islice

from flask import Blueprint, Response

from logcloak.base.days import DAY, day_of
from logcloak.base.errors import NotFoundError
from logcloak.events import emit as audit
from logcloak.events.catalogue.trail import AddressKeyRotated, AddressReidentified, SecurityTierRead
from logcloak.events.reasons import checked_reason
from logcloak.ledger.records import LAST, by_number
from logcloak.services.monitor.access import asked_by, page
from logcloak.services.monitor.core import Monitor
from logcloak.services.web import allow, anyone, json_response
from logcloak.wire import monitor as wire


def schedule(monitor: Monitor) -> None:
    trail = monitor.trail

    def rotate(now: float) -> None:
        trail.daily_keys.publish(now)
        day = day_of(now).isoformat()
        audit.emit(AddressKeyRotated(day=day), at=now, event_id=f"address key {day}")

    monitor.every("address keys", DAY, rotate)


def blueprint(monitor: Monitor) -> Blueprint:
    trail, routes = monitor.trail, Blueprint("security", __name__)

    @routes.get(wire.PUBLIC_KEYS)
    @allow(anyone)
    def public_keys() -> Response:
        return json_response(wire.PublicKeys(trail.daily_keys.publish(monitor.clock())))

    @routes.post(wire.ROUTES[wire.SightingsRequest])
    @allow(anyone)
    def sightings() -> Response:
        asked = asked_by(wire.SECURITY_READERS, wire.SightingsRequest)
        monitor.refresh()
        seen = trail.security.between(0, page(asked.limit, asked.before), monitor.clock())
        matching = (pair for pair in seen if pair[1].pseudonym.startswith(asked.pseudonym or ""))
        found = list(islice(matching, asked.limit + 1))
        rows = [
            wire.Sighting(
                seq,
                record["ts"],
                record["event"],
                record["outcome"],
                record["actor"],
                record["client_id"],
                visitor.pseudonym,
                visitor.agent_hash,
            )
            for seq, visitor in found[: asked.limit]
            if (record := by_number(trail, seq))
        ]
        audit.emit(SecurityTierRead(rows=len(rows), by_pseudonym=asked.pseudonym is not None), at=monitor.clock())
        return json_response(wire.SightingsAnswer(rows, found[-2][0] if len(found) > asked.limit else None))

    @routes.post(wire.ROUTES[wire.ReidentifyRequest])
    @allow(anyone)
    def reidentify() -> Response:
        asked, now = asked_by(wire.SECURITY_READERS, wire.ReidentifyRequest), monitor.clock()
        event = AddressReidentified(record=asked.seq, reason=checked_reason(asked.reason))
        visitor = trail.security.visitor(asked.seq, now) if 0 < asked.seq <= LAST else None
        audit.emit(event, outcome="success" if visitor else "failure", at=now)
        if visitor is None:
            days = monitor.config.audit.security_days
            raise NotFoundError(f"No address is held for that record. Addresses are destroyed after {days} days.")
        return json_response(wire.ReidentifyAnswer(visitor.pseudonym, visitor.address, visitor.agent))

    return routes
