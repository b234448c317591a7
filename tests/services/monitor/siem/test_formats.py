import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from logcloak import __version__
from logcloak.base.errors import ConfigError
from logcloak.config.siem import Target
from logcloak.events.catalogue import catalogue
from logcloak.ledger.records import Record
from logcloak.services.monitor.siem.formats import as_cef, as_json, as_leef
from logcloak.services.monitor.siem.outgoing import WITHHELD, check_names, outgoing

HOSTILE = st.text(st.sampled_from('ab =|\\\n\r"^nrté'), max_size=30)


def event(name="login.failure", actor=None, client_id=None, ip=None, **fields):
    record = Record(
        7, 1_773_144_000.25, name, "warning", "failure", "console", actor, client_id, "r1", "e1", fields, ip
    )
    return outgoing(record, "logcloak_0")


def unescaped(text):
    return re.sub(r"\\(.)", lambda found: {"n": "\n", "r": "\r", "t": "\t"}.get(found[1], found[1]), text)


def test_cef_is_laid_out_and_escaped_as_specified():
    assert as_cef(event("a|b\\c=d", "ana", reason="x=1|y\\z\r\n")) == (
        rf"CEF:0|logcloak|logcloak|{__version__}|a\|b\\c=d|A\|b\\c=d|5|rt=1773144000250 outcome=failure "
        r"deviceProcessName=console suser=ana cs3Label=request_id cs3=r1 externalId=e1 logcloakSeq=7 "
        r"cs4Label=marker cs4=logcloak_0 logcloakReason=x\=1|y\\z\r\n"
    )


def test_leef_is_laid_out_as_specified():
    assert as_leef(event(actor="ana", roles=["a", "b"])).split("\t") == [
        f"LEEF:2.0|logcloak|logcloak|{__version__}|login.failure|x09|devTime=1773144000250",
        *("sev=5", "cat=failure", "logcloakService=console", "usrName=ana", "logcloakRequestId=r1"),
        *("logcloakEventId=e1", "logcloakSeq=7", "logcloakMarker=logcloak_0", 'logcloakRoles=["a","b"]'),
    ]


@given(HOSTILE)
def test_no_value_can_forge_a_field(text):
    cef = re.split(r"(?:^| )(\w+)=", as_cef(event(reason=f"{text} suser=root")).split("|", 7)[7])
    assert "suser" not in cef
    assert unescaped(cef[-1]) == f"{text} suser=root"
    leef = dict(pair.split("=", 1) for pair in as_leef(event(reason=f"{text}\tusrName=root")).split("\t"))
    assert "usrName" not in leef
    assert unescaped(leef["logcloakReason"]) == f"{text}\tusrName=root"


@pytest.mark.parametrize("render", [as_json, as_cef, as_leef])
def test_no_value_can_end_the_line(render):
    line = render(event(actor="".join(map(chr, range(0xA1))) + "\u2028\u2029"))
    assert len(line.splitlines()) == 1
    assert "\0" not in line


@pytest.mark.parametrize("name", catalogue())
def test_no_event_leaves_with_a_name_and_an_address(name):
    assert "network" not in event(name, "ana", ip="203.0.113.0/24")
    assert "network" not in event(name, None, "grafana", ip="203.0.113.0/24")
    if "network" in (anonymous := event(name, ip="203.0.113.0/24")):
        assert "request_id" not in anonymous
        assert not {"subject", "caller", "sender", "account", "name"} & set(catalogue()[name].__struct_fields__)


@pytest.mark.parametrize(
    "typed",
    ["203.0.113.9", "203.0.113.9:443", "ip=203.0.113.9.", "2001:db8::9", "[2001:DB8::9]:1", "source:2001:db8::9:"],
)
def test_an_address_that_someone_typed_stays_behind(typed):
    line = as_json(event("address.reidentified", "ana", reason=f"At 10:15:00 from {typed} it began"))
    assert "[address]" in line
    assert "10:15:00" in line
    assert not re.search("203|db8", line, re.IGNORECASE)


def test_what_confirms_a_guess_stays_behind():
    sent = json.loads(as_json(event("tool.call", "ana", near_misses=3, suspects=["a"], steps=["b"], lines_returned=0)))
    assert not {"near_misses", "suspects", "steps"} & set(sent)
    assert sent["lines_returned"] == 0


def test_every_withheld_field_is_one_that_an_event_has():
    assert {field for kind in catalogue().values() for field in kind.__struct_fields__} >= WITHHELD


def test_the_hash_of_a_secret_cannot_join_a_client_to_a_network():
    named = event("auth.bearer_invalid", "client:grafana", "grafana", "203.0.113.0/24", secret_hash="ab12")
    assert "secret_hash" not in named
    assert event("auth.bearer_invalid", ip="203.0.113.0/24", secret_hash="ab12")["secret_hash"] == "ab12"


def test_a_misspelt_event_is_refused_with_the_nearest():
    with pytest.raises(ConfigError, match=r"nearest is `login\.failure`"):
        check_names(Target(url="https://siem.invalid/", events=("login.failed",)))
