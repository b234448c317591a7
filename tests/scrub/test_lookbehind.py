import pytest

from logcloak.scrub.find.checks import CHECKS
from logcloak.scrub.layer import Layer
from logcloak.scrub.lookbehind import Behind, reverse
from logcloak.scrub.rules import BUILT_IN, RuleSet

RULES = RuleSet([])


@pytest.mark.parametrize(
    ("pattern", "text", "groups"),
    [
        (rb"(\w+)=(\d{1,3}?) ?", b"a key=7 ", [b"key", b"7"]),
        (rb"(?i)(?:USER|log\x69n)[\]\[]+(x)?(y)", b"Login][y", [b"", b"y"]),
        (rb"(?<!no +)\b(cats?|dog)", b"a cats", [b"cats"]),
        (rb"(?<!no +)\b(cats?|dog)", b"no   cats", []),
        (rb"(?:(a)|(b))((c)d)", b"bcd", [b"", b"b", b"cd", b"c"]),
        (rb"(a)(?=\n)", b"a", [b"a"]),
        (rb"(?s)(before.*)", b"text", []),
    ],
)
def test_a_pattern_is_matched_up_to_a_place_in_its_own_text(pattern, text, groups):
    layer = Layer([b"before", text], RULES)
    layer.select(1)
    assert Behind(pattern).groups(layer, layer.end) == groups
    assert reverse(reverse(pattern)) == pattern


def test_each_built_in_pattern_compiles_and_names_a_check_that_exists():
    for pattern in RULES.phrases:
        assert pattern.regex.pattern
        assert pattern.behind is None or pattern.behind.reversed.groups
    assert {row.check for row in BUILT_IN.patterns if row.check} == set(CHECKS)
