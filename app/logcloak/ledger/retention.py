"""Deletes what has expired, records that, and then checks every tier."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from logcloak.base.days import DAY, day_of, micros, stamp, start_of
from logcloak.base.errors import LogcloakError
from logcloak.events import emit as audit
from logcloak.events.catalogue.trail import AddressKeyDestroyed, RetentionDeleted, RetentionViolation
from logcloak.ledger.monthly_reports import expire_reports
from logcloak.ledger.store import read_note, write_note
from logcloak.ledger.tiers import SLACK, Rows, TierState, check_tiers, row_tiers
from logcloak.ledger.trail import Trail
from logcloak.storage.privatefiles import locked

# About what a record takes, with its indexes.
RECORD_BYTES = 1000
_NOTE = "retention"


@dataclass(frozen=True)
class Outcome:
    deleted: dict[str, int]
    tiers: list[TierState]

    @property
    def violations(self) -> list[TierState]:
        return [tier for tier in self.tiers if tier.problem]


def apply_retention(trail: Trail, now: float) -> Outcome:
    """A tier that fails does not stop the others. Its error is raised at the end."""
    # Vault may be sealed for a while after a boot. That is a violation only once a deletion is overdue.
    last = read_note(trail.database, _NOTE, float)
    overdue = last is not None and now > start_of(day_of(last)) + SLACK
    steps: dict[str, Callable[[], int]] = {
        "security tier keys": partial(_destroy_keys, trail, now),
        "security tier": partial(_delete_sightings, trail, now),
        "operational": partial(_delete_bus_files, trail, now),
        **{tier.name: partial(_delete_rows, trail, tier, now) for tier in row_tiers(trail.config.audit)},
        "monthly reports": partial(_delete_reports, trail, now),
    }
    deleted, errors = {}, []
    for name, step in steps.items():
        try:
            deleted[name] = step()
        except LogcloakError as error:
            errors.append(error)
            if overdue:
                _violation(name, f"It could not be cleared: {error}", now)
    trail.database.purge()
    outcome = Outcome({name: count for name, count in deleted.items() if count}, check_tiers(trail, now))
    for tier in outcome.violations:
        _violation(tier.name, tier.problem or "", now)
    if errors:
        raise errors[0]
    write_note(trail.database, _NOTE, now)
    return outcome


def _violation(tier: str, problem: str, now: float) -> None:
    audit.emit(RetentionViolation(tier=tier, problem=problem), at=now, event_id=f"violation {tier} {day_of(now)}")


def _record(tier: str, count: int, cutoff: float, now: float) -> int:
    if count:
        audit.emit(RetentionDeleted(tier=tier, count=count, before=stamp(cutoff)), at=now)
    return count


def _destroy_keys(trail: Trail, now: float) -> int:
    days = trail.daily_keys.expired(now)
    for day in days:
        trail.daily_keys.destroy(day)
        audit.emit(AddressKeyDestroyed(day=day.isoformat()), at=now, event_id=f"address key {day} destroyed")
    return len(days)


def _delete_sightings(trail: Trail, now: float) -> int:
    first = trail.daily_keys.first_day(now)
    with trail.database.write() as connection:
        count = connection.execute("DELETE FROM sightings WHERE day < ?", (first.isoformat(),)).rowcount
        return _record("security tier", count, start_of(first), now)


def _delete_bus_files(trail: Trail, now: float) -> int:
    settings = trail.config.audit
    cutoff = now - settings.operational_days * DAY
    trail.catch_up()
    with locked(trail.ledger.lock):
        names = trail.files.expire(trail.positions(), cutoff, settings.operational_megabytes << 20, now)
        with trail.database.write() as connection:
            connection.executemany("DELETE FROM positions WHERE source = ?", [(name,) for name in names])
    return _record("operational", len(names), cutoff, now)


def _delete_rows(trail: Trail, tier: Rows, now: float) -> int:
    """Each deletion is recorded before it commits, so a crash can repeat a record but never leave one out."""
    cutoff, total = now - tier.days * DAY, 0
    if tier.chain:
        trail.ledger.key()
    if tier.chain == "operational":
        # Anyone on the network can cause these events, so the tier's size limit applies to the ledger's copy too.
        most = (trail.config.audit.operational_megabytes << 20) // RECORD_BYTES
        select = "SELECT at / 1e6 FROM ledger WHERE chain = ? ORDER BY seq DESC LIMIT 1 OFFSET ?"
        cutoff = max([cutoff, *(at for (at,) in trail.database.query(select, (tier.chain, most - 1)))])
    while True:
        with locked(trail.ledger.lock), trail.database.write() as connection:
            if tier.chain:
                count = trail.ledger.expire(tier.chain, cutoff)
            else:
                count = connection.execute(f"DELETE FROM {tier.table} WHERE at < ?", (micros(cutoff),)).rowcount
            total += _record(tier.name, count, cutoff, now)
        if not count:
            return total


def _delete_reports(trail: Trail, now: float) -> int:
    cutoff = now - trail.config.audit.ledger_days * DAY
    return _record("monthly reports", expire_reports(trail.config, cutoff), cutoff, now)
