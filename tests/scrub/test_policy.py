import msgspec
import pytest

from logcloak.config.policy import Policy
from tests.support.scrubbing import Reading

RULES = {
    "keys": [{"kind": "BADGE", "names": ["badge no"]}, {"kind": "TEXT", "names": ["story"]}],
    "patterns": [{"kind": "PLATE", "regex": r"\b[A-Z]{2}-\d{4}\b"}, {"kind": "USER", "after": "(driven|flown) by "}],
    "people": ["pilot"],
    "keep_keys": ["upstream"],
    "keep_values": ["ops@example.org"],
    "keep_patterns": [r"build [\d.]+@\w+\.\w+"],
    "keep_networks": ["10.0.0.0/8"],
    "keep_kinds": ["MAC"],
}


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ('{"badgeNo":77,"STORY":"a b"}', '{"badgeNo":"‹BADGE 77›","STORY":"[TEXT]"}'),
        ("car AB-1234, q=%41B-1234 Flown by kofi", "car ‹PLATE AB-1234›, q=‹PLATE AB-1234› Flown by ‹USER kofi›"),
        ("pilot_id=p1 /pilots/p2", "pilot_id=‹USER p1› /pilots/‹USER p2›"),
        ("upstream=203.0.113.1:80 peer=203.0.113.2", "upstream=203.0.113.1:80 peer=‹IP 203.0.113.2›"),
        ('{"upstream":4111111111111111}', None),
        ("Ops@example.org build 7@ci.example 10.1.2.3 00:1a:2b:3c:4d:5e", None),
    ],
)
def test_the_operator_adds_rules_and_exceptions(line, shown):
    reading = Reading(**RULES)
    assert reading(line) == (shown or line)
    assert {"BADGE", "PLATE"} < reading.scrubber.kinds
    assert "TEXT" not in reading.scrubber.kinds


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        (
            '{"level":"info","n":5,"cart":{"sku":"A1","tags":["x"],"note":null},"user":"odile"}',
            '{"level":"info","n":"[HIDDEN]","cart":{"sku":"A1","tags":["[HIDDEN]"],"note":null},"user":"‹USER odile›"}',
        ),
        (
            '12:00:01 WARN: level=warn pet="Rex II" url=http://a/b?c=1,2 msg=ok',
            '12:00:01 WARN: level=warn pet="[HIDDEN]" url=[HIDDEN] msg=ok',
        ),
        ("<a><pet>Rex</pet><level>3</level></a>", "<a><pet>[HIDDEN]</pet><level>3</level></a>"),
        ('{"msg":"from 10.0.0.7"}', '{"msg":"from ‹IP 10.0.0.7›"}'),
        ('- [04/Mar/2025] "GET /a?pet=Rex HTTP/1.1" 200', '- [04/Mar/2025] "GET /a?pet=[HIDDEN] HTTP/1.1" 200'),
        ("\x1b[36mpet=\x1b[0mRex \x1b[36mlevel=\x1b[0m3", "\x1b[36mpet=\x1b[0m[HIDDEN] \x1b[36mlevel=\x1b[0m3"),
        ("a[pet]=Rex z[]=1 größe=9 2fa=on", "a[pet]=[HIDDEN] z[]=[HIDDEN] größe=[HIDDEN] 2fa=[HIDDEN]"),
        ("Visit { Pet = Rex II, N = 1 }", "Visit { Pet = [HIDDEN], N = [HIDDEN] }"),
        ('["a pet=\'Rex",1]', '["a pet=\'Rex",1]'),
        ('disk 5" pet=Rex', 'disk 5" pet=[HIDDEN]'),
        (
            '{"http":{"status":200},"lab":{"status":"ill"},"lat":52.520008}',
            '{"http":{"status":200},"lab":{"status":"[HIDDEN]"},"lat":"[HIDDEN]"}',
        ),
    ],
)
def test_strict_mode_hides_every_field_that_is_not_allowed(line, shown):
    assert Reading(strict=True, allow=["cart.sku"])(line) == shown


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("cf_1042", '{"cf_1042":"zq81x"}'),
        ("cf_1042", "CF1042=zq81x"),
        ("cf1042", "cf-1042: zq81x"),
        ("facility", '{"facilities":["zq81x"]}'),
        ("locker number|no", '{"locker":{"size":"L","number":"zq81x"}}'),
        ("locker_code", '{"lockers":[{"code":"zq81x"}]}'),
        ("ärende", '{"ÄRENDE":"zq81x"}'),
    ],
)
def test_the_operators_key_is_found_in_any_spelling_or_nesting(name, line):
    assert Reading(keys=[{"kind": "BADGE", "names": [name]}])(line) == line.replace("zq81x", "‹BADGE zq81x›")


