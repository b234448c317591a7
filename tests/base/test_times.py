import pytest
from hypothesis import given
from hypothesis import strategies as st

from logcloak.base.errors import BadRequestError
from logcloak.base.times import HOUR, LATEST, MINUTE, SECOND, format_duration, format_time, parse_duration, parse_time

NOW = 1_790_000_400 * SECOND


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("now", NOW),
        ("1h", NOW - HOUR),
        ("1h30m ago", NOW - 90 * MINUTE),
        ("-2d", NOW - 48 * HOUR),
        ("now-1h", NOW - HOUR),
        (" now - 1.5h ", NOW - 90 * MINUTE),
        ("now+5m", NOW + 5 * MINUTE),
        ("1790000400", NOW),
        ("1790000400.25", NOW + 250_000_000),
        ("1790000400001", NOW + 10**6),
        ("1790000400000001", NOW + 1000),
        ("1790000400000000001", NOW + 1),
        ("1.7900004e+18", NOW),
        ("2026-09-21T14:20:00Z", NOW),
        ("2026-09-21 14:20:00", NOW),
        ("2026-09-21t16:20:00.000000001+02:00", NOW + 1),
        ("2026-09-21T16:20:00 02:00", NOW),
        ("2026-09-21", NOW - 860 * MINUTE),
    ],
)
def test_each_form_of_a_time_is_read(text, moment):
    assert parse_time(text, NOW) == moment


@pytest.mark.parametrize(
    "text", ["", "jo@example.org", "1x", "now-", "2026-13-01", "١٢٣", "9" * 20, "1969-01-01", "99y"]
)
def test_anything_else_is_refused_without_being_quoted(text):
    with pytest.raises(BadRequestError, match=r"^start is .* Send ISO 8601") as refusal:
        parse_time(text, NOW, "start")
    assert not text or text not in str(refusal.value).partition("Send")[0]


@given(st.integers(0, LATEST))
def test_what_is_printed_reads_back_the_same(number):
    assert parse_time(format_time(number), NOW) == number
    assert parse_duration(format_duration(number)) == number
