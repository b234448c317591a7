"""How long each tier is kept, and whether it holds anything older."""

from dataclasses import dataclass
from datetime import date

from msgspec import Struct
from msgspec.structs import replace

from logcloak.base.days import DAY, HOUR, start_of
from logcloak.config.audit import Audit
from logcloak.ledger.bus import Holding
from logcloak.ledger.trail import Trail
from logcloak.storage.privatefiles import locked

# Deletion runs daily, so the oldest record may be up to a day past its period.
SLACK = DAY + 2 * HOUR


@dataclass(frozen=True)
class Rows:
    """A tier that is a table, or one chain of the ledger."""

    name: str
    table: str
    days: int
    chain: str | None = None


class TierState(Struct, frozen=True):
    name: str
    days: int
    oldest: float | None
    held: int | None
    unit: str
    problem: str | None


def row_tiers(settings: Audit) -> tuple[Rows, ...]:
    return (
        Rows("address prefixes", "prefixes", settings.operational_days),
        Rows("ledger: security events", "ledger", settings.ledger_security_days, "security"),
        Rows("ledger: other events", "ledger", settings.ledger_days, "standard"),
        Rows("ledger: operational events", "ledger", settings.operational_days, "operational"),
        Rows("ledger: debug events", "ledger", settings.debug_days, "debug"),
        Rows("counts", "counts", settings.counts_days),
        Rows("performance records", "performance", settings.performance_days),
    )


def check_tiers(trail: Trail, now: float) -> list[TierState]:
    """Inspects what each store really holds, and does not rely on the records of deletions."""
    settings = trail.config.audit

    def state(name: str, days: int, oldest: float | None, held: int | None, unit: str, slack: int = SLACK) -> TierState:
        late = oldest is not None and now - oldest > days * DAY + slack
        problem = f"The oldest is {(now - (oldest or 0)) / DAY:.1f} days old, and the most is {days}." if late else None
        return TierState(name, days, oldest, held, unit, problem)

    keys = trail.daily_keys.held()
    [(day, sightings)] = trail.database.query("SELECT min(day), count(*) FROM sightings")
    states = [
        state(
            "security tier",
            settings.security_days,
            day and start_of(date.fromisoformat(day)),
            sightings,
            "records",
            HOUR,
        ),
        state(
            "security tier keys",
            settings.security_days,
            min(map(start_of, keys), default=None),
            len(keys),
            "keys",
            HOUR,
        ),
    ]
    with locked(trail.ledger.lock):
        bus = trail.bus.holding()
    states.append(
        _within_size(state("operational", settings.operational_days, bus.oldest, bus.size, "bytes"), bus, settings)
    )
    if bus.oldest_log is not None:
        states.append(state("debug logs", settings.debug_days, bus.oldest_log, None, "bytes"))
    for tier in row_tiers(settings):
        where, values = ("WHERE chain = ?", [tier.chain]) if tier.chain else ("", [])
        select = f"SELECT min(at) / 1e6, count(*) FROM {tier.table} {where}"
        [(oldest, held)] = trail.database.query(select, values)
        states.append(state(tier.name, tier.days, oldest, held, "records"))
    return states


def _within_size(state: TierState, bus: Holding, settings: Audit) -> TierState:
    # The journal frees space a whole file at a time, and so runs over its cap by up to an eighth.
    if state.problem or (bus.size or 0) <= (settings.operational_megabytes << 20) * 1.125:
        return state
    problem = f"It takes {(bus.size or 0) >> 20} MB, and the most is {settings.operational_megabytes}."
    return replace(state, problem=problem)
