from types import MappingProxyType

import pytest

from logcloak.base.deadline import Deadline
from logcloak.base.errors import BadRequestError, TimedOutError
from logcloak.logql.matching import matches
from logcloak.logql.parser import parse, parse_matchers
from logcloak.logql.pipeline import compile_pipeline
from tests.support.evaluation import Entry

JSON_ERROR = {"__error__": "JSONParserErr"}


def run(stages, line, deadline=None, **metadata):
    entry = Entry(1, line, MappingProxyType({"app": "api"}), MappingProxyType(metadata))
    return compile_pipeline(parse('{app="api"} ' + stages).stages, deadline)(entry)


@pytest.mark.parametrize(
    ("selector", "expected"),
    [('{a=~"x.y"}', True), ('{a=~"x"}', False), ('{b=""}', True), ('{b!~".*"}', False), ('{a!="", b="c"}', False)],
)
def test_a_selector_covers_whole_values_and_reads_a_missing_label_as_empty(selector, expected):
    assert matches(parse_matchers(selector), {"a": "x\ny"}) is expected


@pytest.mark.parametrize(
    ("stages", "line", "passes"),
    [
        ('|= "a" or "b"', "b", True),
        ('!= "a" or "b"', "b", False),
        ('|= "" or "a"', "b", False),
        ('|~ "(?i)école"', "ÉCOLE", True),
        ('|~ "(a+)+$"', "a" * 60 + "!", False),
        ('|> "<_> 404 <_>"', "GET 404 3ms", True),
        ('|> "<_> 404 <_>"', "GET 404 ", False),
        ('!> "GET <_>ms"', "GET 3ms late", True),
        ('| line_format "new" |= "new"', "old", True),
        ('| decolorize |= "a b"', "a\x1b[0m b", False),
        ("| logfmt | n > 1", "m=2", False),
        ("| logfmt | n == 1000", "n=1e3", True),
        ("| logfmt | took > 1m", "took=1m0.5s", True),
        ("| logfmt | size == 2KiB", 'size="2,048 b"', True),
        ('| logfmt | missing=""', "n=1", True),
        ('| logfmt | code=~"5.."', "code=1500", False),
        ('| logfmt | code=~"500|503"', "code=1500", False),
        ('| logfmt | route=~"/cart.*"', "route=/x/cart", True),
        ('| logfmt | route=~"/cart|/pay"', "route=/cart/items", True),
        ('| logfmt | level=~"warn|error"', "level=warning", False),
        ('| logfmt | label_format level="{{ upper .level }}" | level="WARN"', "level=warn", True),
        ('| json | __error__=""', "text", False),
    ],
)
def test_filters(stages, line, passes):
    assert (run(stages, line) is not None) is passes


@pytest.mark.parametrize(
    ("stages", "line", "parsed"),
    [
        ("| json", '{"a":{"b":1.50},"c":[1],"d":null,"e":true}', {"a_b": "1.50", "e": "true"}),
        ("| json", '{"a":1,"a":2,"1 x":"é","":3,"app":""}', {"a": "1", "_1_x": "é", "app_extracted": ""}),
        ("| json", ' {"a":007,} and more', {"a": "007"}),
        ("| json", '{"a":"\\ud83d\\ude00","b":"\\ud800"}', {"a": "😀", "b": ""}),
        ("| json", '{"a":1,"b":"cut', {"a": "1", **JSON_ERROR}),
        ("| json", '{"a":' * 2000 + "1" + "}" * 2000, JSON_ERROR),
        ('| json a="b[1].c", b, z', '{"b":[0, {"c":2}]}', {"a": "2", "b": '[0, {"c":2}]', "z": ""}),
        ('| json a=`["x.y"]`, b', '{"n":NaN,"x.y":{"z": 1},"b":"cut', {"a": '{"z": 1}', "b": "", **JSON_ERROR}),
        ("| json a", "text", JSON_ERROR),
        ("| logfmt", 'a=1 a=2 =x k==v b-c="q\\"\\u00e9" e= flag', {"a": "1", "b_c": 'q"é'}),
        ("| logfmt", 'a="bad\\q" b=1 c="open d=2', {"b": "1"}),
        ("| logfmt --keep-empty", "e= flag", {"e": "", "flag": ""}),
        ("| logfmt --strict", "a=1 =x b=2", {"a": "1", "__error__": "LogfmtParserErr"}),
        ('| logfmt x="a", b, app', "a=1 app=2", {"x": "1", "b": "", "app_extracted": "2"}),
        ('| pattern "<a> <_> <b>;<c>"', "1 2 3 4", {"a": "1", "b": "3 4"}),
        ('| pattern "GET <a>"', "PUT x", {}),
        ("| regexp `(?P<a>\\d+)(?P<b>x)?`", "é 12", {"a": "12", "b": ""}),
        ("| unpack | logfmt", '{"pod":"p","n":1,"_entry":"a=1"}', {"pod": "p", "a": "1"}),
        ("| unpack", '{"pod":"p"}', {}),
        ("| logfmt | n > 1", "n=x", {"n": "x", "__error__": "LabelFilterErr"}),
        ("| json | drop __error__", "text", {}),
        ("| json | keep a", "text", JSON_ERROR),
        ('| logfmt | drop a="1", b="1"', "a=1 b=2", {"b": "2"}),
        ('| logfmt | keep a="1", b="1"', "a=1 b=2", {"a": "1"}),
        ("| logfmt | drop a | logfmt", "a=1", {}),
        ('| logfmt | label_format b=a, c="{{.b}}", d="{{.c}}"', "a=1", {"b": "1", "c": "1", "d": ""}),
    ],
    ids=lambda value: str(value)[:40],
)
def test_parsed_labels(stages, line, parsed):
    assert {name: value for name, value in run(stages, line).parsed.items() if name != "__error_details__"} == parsed


def test_the_three_kinds_of_label_share_no_name():
    record = run("| logfmt", "app=3 shard=4", app="1", shard="2")
    assert (record.labels, record.metadata) == ({"app": "api"}, {"shard": "2"})
    assert record.parsed == {"app_extracted": "3", "shard_extracted": "4"}
    record = run("| label_format app=shard", "", shard="2")
    assert (record.labels, record.metadata, record.parsed) == ({}, {}, {"app": "2"})


def test_decolorize_removes_terminal_escapes():
    assert run("| decolorize", "\x1b[1;31mERROR\x1b[0m disk\x1b]0;title\x07").line == "ERROR disk"


def test_many_copies_of_one_field_are_refused():
    with pytest.raises(BadRequestError, match="too much text"):
        run("| json " + ", ".join(f'c{n}="a"' for n in range(50)), '{"a":"' + "x" * 10_000 + '"}')


def test_a_huge_regex_is_refused_on_a_huge_line():
    stages = '|~ "' + "[ab]{1000}" * 15 + '"'
    assert run(stages, "short") is None
    with pytest.raises(BadRequestError, match="too large to run"):
        run(stages, "ab" * 50_000)


def test_the_deadline_stops_a_pipeline_between_two_regexes():
    ticks = iter(range(100))
    with pytest.raises(TimedOutError):
        run('|~ "a" or "b" or "c" or "d"', "x", Deadline(3, lambda: next(ticks)))
