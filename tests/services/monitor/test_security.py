from datetime import date

import pytest
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey

from logcloak.base.days import DAY, HOUR
from logcloak.base.errors import UnavailableError
from logcloak.events.seal import Client, seal
from logcloak.events.sinks import FileSink
from logcloak.wire.monitor import ReidentifyRequest, SightingsRequest
from tests.support.trail import running_harness

REASON = "incident 4711"


def sightings(harness, **fields):
    return harness.ask(SightingsRequest, "security", **fields).json["sightings"][::-1]


def test_an_address_keeps_its_pseudonym_until_midnight_across_a_restart(config):
    with running_harness(config) as harness:
        harness.say(address="2001:db8::1")
        harness.say(address="2001:db8::2")
    with running_harness(config, harness.clock) as harness:
        harness.clock.now += 12 * HOUR - 0.001
        harness.say(address="2001:DB8:0::1", agent="other")
        harness.clock.now += 0.001
        harness.say(address="2001:db8::1")
        first, neighbour, evening, next_day = sightings(harness)
    assert first["pseudonym"] == evening["pseudonym"]
    assert len({first["pseudonym"], neighbour["pseudonym"], next_day["pseudonym"]}) == 3
    assert first["agent_hash"] == neighbour["agent_hash"] != evening["agent_hash"]


def test_no_address_agent_or_pseudonym_is_on_disk_and_the_ledger_has_no_prefix(harness):
    harness.say(address="203.0.113.9", agent="Netscape")
    [seen] = sightings(harness)
    assert (
        harness.ask(ReidentifyRequest, "security", seq=seen["seq"], reason="seen from 203.0.113.9.").status_code == 200
    )
    harness.monitor.step()
    disk = harness.on_disk()
    assert [text for text in ("203.0.113.9", "Netscape", seen["pseudonym"]) if text.encode() in disk] == []
    assert "203.0.113" not in str(harness.trail.database.query("SELECT * FROM ledger"))


def test_each_read_is_recorded_and_pages_follow_one_pseudonym(harness):
    for address in ("203.0.113.9", "203.0.113.10") * 3:
        harness.say(address=address)
    pseudonym = sightings(harness)[0]["pseudonym"]
    page = harness.ask(SightingsRequest, "security", pseudonym=pseudonym, limit=2).json
    assert [seen["seq"] for seen in page["sightings"]] == [5, 3]
    assert [seen["seq"] for seen in sightings(harness, pseudonym=pseudonym, before=page["older"])] == [1]
    assert [(r["actor"], r["rows"]) for r in harness.records("security_tier.read")] == [
        ("sam", 6),
        ("sam", 2),
        ("sam", 1),
    ]


def test_reidentifying_gives_the_address_and_records_who_and_why(harness):
    harness.say(address="203.0.113.9")
    harness.trail.catch_up()
    answer = harness.ask(
        ReidentifyRequest, "security", seq=1, reason="ana@example.org at 12:30:01\nfrom 2001:db8::1"
    ).json
    assert (answer["address"], answer["agent"]) == ("203.0.113.9", "curl/8")
    [record] = harness.records("address.reidentified")
    assert (record["actor"], record["record"], record["reason"]) == ("sam", 1, "[EMAIL] at 12:30:01 from [ADDRESS]")


@pytest.mark.parametrize(
    ("role", "fields", "status"),
    [
        ("auditor", {}, 403),
        ("admin", {}, 403),
        ("security", {"reason": ""}, 400),
        ("security", {"reason": " \u200b" * 20}, 400),
        ("security", {"reason": "x" * 501}, 400),
        ("security", {"seq": 2**63}, 404),
    ],
)
def test_reidentifying_needs_the_role_a_reason_and_a_record(harness, role, fields, status):
    harness.say(address="203.0.113.9")
    harness.trail.catch_up()
    response = harness.ask(ReidentifyRequest, role, **{"seq": 1, "reason": REASON, **fields})
    assert (response.status_code, "203.0" in response.text) == (status, False)
    assert len(harness.records("audit.denied")) == (status == 403)


def test_nothing_is_shown_when_the_read_cannot_be_recorded(harness, monkeypatch):
    def full(*_):
        raise UnavailableError("The disk is full.")

    harness.say(address="203.0.113.9")
    monkeypatch.setattr(FileSink, "emit", full)
    assert harness.ask(SightingsRequest, "security").status_code == 503
    assert harness.ask(ReidentifyRequest, "security", seq=1, reason=REASON).status_code == 503


def test_an_address_is_out_of_reach_on_the_seventh_day_even_before_retention_runs(harness):
    harness.say(address="203.0.113.9")
    harness.trail.catch_up()
    harness.clock.now += 6.5 * DAY - 1
    assert harness.ask(ReidentifyRequest, "security", seq=1, reason=REASON).status_code == 200
    harness.clock.now += 1
    assert harness.ask(ReidentifyRequest, "security", seq=1, reason=REASON).status_code == 404
    assert sightings(harness) == []


def test_a_field_that_does_not_open_costs_the_address_and_not_the_event(harness):
    harness.trail.daily_keys.publish(harness.clock.now)
    foreign = seal(Client("203.0.113.9", ""), date(2026, 3, 10), X25519PrivateKey.generate().public_key())
    for sealed in (foreign, foreign[:30], "1.2026-03-10.é", "1.2026-03-10.", "1.../x.y", "2.2026-03-10.x"):
        harness.say(sealed=sealed)
    assert (len(harness.records("logout")), sightings(harness)) == (6, [])


def test_a_sealed_field_s_length_does_not_tell_clients_apart():
    key = X25519PrivateKey.generate().public_key()
    clients = (Client("::1", ""), Client("2001:db8:aaaa:bbbb:cccc:dddd:eeee:ffff", "Mozilla/5.0 é" * 40))
    assert len({len(seal(client, date(2026, 3, 10), key)) for client in clients}) == 1
