"""Line filters and label filters."""

from collections.abc import Callable
from functools import lru_cache

from logcloak.logql.formats.pattern import filter_pattern
from logcloak.logql.operators import COMPARISONS
from logcloak.logql.quantities import parse_bytes, parse_duration, parse_number
from logcloak.logql.record import ERROR, Record, Step
from logcloak.logql.regexes import compile_regex
from logcloak.logql.stages.label_regex import value_test
from logcloak.logql.syntax import Comparison, Condition, Junction, LineFilter, Matcher

Test = Callable[[str], bool]

_PARSERS: dict[str, Callable[[str], float]] = {"number": parse_number, "duration": parse_duration, "bytes": parse_bytes}

_MATCH_ALL = {"|=": ("",), "|~": ("", ".*", "(?i)", "(?i).*")}


def _contains(text: str) -> Test:
    return lambda line: text in line


def _line_test(op: str, value: str) -> Test:
    if op.endswith(">"):
        return filter_pattern(value).fits
    return compile_regex(value).finds if op.endswith("~") else _contains(value)


def line_filter(stage: LineFilter) -> Step:
    values, positive = stage.values, stage.op.startswith("|")
    if stage.op in _MATCH_ALL:
        # Loki ignores an alternative that matches everything, as an unset dashboard variable gives.
        values = tuple(value for value in values if value not in _MATCH_ALL[stage.op]) or values
    tests = [_line_test(stage.op, value) for value in values]
    if len(tests) == 1:
        test = tests[0]
        return lambda record: test(record.line) == positive
    return lambda record: any(record.in_time() and test(record.line) for test in tests) == positive


def _cached(test: Test) -> Test:
    """Cache results: short label values repeat, and a call into RE2 costs far more than a look-up."""
    remembered = lru_cache(maxsize=256)(test)
    return lambda value: remembered(value) if len(value) < 100 else test(value)


def _text_filter(matcher: Matcher) -> Step:
    name, positive = matcher.name, matcher.op.startswith("=")
    test = _cached(value_test(matcher.value)) if "~" in matcher.op else matcher.value.__eq__
    if name == ERROR:
        return lambda record: test(record.error) == positive
    return lambda record: test(record.get(name) or "") == positive


def _typed_filter(comparison: Comparison) -> Step:
    parse, compare = _PARSERS[comparison.kind], COMPARISONS[comparison.op]

    def step(record: Record) -> bool:
        text = record.get(comparison.name)
        if text is None:
            return False
        try:
            return compare(parse(text), comparison.value)
        except ValueError as error:
            if not record.error:
                record.fail("LabelFilterErr", str(error))
            return True

    return step


def label_filter(condition: Condition) -> Step:
    if isinstance(condition, Matcher):
        return _text_filter(condition)
    if isinstance(condition, Comparison):
        return _typed_filter(condition)
    terms = [label_filter(term) for term in condition.terms]
    if condition.op == "or":
        return lambda record: any(record.in_time() and term(record) for term in terms)
    # Every term runs, as a later one can set an error that an enclosing `or` lets through.
    return lambda record: False not in [record.in_time() and term(record) for term in terms]


def filtered_names(condition: Condition) -> set[str]:
    if isinstance(condition, Junction):
        return set().union(*map(filtered_names, condition.terms))
    return {condition.name}
