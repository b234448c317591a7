import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from logcloak.base.errors import BadRequestError
from logcloak.logql import limits
from logcloak.logql.parser import parse, parse_matchers, parse_selector
from logcloak.logql.printer import shape, to_text
from logcloak.logql.syntax import LineFilter, LogQuery, Matcher, Scalar
from tests.support.queries import queries


@pytest.mark.parametrize(
    ("written", "meaning"),
    [
        ('({a="b"} |= `x` or "\\x79") # note', '{a="b"} |= "x" or "y"'),
        ('{a="b"} /* note */ | JSON | Keep c', '{a="b"} | json | keep c'),
        ('{a="b"} | c="1" and d="2" or e="3"', '{a="b"} | (c="1" and d="2") or e="3"'),
        ('{a="b"} | c="1", d="2" or e="3"', '{a="b"} | c="1" and (d="2" or e="3")'),
        ('{a="b"} | count=1 rate>1.5m ip<2KiB', '{a="b"} | count == 1 and rate > 90s and ip < 2048B'),
        ('{a="b"} | json != "x"', '{a="b"} | json != "x"'),
        ('{a="b"} | logfmt --keep-empty --strict c', '{a="b"} | logfmt --strict --keep-empty c="c"'),
        ('rate({a="b"}[1d] offset -5m | json)', 'rate({a="b"} | json [24h] offset -5m)'),
        ('rate((({a="b"} | unwrap c | d>1)[1h30m]))', 'rate({a="b"} | unwrap c | d > 1 [90m])'),
        ('topk(2, rate({a="b"}[1m])) by (c)', 'topk by (c) (2, rate({a="b"} [1m]))'),
        ("vector(1) - (vector(2) - vector(3)) * 2 ^ 3 ^ 2", "vector(1) - (vector(2) - vector(3)) * 512"),
        ("vector(1) / on () group_left vector(2)", "vector(1) / on () group_left () vector(2)"),
    ],
)
def test_each_spelling_means_what_it_does_in_loki(written, meaning):
    assert to_text(parse(written)) == meaning


@pytest.mark.parametrize(
    ("query", "advice"),
    [
        ("", "Expected a stream selector"),
        ("error", "Expected a stream selector"),
        ('{a="b"', "line 1, col 7: unexpected end"),
        ('{a="b"}\n  | jsno', "line 2, col 5: unexpected `jsno`.*json, logfmt"),
        ("{a='b'}", "Use double quotes"),
        ('{a=~".*", b!="c"}', "at least one matcher"),
        ('{offset="1"}', "keyword"),
        ('{a="b"} |~ "\\d"', "put the string in backticks"),
        ('{a="b"} |~ "(?=x)"', "RE2 syntax"),
        ('{a="b"} |~ `\\pL{999}`', "too large"),
        ('{a="b"} |= "\\xff"', "not UTF-8"),
        ('{a="b"} |= ip("10.0.0.0/8")', "no meaning on tokens"),
        ('{a="b"} |= "x" or ip("::1")', "no meaning on tokens"),
        ('{a="b"} | json | client != ip("::1")', "no meaning on tokens"),
        ('{a="b"} | json | req.method="GET"', "req_method"),
        ('{a="b"} | json c="d..e"', "bad JSON path"),
        ('{a="b"} | level == "info"', "compared with = and !="),
        ('{a="b"} | size > 1kb', "unknown unit"),
        ('{a="b"} | regexp "(x)"', "no named group"),
        ('{a="b"} | regexp "(?P<c>x)(?P<c>y)"', "group name"),
        ('{a="b"} | pattern "<c><d>"', "touch"),
        ('{a="b"} | pattern "<_> x"', "captures nothing"),
        ('{a="b"} |> "<c> x"', "no named capture"),
        ('{a="b"} | line_format "{{ env `HOME` }}"', "no function `env`"),
        ('{a="b"} | line_format "{{ if .c }}"', "end }} is missing"),
        ('{a="b"} | label_format c=d, c=e', "set twice"),
        ('{a="b"}[5m]', "inside a range aggregation"),
        ('sum({a="b"})', "Count them first"),
        ('rate({a="b"})', "Expected a range"),
        ('rate({a="b"}[1.5h])', "bad range"),
        ('rate({a="b"}[1m]) by (c)', "sum by"),
        ('avg_over_time({a="b"}[1m])', "unwrap"),
        ('count_over_time({a="b"} | unwrap c [1m])', "sum_over_time"),
        ('topk(0, rate({a="b"}[1m]))', "above 0"),
        ('rate({a="b"}[1m]) or 0', "vector"),
    ],
)
def test_a_bad_query_is_told_what_to_send(query, advice):
    with pytest.raises(BadRequestError, match=advice):
        parse(query)


@pytest.mark.parametrize(
    ("query", "limit"),
    [
        ('{a="' + "b" * limits.QUERY_LENGTH + '"}', "the most is 16384"),
        ("(" * 5000 + "1" + ")" * 5000, "nested"),
        ("2^" * 5000 + "2", "nested"),
        ('{a="b"} | ' + "(" * 5000 + "c=1", "nested"),
        ('{a="b"} | line_format "{{ ' + "(" * 5000 + ' }}"', "nested"),
        ('{a="b"} | line_format "' + "{{if 1}}" * 1000 + '"', "nested"),
        ("1+" * 5000 + "1", "100 operations"),
        ('{a="b"}' + "|json" * 101, "100 stages"),
        ('{a="b"} |~ "x"' + ' or "x"' * 100, "100 regexes"),
        ("+".join(['rate({a="b"}[1m])'] * 21), "20 range aggregations"),
    ],
    ids=lambda text: text[:24],
)
def test_an_oversized_query_is_refused(query, limit):
    with pytest.raises(BadRequestError, match=limit):
        parse(query)


def test_a_bad_regex_is_not_written_to_stderr(capfd):
    with pytest.raises(BadRequestError):
        parse('{a=~"(secret"}')
    assert capfd.readouterr().err == ""


def test_only_added_matchers_may_all_be_negative():
    assert parse_matchers('{app!="auth"}') == (Matcher("app", "!=", "auth"),)
    with pytest.raises(BadRequestError):
        parse_selector('{app!="auth"}')
    with pytest.raises(BadRequestError, match="only a stream selector"):
        parse_matchers('{app="api"} |= "x"')


@given(st.text())
def test_any_text_survives_quoting(text):
    query = LogQuery((Matcher("a", "=", "b"),), (LineFilter("|=", (text,)),))
    assert parse(to_text(query)) == query
    assert to_text(query).isprintable()


@given(st.floats())
def test_any_number_survives_printing(value):
    assert repr(parse(to_text(Scalar(value)))) == repr(Scalar(value))


@settings(max_examples=150)
@given(queries(['{zq="zq"}'], ["zq_field", "zq7"], ["zqzqzqzqzqzqzqzq", 'zq"\\`é']))
def test_a_query_prints_back_to_itself_and_its_shape_hides_what_the_caller_chose(text):
    expr = parse(text)
    assert parse(to_text(expr)) == expr
    assert not any(chosen in shape(expr) for chosen in ("zq", "picked", "error", '"', *"0123456789"))


def test_a_shape_keeps_the_structure():
    query = 'topk(3, sum by (alice) (rate({app="x"} |= "bob" | json | id > 1234 [5m]))) > 7'
    assert shape(parse(query)) == "topk(?, sum by (_) (rate({_=?} |= ? | json | _ > ? [?]))) > ?"
