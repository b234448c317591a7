"""Whatever value stands under a certain key, an operator's rule or strict mode, it does not survive."""

import json
import re
from pathlib import Path
from urllib.parse import quote

import pytest
from hypothesis import assume, given, seed, settings
from hypothesis import strategies as st

from logcloak.base import marks
from logcloak.scrub.resolve import exceptions
from logcloak.scrub.resolve.identity import NO_VALUES
from logcloak.scrub.rules import BUILT_IN, Rule
from tests.support.scrubbing import Reading

OPERATOR = {
    "keys": [{"kind": kind, "names": [f"own {kind}"]} for kind in ("BADGE", "HIDDEN", "USER", "IP", "SECRET", "TEXT")]
}
CERTAIN = "password apiKey client_secret username user_id user last_name email phone iban ssn card_number postcode"
KEYS = [
    *((key, Reading()) for key in f"{CERTAIN} street billing_address dob latitude bio".split()),
    *(
        (key, Reading(**OPERATOR))
        for key in ("own_badge", "own_badges", "own_hidden", "own_user", "own_ip", "ownSecret", "own_text")
    ),
    ("pet", Reading(strict=True)),
]
# What some exception would leave readable, were the key only likely.
EXCUSED = [
    *("is not well", "no more time", "must not be blank", "unknown", "n/a", "yes", "true", "expired", "[FILTERED]"),
    *("_maria", "zorblat$", "JennyRole", "system:zorblat", "Directory Sync Service", "org.example.auth.Zorblat"),
    *("/run/zorblat", "zorblat.pem", "${zorblat}", "worker-3", "1984-03-02", "o.user_id", "VIP_100200300400", "***!"),
    *("zorblat at example dot org", "48°07'03.8\"N", "cn=zorblat", "arn:aws:zorblat", "Basic zorblat", "pq: zorblat"),
]
WORDS = st.lists(st.sampled_from([*EXCUSED, "zorblat", "Öl", "山田", "4711"]), min_size=1, max_size=3).map(" ".join)
# A backslash would make `CORP\ann` of some, where the domain stays.
TEXTS = st.text(
    st.characters(codec="utf-8", exclude_categories=["Cc"], exclude_characters="\\"), min_size=1, max_size=12
)
VALUES = st.sampled_from(EXCUSED) | WORDS | TEXTS | st.integers() | st.floats(-1e9, 1e9) | st.booleans()
REPLACEMENT = re.compile("|".join([marks.TOKEN.pattern, *map(re.escape, marks.MARKS)]))


def text_of(value):
    return value if isinstance(value, str) else json.dumps(value)


def logfmt(key, value):
    is_bare = re.fullmatch(r"[\w.@+/-]*\w", text_of(value))
    return f"level=info {key}={text_of(value) if is_bare else json.dumps(value, ensure_ascii=False)} status=200"


FORMATS = {
    "JSON": lambda key, value: json.dumps({"level": "info", key: value, "status": 200}, ensure_ascii=False),
    "JSON in ASCII": lambda key, value: json.dumps({key: value}, separators=(",", ":")),
    "nested": lambda key, value: json.dumps({"context": {"extra": [{key: value}]}}),
    "list": lambda key, value: json.dumps({key: [value, value]}),
    "logfmt": logfmt,
    "Python": lambda key, value: repr({key: value}),
    "JSON in a string": lambda key, value: json.dumps({"msg": json.dumps({key: value})}),
    "logfmt in a string": lambda key, value: json.dumps({"msg": logfmt(key, value)}),
    "percent-encoded": lambda key, value: "GET /?body=" + quote(json.dumps({key: value}), safe=""),
}


def has_a_value(key, value):
    """False for the short list of what is no value, and for a coordinate that is coarse or can be rounded."""
    text = text_of(value).strip()
    is_coarse = key == "latitude" and re.fullmatch(r"(?:-?\d{1,3}(?:\.\d+(?:e-?0?[0-2])?)?(?:, ?| |$)){1,3}", text)
    is_nobodys = text.lower() in BUILT_IN.keep_values or re.fullmatch(r"(?:127|0|255)(?:\.\d+){3}|::1?", text)
    return not (text in NO_VALUES or is_nobodys or is_coarse)


