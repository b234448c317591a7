import math
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from logcloak.base.deadline import Deadline
from logcloak.base.errors import BadRequestError, TimedOutError
from logcloak.logql.metrics import Series, Steps, evaluate_metric
from logcloak.logql.parser import parse
from logcloak.logql.quantities import SECOND, format_number
from logcloak.logql.syntax import Grouping
from tests.support.evaluation import Entry, measure
from tests.support.queries import metric_queries

MINUTE = 60 * SECOND
NOW = Steps(MINUTE, MINUTE)
ENTRIES = [
    Entry(10 * SECOND, "n=4 k=a took=1s"),
    Entry(20 * SECOND, "n=10 k=a took=500ms"),
    Entry(30 * SECOND, "n=1 k=b took=é"),
    Entry(40 * SECOND, "n=5 k=c"),
]
N = '{app="api"} | logfmt | keep n | unwrap n [1m]'
BY_K = 'sum by (k) (count_over_time({app="api"} | logfmt [1m]))'
ALL = 'sum(count_over_time({app="api"}[1m]))'


def values(query, entries=ENTRIES):
    return [("".join(each.labels.values()), each.points[0][1]) for each in measure(query, entries, NOW).series]


@pytest.mark.parametrize(
    ("query", "value"),
    [
        ('rate({app="api"}[1m])', 4 / 60),
        ('bytes_over_time({app="api"} |= "é" [1m])', 15),
        ('count_over_time({app="api"}[20s] offset 30s)', 2),
        ('sum(sum_over_time({app="api"} | logfmt | unwrap duration(took) | __error__="" [1m]))', 1.5),
        (f"rate({N})", 20 / 60),
        (f"rate_counter({N})", 11 * (30 + 10 + 5) / 30 / 60),
        (f"avg_over_time({N})", 5),
        (f"min_over_time({N})", 1),
        (f"max_over_time({N})", 10),
        (f"first_over_time({N})", 4),
        (f"last_over_time({N})", 5),
        (f"stdvar_over_time({N})", 10.5),
        (f"stddev_over_time({N})", math.sqrt(10.5)),
        (f"quantile_over_time(0.5, {N})", 4.5),
        (f"avg({BY_K})", 4 / 3),
        (f"stdvar({BY_K})", 2 / 9),
        (f"count({BY_K})", 3),
        (f"{ALL} / 0", math.nan),
        (f"-7 % {ALL}", -3),
        (f"{ALL} ^ 9999", math.inf),
    ],
)
def test_values(query, value):
    assert [found for _, found in values(query)] == [pytest.approx(value, nan_ok=True)]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        (f"sort({BY_K})", [("b", 1), ("c", 1), ("a", 2)]),
        (f"bottomk(1, {BY_K})", [("b", 1)]),
        (f"1 < {BY_K}", [("a", 2)]),
        (f"{BY_K} > bool 1", [("a", 1), ("b", 0), ("c", 0)]),
        (f"{BY_K} unless {BY_K} == 1", [("a", 2)]),
        (f"{BY_K} == 2 or vector(0)", [("", 0), ("a", 2)]),
        (f"{ALL} - ignoring (k) group_right {BY_K}", [("a", 2), ("b", 3), ("c", 3)]),
        (f"vector(3) * on () group_left (k) topk(1, {BY_K})", [("a", 6)]),
        (f'sum by (k) (label_replace({BY_K}, "k", "x", "k", "b|c"))', [("a", 2), ("x", 2)]),
        ('absent_over_time({app="gone", env=~"p"}[1m])', [("gone", 1)]),
        ('absent_over_time({app="api"}[1m])', []),
    ],
)
def test_series_and_their_order(query, expected):
    assert values(query) == expected


@pytest.mark.parametrize("query", [f"{BY_K} + on () {ALL}", f"{ALL} + on () {BY_K}"])
def test_an_ambiguous_match_is_refused(query):
    with pytest.raises(BadRequestError, match="Several series"):
        values(query)


def test_a_line_that_fails_the_pipeline_fails_the_query_unless_errors_are_asked_for():
    with pytest.raises(BadRequestError, match='__error__=""'):
        values('count_over_time({app="api"} | json [1m])')
    assert values('sum by (__error__) (count_over_time({app="api"} | json [1m]))') == [("JSONParserErr", 4)]


def test_a_fault_after_the_fields_that_a_query_uses_is_no_error():
    cut = [Entry(SECOND, '{"k":"a","rest":"cut sho')]
    assert values('sum by (k) (count_over_time({app="api"} | json [1m]))', cut) == [("a", 1)]


@pytest.mark.parametrize(
    ("query", "labels"),
    [
        ("sum by (e) (count_over_time({} [1m]))", {"e": ""}),
        ("sum without (app) (count_over_time({} [1m]))", {"n": "1"}),
        ("count_over_time({} | drop app, n [1m])", {}),
        ("max_over_time({} | unwrap n [1m]) by (e)", {"e": ""}),
        ("avg_over_time({} | unwrap n [1m]) by (e)", {}),
        ('avg_over_time({} | unwrap n | __error__="" [1m]) by (e)', {"e": ""}),
    ],
)
def test_an_empty_label_stays_where_it_does_in_loki(query, labels):
    result = measure(query.format('{app="api"} | json'), [Entry(SECOND, '{"e":"","n":1}')], NOW)
    assert [series.labels for series in result.series] == [labels]


