"""The files in examples/ hold one log line a line, about invented people.

‹KIND text› must become that kind's token, and ‹KIND text→value› the token of that value. ‹= text→replacement› must
become a mark or a rounded number. All else must stay.
"""

import base64
import json
import re
import runpy
from pathlib import Path

import pytest

from tests.support.scrubbing import Reading

MARKED = re.compile(r"‹(\S+) (.*?)(?:→(.*?))?›")
EXAMPLES = [
    line
    for file in sorted(Path(__file__).with_name("examples").iterdir())
    for line in file.read_text(encoding="utf-8").splitlines()
    if line and not line.startswith("# ")
]
RAW = [MARKED.sub(r"\2", example) for example in EXAMPLES]


@pytest.mark.parametrize(("example", "raw"), list(zip(EXAMPLES, RAW, strict=True)), ids=range(len(RAW)))
def test_just_the_personal_values_are_replaced(example, raw):
    assert Reading()(raw) == MARKED.sub(lambda m: m[3] if m[1] == "=" else f"‹{m[1]} {m[3] or m[2]}›", example)


def test_scrubbing_twice_equals_scrubbing_once():
    scrubber = Reading().scrubber
    once = scrubber.lines(RAW)
    assert scrubber.lines(once) == once


@pytest.mark.parametrize("policy", [{}, {"strict": True}])
def test_a_token_is_not_read_as_a_key(policy):
    line = "[client IP_3f9a1c072bcc:443:X1] closed"
    assert Reading(**policy).scrubber.lines([line]) == [line]


def test_a_line_does_not_depend_on_its_neighbours():
    scrubber = Reading().scrubber
    halves = [half for line in RAW for cut in range(0, len(line), 7) for half in (line[:cut], line[cut:])]
    assert scrubber.lines(halves) == [scrubber.lines([half])[0] for half in halves]


def test_a_line_inside_a_json_string_hides_the_same():
    scrubber = Reading().scrubber
    wrapped = scrubber.lines([json.dumps({"log": line}) for line in RAW])
    assert [json.loads(line)["log"] for line in wrapped] == scrubber.lines(RAW)


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ('{"user_id":4711,"ref":4711}', '{"user_id":"‹USER 4711›","ref":"‹USER 4711›"}'),
        (
            '{"user_ids": [7, 8], "x": 4111111111111111}',
            '{"user_ids": ["‹USER 7›", "‹USER 8›"], "x": "‹CARD 4111111111111111›"}',
        ),
        ('{"cookie":{"seen":true},"plan":"gold-2024"}', '{"cookie":{"seen":true},"plan":"gold-2024"}'),
        ('{"bio":[null, "a b", true],"email":[null]}', '{"bio":[null, "[TEXT]", "[TEXT]"],"email":[null]}'),
        (' ["user_id",48213] ', ' ["user_id","‹USER 48213›"] '),
        ("""{"'user_id'":4711,"a[user_id]":4712}""", """{"'user_id'":"‹USER 4711›","a[user_id]":"‹USER 4712›"}"""),
        ('["bad value "," for field user_id"]', '["bad value "," for field user_id"]'),
        ('["select a where user_id = $1 [","x"]', '["select a where user_id = $1 [","x"]'),
        (r'["{\"a\":\" cs1=zorb\"}"," cs1Label=User"]', r'["{\"a\":\" cs1=zorb\"}"," cs1Label=User"]'),
        (r'{"b":"{\"user_id\":4711}"}', r'{"b":"{\"user_id\":\"‹USER 4711›\"}"}'),
        ('{"comment":"mail o@example.org or o@example.org","n":1}', '{"comment":"[TEXT] ‹EMAIL o@example.org›","n":1}'),
        (
            "\x1b[36muser\x1b[0m=odile \x1b[1m10.0.0.7\x1b[0m",
            "\x1b[36muser\x1b[0m=‹USER odile› \x1b[1m‹IP 10.0.0.7›\x1b[0m",
        ),
        ("a\0user=j\udcfcrgen\nat 10.0.0.7\udcff", "a\0user=‹USER jürgen›\nat ‹IP 10.0.0.7›\udcff"),
        ("MIIEvQIBADANBgkqhkiG9w0BAQEFAASCBKcwggSjAgEAAoIBAQC7VJTUt9Us8cKj", "[SECRET]"),
    ],
)
def test_replacements_fit_the_syntax_around_them(line, shown):
    assert Reading()(line) == shown


@pytest.mark.parametrize("padding", range(30, 60, 3))
def test_a_value_in_wrapped_base64_is_hidden_wherever_the_line_breaks(padding):
    blob = base64.encodebytes(json.dumps({"a": "b" * padding, "user_id": 48213}).encode()).decode()
    assert Reading()(json.dumps({"data": blob.strip()})) == '{"data": "[ENCODED]"}'


@pytest.mark.parametrize(
    "unit",
    [
        "[SQL: SELECT a FROM t WHERE id = ?] [parameters: (1,)] ",
        "INSERT INTO t (a,b) VALUES (1, 'x'); ",
        '{"class": "SyncJob", "with ": 1, "args": [0]}, ',
        '{"query":"select * from t where a = ?","bindings":[1],"time":0.4},',
    ],
)
def test_many_statements_in_one_line_stay_readable(unit):
    assert Reading()(unit * 300) == unit * 300


def test_every_id_of_a_long_list_is_hidden():
    ids = [str(number) for number in range(10_000, 10_500)]
    assert Reading()(f"user_id in ({', '.join(ids)})") == f"user_id in ({', '.join(f'‹USER {one}›' for one in ids)})"


def test_a_secret_is_never_stored():
    reading = Reading()
    reading('{"password":"odile@example.org 10.0.0.7"}')
    assert reading.tokens == {}


@pytest.mark.shared
@pytest.mark.parametrize("name", ["apache", "pitfalls", "postfix", "saas"])
def test_the_labelled_cases_meet_their_targets(shared, name):
    scoring = runpy.run_path(str(shared / "score.py"))
    rows = scoring["read_rows"](shared / "cases" / f"{name}.jsonl")
    score = scoring["judge"](rows, Reading().scrubber.lines([row["line"] for row in rows]))
    assert (score.hidden_share >= 0.99, score.kept_share >= 0.995, score.broken_json) == (True, True, []), str(score)


@pytest.mark.parametrize("particle", ["van", "van der", "de", "de la", "da", "dos", "le", "bin", "al"])
@pytest.mark.parametrize(
    "example",
    [
        "full_name=‹NAME Zorbla %s Quintavel› status=ok",
        '{"name":"‹NAME Zorbla %s Quintavel›"}',
        '{"target":"‹NAME Zorbla %s Quintavel›"}',
        "payment by ‹NAME Maria %s Quintavel› failed",
    ],
)
def test_a_name_goes_on_past_each_particle(example, particle):
    assert Reading()(MARKED.sub(r"\2", example % particle)) == example % particle
