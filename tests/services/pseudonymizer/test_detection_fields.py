import pytest

from logcloak.config.policy import Policy
from logcloak.services.pseudonymizer.detection_fields import detection_fields_of
from logcloak.wire.view import QueryRequest, TraceRequest

POLICY = Policy()


def detection_fields(pipeline, key=b"key"):
    return detection_fields_of(QueryRequest(query=f'{{app="a"}} {pipeline}'), POLICY, key)


@pytest.mark.parametrize(
    "pipeline",
    [
        '|= "jo@example.org"',
        r"|~ `(?i)jo@example\.org`",
        '| json | email="jo@example.org"',
        "| json | user_id=48213",
        '!= "203.0.113.9"',
        '| json | line_format `{{ if eq .email "jo@example.org" }}1{{ end }}`',
    ],
)
def test_a_real_value_is_a_suspect_however_it_is_compared(pipeline):
    assert len(detection_fields(pipeline).suspects) == 1


@pytest.mark.parametrize(
    "pipeline",
    [
        '|= "connection refused" | json | status >= 500',
        '| json | user_id="USER_0123456789ab"',
        '|= "user=USER_"',
        '|= "zvrkqoth" | json | user_role="blrghnax" |= "order 48012377"',
        '| json | email=~".+" | user_id!=""',
        r'|~ `"user_id":"\w+"`',
        r"| regexp `user=(?P<user>\S+) ip=(?P<ip>[\d.]+)`",
        '| pattern "user=<user> <_>" |> "<_> user=<_>"',
    ],
)
def test_tokens_and_wildcards_are_not_suspects(pipeline):
    assert detection_fields(pipeline).suspects == ()


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ('|= "al"', '|= "ali"'),
        ('|= "ala"', '|= "alb"'),
        (r"|~ `al.*`", r"|~ `al\..*`"),
        ("|~ `a[k-m]`", "|~ `al[a-m]`"),
        ('| json | email=~"a.*"', '| json | email=~"al.*"'),
    ],
)
def test_neighbouring_probes_share_a_hash(first, second):
    [one], [other] = detection_fields(first).steps, detection_fields(second).steps
    assert set(one.split(":")[1:]) & set(other.split(":")[1:])


def test_two_callers_have_no_hash_in_common():
    mine, theirs = detection_fields('|= "jo@example.org"'), detection_fields('|= "jo@example.org"', b"other")
    assert mine.suspects != theirs.suspects
    assert mine.steps != theirs.steps
    assert mine.query_hash != theirs.query_hash
    assert "example" not in repr(mine)


def test_signs_are_found_in_any_argument():
    assert detection_fields_of(TraceRequest(token="x; whoami"), POLICY, b"key").signs == ("command",)
    assert detection_fields("; whoami").signs == ("command",)