def test_shapes_and_alignment():
    assert [measure(query, [], NOW).shape for query in ("1", "vector(1)")] == ["scalar", "vector"]
    result = measure("1", [], Steps.aligned(MINUTE + 1, 2 * MINUTE + 1, MINUTE))
    assert (result.shape, result.series) == ("matrix", [Series({}, [(n * MINUTE, 1) for n in (1, 2, 3)])])


@pytest.mark.parametrize(
    ("value", "text"),
    [(3.0, "3"), (1e21, "1" + "0" * 21), (1e-7, "0.0000001"), (-math.inf, "-Inf"), (math.nan, "NaN")],
)
def test_values_print_as_in_loki(value, text):
    assert format_number(value) == text


@given(st.lists(st.integers(0, 60)), st.integers(1, 25), st.integers(1, 12), st.integers(-5, 5))
def test_a_window_holds_its_end_and_not_its_start(times, length, step, offset):
    entries = [Entry(time * SECOND, "", metadata={"n": str(time)}) for time in times]
    steps = Steps(20 * SECOND, 50 * SECOND, step * SECOND)
    windows = {at: [t for t in times if -length < t + offset - at // SECOND <= 0] for at in steps.times}
    for function, expected in (("sum_over_time(", sum), ("min_over_time(", min), ("quantile_over_time(1,", max)):
        result = measure(f'{function}{{app="api"}} | unwrap n [{length}s] offset {offset}s)', entries, steps)
        found = [point for series in result.series for point in series.points]
        assert found == [(at, expected(inside)) for at, inside in windows.items() if inside]


def outcome(query, entries):
    try:
        return repr(measure(query, entries, Steps(0, 2 * MINUTE, MINUTE)))
    except BadRequestError as error:
        return str(error)


TIED = [Entry(SECOND * (1 + n % 2), f"n={0.1 * n * 1e3 ** (n % 5)} k={n % 3}") for n in range(12)]


@pytest.mark.parametrize("function", ["sum", "avg", "stddev", "first", "last"])
@settings(max_examples=10)
@given(shuffled=st.permutations(TIED))
def test_the_order_of_lines_changes_not_even_the_last_digit(function, shuffled):
    query = f"{function}_over_time({N})"
    assert outcome(query, shuffled) == outcome(query, TIED)


@given(metric_queries(['{app="api"}'], ["n", "k"], ["1", "n="]), st.permutations(TIED))
def test_the_order_of_lines_changes_no_answer(query, shuffled):
    assert outcome(query, shuffled) == outcome(query, TIED)


def test_a_shortcut_replaces_reading_and_its_equal_series_are_added():
    asked = []

    def shortcut(aggregation, steps, grouping):
        asked.append((aggregation.op, steps, grouping))
        return [Series({"k": "a", "pod": "p"}, [(MINUTE, count)]) for count in (2, 3)]

    result = evaluate_metric(parse('sum by (k) (rate({app="api"}[1m]))'), NOW, None, shortcut)
    assert (result.series, asked) == ([Series({"k": "a"}, [(MINUTE, 5)])], [("rate", NOW, Grouping(("k",)))])


def lines(count):
    return lambda *_: ([Entry(1 + n * 7919 % 60 * SECOND, f'{{"k":{n % 3},"id":{n}}}')] for n in range(count))


def test_memory_does_not_grow_with_the_number_of_lines():
    query = parse('sum by (k) (count_over_time({app="api"} | json [1m]))')
    peaks = []
    for count in (500, 5000):
        tracemalloc.start()
        result = evaluate_metric(query, NOW, lines(count))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert sum(series.points[0][1] for series in result.series) == count
    assert peaks[1] < peaks[0] + 20_000


def test_the_series_limit_applies_to_the_answer_and_not_to_its_parts():
    each = 'count_over_time({app="api"} | json [1m])'
    assert len(evaluate_metric(parse(f"topk(3, {each})"), NOW, lines(600)).series) == 3
    for steps in (NOW, Steps(0, MINUTE, MINUTE)):
        with pytest.raises(BadRequestError, match=r"more than 500 series.*topk"):
            evaluate_metric(parse(each), steps, lines(600))


@pytest.mark.parametrize(
    "query",
    [
        'count(count_over_time({app="api"} | json [1m]))',
        'quantile_over_time(0.5, {app="api"} | json | unwrap id [1m]) by ()',
    ],
)
def test_a_query_that_outgrows_its_memory_stops_reading(query):
    with pytest.raises(BadRequestError, match="more than 1 MB"):
        evaluate_metric(parse(query), NOW, lines(10**9), max_memory=1 << 20)


def test_too_many_steps_are_refused_with_a_step_that_fits():
    assert len(Steps.aligned(1, 11_000 * SECOND + 2, SECOND).times) == 11_002
    with pytest.raises(BadRequestError, match="step of 8s"):
        Steps.aligned(0, 86_400 * SECOND, SECOND)


def test_the_deadline_fails_the_query():
    ticks = iter(range(10**6))
    with pytest.raises(TimedOutError):
        evaluate_metric(parse(ALL), NOW, lines(10**9), deadline=Deadline(50, lambda: next(ticks)))
