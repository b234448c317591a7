import pytest

from logcloak.base.days import DAY
from logcloak.base.errors import ConfigError
from logcloak.events.catalogue.console import PasswordChanged
from logcloak.ledger.checkpoints import checkpoint_path
from logcloak.ledger.retention import apply_retention
from tests.support.trail import running_harness

SWAP = "".join(f"UPDATE ledger SET seq = {new} WHERE seq = {old};" for old, new in ((3, 0), (5, 3), (0, 5)))
TAMPERINGS = {
    "UPDATE ledger SET body = replace(body, 'ana', 'eve') WHERE seq = 5": "Record 5 was altered",
    "UPDATE ledger SET body = x'ff00' WHERE seq = 10": "Record 10 was altered",
    "UPDATE ledger SET at = 1 WHERE seq = 1": "Record 1 was altered",
    "UPDATE ledger SET at = 'noon' WHERE seq = 1": "Record 1 was altered",
    "UPDATE ledger SET event = 'other' WHERE seq = 4": "Record 4 was altered",
    "UPDATE ledger SET uid = 'other' WHERE seq = 4": "Record 4 was altered",
    "UPDATE ledger SET chain = 'debug' WHERE seq = 4": "Record 4 was altered",
    "UPDATE ledger SET previous = 0 WHERE seq = 4": "Record 4 was altered",
    "UPDATE ledger SET link = 7 WHERE seq = 4": "Record 4 was altered",
    "UPDATE ledger SET mac = 'x' WHERE seq = 10": "Record 10 was altered",
    "DELETE FROM ledger WHERE seq = 1": "Record 1 is missing",
    "DELETE FROM ledger WHERE seq = 5": "Record 5 is missing",
    "DELETE FROM ledger WHERE seq = 10": "Record 10 is missing",
    "DELETE FROM ledger WHERE chain = 'security'": "Record 10 is missing",
    "DELETE FROM ledger": "Record 9 is missing",
    SWAP: "Record 3 was altered, moved",
    "INSERT INTO ledger SELECT 11, chain, seq, at, event, '', body, mac, mac FROM ledger WHERE seq = 10": "Record 11",
    "DELETE FROM ledger WHERE seq = 1; INSERT INTO anchors VALUES ('standard', '1 00 {}')": "chain starts was altered",
}


def fill(harness):
    """Odd records are kept for three years, and even ones for seven."""
    for _ in range(5):
        harness.say(actor="ana")
        harness.say(PasswordChanged(subject="ana"))
    harness.trail.catch_up()


def faults(harness):
    return [fault.text for fault in harness.trail.ledger.verify(harness.clock.now).faults]


def test_an_untouched_ledger_verifies(harness):
    assert faults(harness) == []
    fill(harness)
    verdict = harness.trail.ledger.verify(0)
    assert (verdict.intact, verdict.records) == (True, 10)


@pytest.mark.parametrize(("script", "place"), TAMPERINGS.items())
def test_tampering_is_named_and_neither_new_records_nor_expiry_cover_it_up(harness, script, place):
    fill(harness)
    harness.tamper(script)
    assert place in faults(harness)[0]
    fill(harness)
    harness.trail.ledger.deposit()
    assert place in faults(harness)[0]
    harness.clock.now += 8 * 365 * DAY
    apply_retention(harness.trail, harness.clock.now)
    assert faults(harness)


def test_one_edit_is_one_fault(harness):
    fill(harness)
    harness.tamper("UPDATE ledger SET mac = x'00' WHERE seq = 5")
    assert len(faults(harness)) == 1


@pytest.mark.parametrize("spoil", [lambda path: path.unlink(), lambda path: path.write_text("1 00 {}")])
def test_spoiling_the_checkpoint_does_not_hide_a_cut_tail(harness, config, spoil):
    fill(harness)
    harness.tamper("DELETE FROM ledger WHERE seq > 6")
    spoil(checkpoint_path(config))
    assert "cut off unseen" in faults(harness)[0]
    fill(harness)
    assert "cut off unseen" in faults(harness)[0]


def test_an_older_checkpoint_does_not_hide_a_cut_tail_from_the_deposit(harness, config):
    fill(harness)
    older = checkpoint_path(config).read_bytes()
    fill(harness)
    harness.trail.ledger.deposit()
    harness.tamper("DELETE FROM ledger WHERE seq > 10")
    checkpoint_path(config).write_bytes(older)
    assert "Record 19 is missing" in str(faults(harness))
    harness.say(PasswordChanged(subject="shifts the numbers"))
    fill(harness)
    fill(harness)
    harness.trail.ledger.deposit()
    assert "Record 19 of the standard chain is not the one" in str(faults(harness))


def test_deleting_the_database_does_not_give_a_clean_ledger(config):
    with running_harness(config) as harness:
        fill(harness)
    harness.trail.database.path.unlink()
    with running_harness(config) as harness:
        harness.trail.catch_up()
        assert "earlier ledger was deleted" in faults(harness)[0]


def test_a_ledger_without_its_key_is_refused_and_gets_no_new_one(config):
    with running_harness(config) as harness:
        fill(harness)
        harness.tamper("DELETE FROM notes")
    with running_harness(config) as harness, pytest.raises(ConfigError, match="lost its key"):
        faults(harness)


def test_the_ledger_verifies_after_lawful_expiry_and_goes_on(harness):
    fill(harness)
    harness.tamper("CREATE TABLE kept AS SELECT * FROM ledger WHERE seq = 1")
    for years, left in ((3.1, 5), (4, 0)):
        harness.clock.now += years * 365 * DAY
        apply_retention(harness.trail, harness.clock.now)
        assert len(harness.records("logout") + harness.records("password")) == left
        assert faults(harness) == []
    fill(harness)
    assert faults(harness) == []
    harness.tamper("INSERT INTO ledger SELECT * FROM kept")
    assert faults(harness) == ["Record 1 had expired, and was put back."]


@pytest.mark.parametrize("script", [*list(TAMPERINGS)[::3], "DELETE FROM ledger WHERE seq > 6"])
def test_an_acknowledged_fault_stays_listed_and_a_new_one_still_fails(harness, config, script):
    fill(harness)
    harness.trail.ledger.deposit()
    harness.tamper(script)
    told = []
    harness.trail.ledger.acknowledge(0, told.extend)
    fill(harness)
    harness.trail.ledger.deposit()
    verdict = harness.trail.ledger.verify(0)
    assert told
    assert (verdict.faults, set(verdict.acknowledged)) == ([], set(told))
    harness.tamper("DELETE FROM ledger WHERE seq = 17")
    assert "Record 17 is missing" in faults(harness)[0]


def test_a_lost_checkpoint_can_be_acknowledged_once_and_not_for_ever(harness, config):
    fill(harness)
    checkpoint_path(config).unlink()
    harness.trail.ledger.acknowledge(0, list)
    assert faults(harness) == []
    checkpoint_path(config).unlink()
    assert faults(harness)


def test_acknowledging_an_edit_does_not_excuse_deleting_what_came_before_it(harness):
    fill(harness)
    harness.tamper("UPDATE ledger SET body = '{}' WHERE seq = 5")
    harness.trail.ledger.acknowledge(0, list)
    harness.tamper("DELETE FROM ledger WHERE seq = 3")
    assert faults(harness)
