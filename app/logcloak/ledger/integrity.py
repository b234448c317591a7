"""Verifies the ledger, records an event if it is broken, and caches the result for quick reads."""

import hashlib

from logcloak.base.days import day_of
from logcloak.events import emit as audit
from logcloak.events.catalogue.trail import LedgerTampered
from logcloak.ledger.store import read_note, write_note
from logcloak.ledger.trail import Trail
from logcloak.ledger.verify import Verdict

_NOTE = "verdict"


def check_ledger(trail: Trail, now: float) -> Verdict:
    verdict = trail.ledger.verify(now)
    if verdict.faults:
        texts = sorted(fault.text for fault in verdict.faults)
        digest = hashlib.sha256("\n".join(texts).encode()).hexdigest()[:16]
        event = LedgerTampered(faults=len(texts), first=verdict.faults[0].text)
        audit.emit(event, at=now, event_id=f"tampered {day_of(now)} {digest}")
    write_note(trail.database, _NOTE, verdict)
    return verdict


def last_verdict(trail: Trail) -> Verdict | None:
    return read_note(trail.database, _NOTE, Verdict)