def test_a_key_name_can_use_the_built_in_sets_of_words():
    reading = Reading(keys=[{"kind": "BADGE", "names": ["badge {id}"]}])
    assert (
        reading("badge_ref=b7 badgeNo=b8 badge_colour=b9") == "badge_ref=‹BADGE b7› badgeNo=‹BADGE b8› badge_colour=b9"
    )


def test_the_operators_key_takes_what_a_built_in_one_would_leave_to_a_program():
    line = '{"closed_by":"Directory Sync Service"}'
    assert Reading()(line) == line
    reading = Reading(keys=[{"kind": "NAME", "names": ["closed by"]}])
    assert reading(line) == '{"closed_by":"‹NAME Directory Sync Service›"}'


def test_a_rule_for_a_stream_holds_there_alone():
    scrubber = Reading(streams=[{"match": {"app": "bill*"}, "strict": True}]).scrubber
    streams = [{"app": "billing", "pet": "Rex"}, {"app": "web", "pet": "Rex"}]
    assert scrubber.entries(streams, ["a=1", "a=1"], [{"b": "2"}, {"b": "2"}]) == (
        ["a=[HIDDEN]", "a=1"],
        [{"b": "[HIDDEN]"}, {"b": "2"}],
    )
    assert [labels["pet"] for labels in scrubber.label_sets(streams)] == ["[HIDDEN]", "Rex"]


def test_known_values_are_found_as_whole_words_in_any_case():
    reading = Reading(
        known=[
            ("NAME", "Odile Varga"),
            ("NAME", "Izmo Kvothe"),
            ("NAME", "Jürgen"),
            ("NAME", "山田太郎"),
            ("CLUB", "7731"),
        ]
    )
    assert reading("ODILE  VARGA, q=varga%2C%20odile, JÜRGEN, 私は山田太郎です, Jürgenson") == (
        "‹NAME Odile Varga›, q=‹NAME Odile Varga›, ‹NAME Jürgen›, 私は‹NAME 山田太郎›です, Jürgenson"
    )
    assert reading('{"x":7731,"y":"Izmo","Kvothe":1}') == '{"x":"‹CLUB 7731›","y":"Izmo","Kvothe":1}'


def test_the_operators_rules_leave_tokens_alone():
    scrubber = Reading(known=[("NAME", "User")], patterns=[{"kind": "TAG", "regex": r"\d{4}"}]).scrubber
    once = scrubber.lines(["login=odile 1234"])
    assert scrubber.lines(once) == once


def test_the_fingerprint_follows_the_policy_and_the_known_values():
    readings = [Reading(), Reading(), Reading(strict=True), Reading(known=[("NAME", "Odile")])]
    assert len({reading.scrubber.fingerprint for reading in readings}) == 3


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ({"keys": [{"kind": "badge", "names": ["a"]}]}, "capital letters"),
        ({"keys": [{"kind": "BADGE", "names": ["(a"]}]}, "not a key name"),
        ({"patterns": [{"kind": "BADGE", "regex": "(?=a)b"}]}, "not an RE2 pattern"),
        ({"patterns": [{"kind": "BADGE", "regex": "a*"}]}, "matches the empty text"),
        ({"patterns": [{"kind": "BADGE"}]}, "needs `regex`"),
        ({"keep_networks": ["10.0.0/33"]}, "such as '10.0.0.0/8'"),
        ({"keep_kinds": ["IPS"]}, "which nothing hides"),
        ({"streams": [{"match": {}}]}, "needs labels to match"),
    ],
)
def test_a_bad_rule_is_refused_with_the_way_out(policy, message):
    with pytest.raises(msgspec.ValidationError, match=message):
        msgspec.convert(policy, Policy)


@pytest.mark.parametrize(
    "line",
    [
        '{"type":"debug","value_of":1,"old":{"email":"maria@example.org"}}',
        'invalid value "maria@example.org" for option debug',
        "select * from t where debug = ? params: ['maria@example.org']",
        '{"columns":["debug"],"rows":[["maria@example.org"]]}',
    ],
)
def test_a_kept_key_that_is_only_mentioned_keeps_nothing(line):
    assert "‹EMAIL maria@example.org›" in Reading(keep_keys=["debug"])(line)


def test_an_operators_key_is_read_with_no_separator():
    reading = Reading(keys=[{"kind": "HIDDEN", "names": ["diagnosis"]}])
    assert (
        reading('setDiagnosis("diabetes") ["diagnosis","asthma"]')
        == 'setDiagnosis("[HIDDEN]") ["diagnosis","[HIDDEN]"]'
    )
