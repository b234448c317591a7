import tracemalloc

import pytest

from logcloak.base.errors import BadRequestError
from logcloak.logql.pipeline import compile_pipeline
from logcloak.logql.syntax import LineFormat
from tests.support.evaluation import Entry

LABELS = {"a": "1", "b": "2.5", "s": "héllo wor_ld", "j": '{"k":[1,"two",null],"m":{"x":1.5e9}}'}


def run(template):
    return compile_pipeline([LineFormat(template)])(Entry(1_700_000_000_120_000_000, "the line", LABELS))


@pytest.mark.parametrize(
    ("template", "line"),
    [
        ("a  {{- .a -}}  b{{/* note */}}{{ .missing }}", "a1b"),
        ("{{ title .s }}|{{ upper `straße` }}|{{ len .s }}", "Héllo Wor_ld|STRAßE|13"),
        ("{{ trunc 2 .s }}|{{ trunc -2 .s }}|{{ substr 3 99 .s }}", "h\ufffd|ld|llo wor_ld"),
        ("{{ alignLeft 2 .s }}|{{ alignRight 3 .a }}|{{ nindent 1 .a }}", "hé|  1|\n 1"),
        ("{{ Replace .s `l` `L` 1 }}|{{ trimAll `hd` .s }}", "héLlo wor_ld|éllo wor_l"),
        ("{{ add .a .b `010` .s }} {{ div -7 2 }} {{ mod -7 2 }} {{ max .a 9 }}", "11 -3 -1 9"),
        ("{{ addf 0.1 0.2 }} {{ divf 2 3 }} {{ mulf .b 1e6 }}", "0.3 0.6666666666666667 2.5e+06"),
        ("{{ round 2.345 1 }} {{ ceil -0.5 }} {{ duration `1m30s` }} {{ bytes `1KiB` }}", "2.3 -0 90 1024"),
        (
            "{{ printf `%-3s|%03d|%.1f|%q|%x|%d|%s` .a 7 2.25 .b .a .a }}",
            '1  |007|2.2|"2.5"|31|%!d(string=1)|%!s(MISSING)',
        ),
        ("{{ print 1 2 `a` 3 }} {{ html `<a>` }} {{ urlencode `a b/é` }}", "1 2a3 &lt;a&gt; a+b%2F%C3%A9"),
        ("{{ b64dec `aGk` }} {{ b64dec `ab!d` }}", "hi illegal base64 data at input byte 2"),
        ("{{ regexReplaceAll `l*` `hello` `-` }} {{ count `l|o` .s }}", "-h-e-o- 5"),
        ("{{ regexReplaceAll `(?P<w>h)(.)` .s `$2${w}$1x$$` }}", "éh$llo wor_ld"),
        ("{{ fromJson .j }} {{ (fromJson .j).no }}", "map[k:[1 two <nil>] m:map[x:1.5e+09]] <no value>"),
        ("{{ range $i, $v := (fromJson .j).k }}{{ if eq $i 2 }}{{ break }}{{ end }}{{ $v }};{{ end }}", "1;two;"),
        ("{{ $x := 1 }}{{ with .no }}{{ else with .b }}{{ $x = . }}{{ end }}{{ $x }}", "2.5"),
        ("{{ and 0 (div 1 0) }} {{ or .no .a }} {{ .no | default `d` }} {{ index . `a` }}", "0 1 d 1"),
        ('{{ define "t" }}<{{ . }}>{{ end }}{{ template "t" __line__ }}', "<the line>"),
        ("{{ __timestamp__ }} {{ __timestamp__.Weekday }}", "2023-11-14 22:13:20.12 +0000 UTC Tuesday"),
        ("{{ __timestamp__ | date `Mon Jan _2 3:04PM .000 Z07:00` }}", "Tue Nov 14 10:13PM .120 Z"),
        ("{{ toDate `02/Jan/2006:15:04:05 -0700` `17/May/2015:10:05:03 +0200` | unixEpoch }}", "1431849903"),
        ("{{ toDateInZone `2006-01-02` `America/New_York` `2024-07-01` }}", "2024-07-01 00:00:00 -0400 EDT"),
        ("{{ toDateInZone `2006` `../../../etc/localtime` `2024` }}", "2024-01-01 00:00:00 +0000 UTC"),
        ("{{ toDate `2006-01-02` `2023-02-30` }}", "0001-01-01 00:00:00 +0000 UTC"),
        ("{{ __timestamp__.Sub (unixToTime `1699996339`) }}", "1h1m1.12s"),
    ],
)
def test_templates_give_what_go_gives(template, line):
    record = run(template)
    assert (record.line, record.parsed) == (line, {})


@pytest.mark.parametrize(
    "action",
    [
        *("div 1 0", "eq .a 1", "upper 1", "upper", "repeat (add 1 1) .a", "substr 5 2 .s", "urldecode `%z`"),
        *(".s.upper", "__timestamp__.zone", "__timestamp__.__class__", "count `(` .s", "index (fromJson .j).k 3"),
        'define "t" }}{{ template "t" }}{{ end }}{{ template "t"',
    ],
)
def test_a_failing_template_keeps_the_line_and_marks_it(action):
    record = run("{{ " + action + " }}")
    assert (record.line, record.parsed["__error__"]) == ("the line", "TemplateFormatErr")


@pytest.mark.parametrize(
    "action",
    [
        "repeat 9999999999 .s",
        "indent 9999999999 .s",
        'indent 30000 (repeat 30000 "\\n")',
        "alignRight 9999999999 .s",
        "printf `%9999999999s` .s",
        "printf `%.*f` 9999999999 1.0",
        "printf `%60000v` (fromJson (print `[` (repeat 9000 `1,`) `1]`))",
        "replace `` (repeat 30000 .a) (repeat 30000 .a)",
        "regexReplaceAll `.+` (repeat 30000 .a) (repeat 9000 `$0`)",
        "$x := .s }}{{ range 99 }}{{ $x = print $x $x }}{{ end",
        "$x := .s }}{{ range 999 }}{{ $x = b64enc $x }}{{ end",
        "range 9999999999 }}{{ end",
        "range 9999 }}{{ repeat 9999 `x` }}{{ end",
    ],
)
def test_a_greedy_template_is_refused_before_it_takes_memory(action):
    tracemalloc.start()
    try:
        with pytest.raises(BadRequestError, match=r"too much text|steps on one line"):
            run("{{ " + action + " }}")
        assert tracemalloc.get_traced_memory()[1] < 2_000_000
    finally:
        tracemalloc.stop()
