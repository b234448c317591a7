import pytest
from msgspec.structs import replace

from logcloak.base.days import DAY, HOUR
from logcloak.base.errors import UnavailableError
from logcloak.events import emit
from logcloak.events.catalogue.console import ConsoleRequest, PasswordChanged
from logcloak.events.sinks import bus_folder
from logcloak.ledger.retention import apply_retention
from logcloak.ledger.startup_retention import expire_if_overdue
from logcloak.ledger.tiers import check_tiers
from tests.support.timing import NOON
from tests.support.trail import ORDINARY, running_harness

REQUEST = ConsoleRequest(method="GET", route="/", status=200, duration_ms=3.0)
PERIODS = {
    "security tier": 7,
    "security tier keys": 7,
    "operational": 30,
    "address prefixes": 30,
    "ledger: operational events": 30,
    "ledger: debug events": 30,
    "performance records": 90,
    "counts": 365,
    "ledger: other events": 1096,
    "ledger: security events": 2557,
}


def fill(harness):
    harness.say(REQUEST, address="203.0.113.9", actor="requester")
    harness.say(REQUEST, severity="debug")
    harness.say(actor="leaver")
    harness.say(PasswordChanged(subject="changer"))
    harness.trail.catch_up()


def expire(harness, days):
    harness.clock.now = NOON + days * DAY
    return apply_retention(harness.trail, harness.clock.now)


@pytest.mark.parametrize(("tier", "days"), PERIODS.items())
def test_each_tier_is_kept_for_its_period_and_no_longer(harness, tier, days):
    fill(harness)
    assert tier not in expire(harness, days - 0.6).deleted
    late = {state.name for state in check_tiers(harness.trail, NOON + (days + 1.5) * DAY) if state.problem}
    assert tier in late
    outcome = expire(harness, days + 0.1)
    assert outcome.deleted[tier] > 0
    assert outcome.violations == []
    assert harness.trail.ledger.verify(0).intact


def test_what_has_expired_is_on_no_page_of_the_disk(harness):
    fill(harness)
    [(box,)] = harness.trail.database.query("SELECT box FROM sightings")
    key = (harness.trail.folder / "keys" / "day-2026-03-10").read_bytes()
    for days, traces in (
        (7, [box, key]),
        (31, [b"203.0.113", b"requester"]),
        (1097, [b"leaver"]),
        (2558, [b"changer"]),
    ):
        before = harness.on_disk()
        expire(harness, days)
        after = harness.on_disk()
        assert [(trace in before, trace in after) for trace in traces] == [(True, False)] * len(traces)


def test_a_deletion_is_recorded_with_a_count_and_nothing_personal(harness):
    fill(harness)
    expire(harness, 31)
    deletions = harness.records("retention.deleted")
    assert {"security tier", "address prefixes", "operational"} <= {record["tier"] for record in deletions}
    assert "requester" not in str(deletions)
    assert harness.records("address_key.destroyed")[0]["day"] == "2026-03-10"


def test_events_that_the_ledger_has_not_taken_are_never_deleted_from_the_bus(harness):
    harness.say()
    assert harness.trail.files.expire({}, NOON + 99 * DAY, 0, NOON + 99 * DAY) == []
    expire(harness, 99)
    assert len(harness.records("logout")) == 1


def test_the_oldest_files_go_when_the_bus_outgrows_its_cap(config):
    with running_harness(replace(config, audit=replace(config.audit, operational_megabytes=1))) as harness:
        for hour in range(3):
            for _ in range(200):
                harness.say(actor="x" * 2000, at=NOON + hour * HOUR)
        assert expire(harness, 1).deleted == {"operational": 1}
        assert min(path.name for path in bus_folder(config).iterdir()) == "events-2026-03-10T13.jsonl"
        assert len(harness.records("logout")) == 600


def test_a_tier_that_cannot_be_cleared_raises_the_alarm_and_the_others_are_cleared(harness, monkeypatch):
    def sealed(day):
        raise UnavailableError("Vault is sealed.")

    fill(harness)
    expire(harness, 6)
    monkeypatch.setattr(harness.trail.daily_keys, "destroy", sealed)
    with pytest.raises(UnavailableError):
        expire(harness, 6.51)
    assert "could not be cleared" not in str(harness.records("retention.violation"))
    with pytest.raises(UnavailableError):
        expire(harness, 31)
    [violation] = harness.records("retention.violation")
    assert (violation["tier"], violation["severity"]) == ("security tier keys", "critical")
    assert harness.records("console.request") == []


def test_a_tier_that_still_holds_old_records_is_a_violation(harness):
    fill(harness)
    harness.tamper("UPDATE ledger SET body = '{}' WHERE seq = 1")
    assert [tier.name for tier in expire(harness, 40).violations] == ["ledger: operational events"]
    assert "40.0 days old" in harness.records("retention.violation")[0]["problem"]


def test_a_laptop_that_never_runs_the_monitor_still_has_its_files_expired(config):
    emit.configure(config, "cli")
    emit.emit(ORDINARY, at=NOON)
    expire_if_overdue(config, NOON + 30 * DAY)
    assert not (config.state_dir / "monitor").exists()
    expire_if_overdue(config, NOON + 32 * DAY)
    assert not list(bus_folder(config).glob("*2026-03-10*"))
    with running_harness(config) as harness:
        assert len(harness.records("logout")) == 1


def test_a_flood_of_requests_is_cut_to_the_cap_and_costs_no_other_record(config):
    with running_harness(replace(config, audit=replace(config.audit, operational_megabytes=1))) as harness:
        harness.say()
        for second in range(1100):
            harness.say(REQUEST, at=NOON + second)
        assert expire(harness, 1).deleted["ledger: operational events"] == 1100 - 1048
        assert len(harness.records("logout")) == 1
        assert harness.trail.ledger.verify(0).intact
