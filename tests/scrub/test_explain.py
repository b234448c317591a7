import pytest

from logcloak.base import marks
from logcloak.scrub.scrubber import MAX_LINE_BYTES
from tests.scrub.test_examples import RAW
from tests.support.scrubbing import Reading


def told(line, **policy):
    (explained,) = Reading(**policy).scrubber.explain([line])
    return [(line[one.start : one.end], one.kind, one.rule, one.certain) for one in explained.replacements]


def test_each_replacement_names_its_rule_and_counts_characters():
    assert told('größe 😀 password="a b" to o%40example.org; Failed password for kvothe from x, kvothe') == [
        ("a b", "SECRET", "key.password", True),
        ("o%40example.org", "EMAIL", "shape.email", True),
        ("kvothe", "USER", "phrase.sshd", False),
        ("kvothe", "USER", "repeat", False),
    ]


def test_an_operators_rule_is_named_by_its_place_in_the_config():
    keys = [{"kind": "TAG", "names": ["tag"]}, {"kind": "BADGE", "names": ["badge"]}]
    policy = {"keys": keys, "patterns": [{"kind": "PLATE", "regex": r"AB-\d+"}], "strict": True}
    assert told("badge=b7 pet=Rex AB-12 Izmo", known=[("NAME", "Izmo")], **policy) == [
        ("b7", "BADGE", "policy.keys[1]", True),
        ("Rex", "HIDDEN", "strict", True),
        ("AB-12", "PLATE", "policy.patterns[0]", True),
        ("Izmo", "NAME", "known", True),
    ]


def test_what_stays_readable_is_not_listed():
    assert told("user=root at 127.0.0.1 upstream=10.0.0.7", keep_keys=["upstream"]) == []


@pytest.mark.parametrize("policy", [{}, {"strict": True}, {"mode": "closed"}])
def test_the_replacements_turn_the_raw_line_into_the_scrubbed_one(policy):
    scrubber = Reading(**policy).scrubber
    lines = [*RAW, "", '{"bio":"o@example.org é","user_id":7}', "x" * (MAX_LINE_BYTES + 1), '{"user":' * 100]
    explained = scrubber.explain(lines)
    assert [one.line for one in explained] == scrubber.lines(lines)
    assert explained[-1].line == explained[-2].line == marks.WITHHELD
    for line, one in zip(lines, explained, strict=True):
        rebuilt = line
        for replacement in reversed(one.replacements):
            rebuilt = rebuilt[: replacement.start] + replacement.replacement + rebuilt[replacement.end :]
        assert rebuilt == one.line