def letters_left(text):
    return re.findall(
        r"[^\W_]+", re.sub(r"%[0-9A-F]{2}", " ", REPLACEMENT.sub(" ", re.sub(r"%[0-9A-F]{2}", " ", text)))
    )


@seed(13)
@settings(max_examples=1500, deadline=None, database=None)
@given(st.sampled_from(KEYS), VALUES, st.sampled_from(sorted(FORMATS)))
def test_no_value_survives_in_a_line(keyed, value, form):
    key, reading = keyed
    assume(has_a_value(key, value))
    # Strict mode reads each line once, and the built-in `msg` is allowed whole.
    assume(key != "pet" or form in ("JSON", "JSON in ASCII", "nested", "list", "logfmt"))
    (scrubbed,) = reading.scrubber.lines([FORMATS[form](key, value)])
    assert REPLACEMENT.search(scrubbed)
    assert set(letters_left(scrubbed)) <= set(letters_left(FORMATS[form](key, "")))
    if form not in ("logfmt", "Python", "percent-encoded"):
        json.loads(scrubbed)


@seed(13)
@settings(max_examples=400, deadline=None, database=None)
@given(st.sampled_from(KEYS), VALUES.map(text_of))
def test_no_value_survives_in_a_label_or_in_metadata(keyed, value):
    key, reading = keyed
    assume(has_a_value(key, value))
    labels = reading.scrubber.labels({key: value})
    _, (metadata,) = reading.scrubber.entries([{}], ["ok"], [{key: value}])
    for scrubbed in (labels[key], metadata[key]):
        assert REPLACEMENT.search(scrubbed)
        assert not letters_left(scrubbed)


@pytest.mark.parametrize(
    ("line", "policy"),
    [
        ('{"password":"","email":null,"user":"-","phone":"None"}', {}),
        ("user=root user_id=0 username=127.0.0.1 WHERE password=? AND email=$2", {}),
        ('{"user":"USER_0123456789ab","password":"[SECRET]","bio":"[TEXT] EMAIL_0123456789ab"}', {}),
        ('{"password":"changeme","email":"none yet"}', {"keep_values": ["changeme", "none yet"]}),
        ('{"phone":"ask me","latitude":515073500}', {"keep_kinds": ["PHONE", "COORD"]}),
        ('{"password":"hunter22"}', {"keep_keys": ["password"]}),
    ],
)
def test_only_the_exact_list_and_the_operator_keep_a_certain_value(line, policy):
    assert Reading(**policy).scrubber.lines([line]) == [line]


def test_an_object_under_an_operators_key_or_a_password_is_hidden_whole():
    assert Reading(**OPERATOR)('{"own_badge":{"a":"x1"},"password":{"b":{"c":true}}}') == (
        '{"own_badge":{"a":"[HIDDEN]"},"password":{"b":{"c":"[HIDDEN]"}}}'
    )


def test_an_operators_hidden_key_takes_a_whole_phrase_after_a_colon():
    assert Reading(**OPERATOR)("own hidden: is not well, ward: 3") == "own hidden: [HIDDEN], ward: 3"


def test_a_stand_in_gets_no_token_that_would_tie_strangers_together():
    assert Reading()("user=unknown username=true owner=unknown") == "user=[HIDDEN] username=[HIDDEN] owner=unknown"


def test_each_exception_is_for_some_rule_and_can_be_run():
    ids = {row.id for row in BUILT_IN.patterns} | {f"key.{row.id}" for row in BUILT_IN.keys}
    in_code = "".join(file.read_text("utf-8") for file in Path(exceptions.__file__).parents[1].rglob("*.py"))
    for exception in exceptions.EXCEPTIONS:
        assert all(map(callable, [*exception.of_value, exception.of_place]))
        assert [one for one in exception.rules if "*" not in one and one not in ids and f'"{one}"' not in in_code] == []


def test_exceptions_are_asked_about_likely_findings_alone():
    rule = Rule("key.user", "USER", certain=True)
    assert not exceptions.tests_of_place(rule, b"unknown")
    assert exceptions.tests_of_place(rule.likely, b"unknown")
