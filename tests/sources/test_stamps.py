from datetime import datetime

import pytest

from logcloak.config.files import Files
from logcloak.sources.stamps import StampReader


def at(text, nanoseconds=0):
    return int(datetime.fromisoformat(text + "Z").timestamp()) * 10**9 + nanoseconds


def time_of(line, modified="2024-06-01T00:00", **settings):
    return StampReader(Files(**settings), at(modified)).time_of(line)


@pytest.mark.parametrize(
    "line",
    [
        "2024-03-05T14:07:09Z up",
        "2024-03-05T16:07:09+02:00 up",
        "2024-03-05 09:07:09 -0500 up",
        "2024-03-05 15:07:09+01 up",
        "2024-03-05 14:07:09 UTC [12] LOG: up",
        "2024-03-05 14:07:09 -12 degrees",
        "2024/03/05 14:07:09 [error] 7#7: up",
        "[2024-03-05 14:07:09] production.ERROR: up",
        "INFO [main] 2024-03-05 14:07:09 up",
        "I, [2024-03-05T14:07:09 #12]  INFO -- : up",
        "web-1  | 2024-03-05T14:07:09Z up",
        "\x1b[32m2024-03-05T14:07:09Z\x1b[0m up",
        "<34>1 2024-03-05T14:07:09Z host app - - - up",
        "host7 app 2024-03-05T14:07:09Z up",
        "20240305T140709Z up",
        '192.0.2.1 - - [05/Mar/2024:15:07:09 +0100] "GET /?d=2001-01-01T00:00:00Z HTTP/1.1" 200 5',
        "[Tue Mar 05 14:07:09 2024] [error] up",
        "Mar  5 14:07:09 host sshd[1]: up",
        "<13>Mar 5 14:07:09 host up",
        "Mar 05, 2024 2:07:09 PM org.example.Main run",
        "05-Mar-2024 14:07:09 INFO up",
        "1:M 05 Mar 2024 14:07:09 * Ready",
        "05.03.2024 14:07:09 up",
        "2024-03-06 01:07:09 AEDT up",
        "2024-03-05 17:07:09 MSK [12] LOG: up",
        "Wed Mar 06 00:37:09 ACDT 2024 up",
        "2024-03-05 14:07:09 POST /cart",
        "I0305 14:07:09 1 main.go:1] up",
        "type=SYSCALL msg=audit(1709647629.000:42): up",
        '{"born":"1985-01-01T00:00:00Z","time":"2024-03-05T14:07:09Z"}',
        '{"time":12,"ts":1709647629}',
        '{"timestamp":"1709647629000"}',
        '{"ts":1.709647629e+09}',
        '{"__REALTIME_TIMESTAMP":"1709647629000000"}',
        '{"t":{"$date":"2024-03-05T14:07:09.000+00:00"}}',
        '{"time_local":"05\\/Mar\\/2024:14:07:09 +0000"}',
        'msg="at time=2001-01-01T00:00:00Z" time="2024-03-05 14:07:09"',
        "level=info ts=1709647629 msg=up",
    ],
)
def test_common_time_forms_are_read(line):
    assert time_of(line) == at("2024-03-05T14:07:09")


@pytest.mark.parametrize(
    ("line", "nanoseconds"),
    [
        ("2024-03-05 14:07:09,123 up", 123_000_000),
        ("2024-03-05T14:07:09.123456789123Z up", 123_456_789),
        ('{"ts":1709647629.123456789}', 123_456_789),
        ('{"time":1709647629123456789}', 123_456_789),
    ],
)
def test_fractions_keep_every_digit(line, nanoseconds):
    assert time_of(line) == at("2024-03-05T14:07:09", nanoseconds)


@pytest.mark.parametrize(
    "line",
    [
        "1709647629 called back",
        "user_id=1709647629 birth_time=1709647629",
        "dob=1985-03-04T00:00:00Z",
        "born on 1985-03-04 00:00:00",
        '{"phone":1709647629,"t":1709647629,"date":1709647629,"created_at":"1985-03-04T00:00:00Z"}',
        '{"user":{"time":"1985-03-04T00:00:00Z"}}',
        '  "birthday": "1985-03-04T00:00:00Z",',
        "2024-13-45T14:07:09Z no such day",
        "9999-01-01T00:00:00Z out of range",
        "03/05/2024 14:07:09 either March or May",
    ],
)
def test_what_may_not_be_the_logs_own_time_is_left_alone(line):
    assert time_of(line) is None


def test_a_date_within_a_message_does_not_count_once_the_file_has_shown_its_form():
    stamps = StampReader(Files(), 0)
    assert stamps.time_of("2024-03-05T14:07:09Z failed")
    assert stamps.time_of("expires at 2030-01-01T00:00:00Z") is None


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("Dec 31 23:59:59 host up", "2024-12-31T23:59:59"),
        ("Jan  1 00:00:01 host up", "2025-01-01T00:00:01"),
        ("Feb 29 12:00:00 host up", "2024-02-29T12:00:00"),
    ],
)
def test_syslog_gets_the_last_year_that_is_not_after_the_file(line, expected):
    assert time_of(line, modified="2025-01-01T08:00") == at(expected)


def test_settings_settle_what_a_line_leaves_open():
    assert time_of("2024-07-01 12:00:00 up", timezone="Europe/Paris") == at("2024-07-01T10:00")
    assert time_of("03/05/2024 12:00:00 up", slash_dates="day-first") == at("2024-05-03T12:00")
    assert time_of("03/05/2024 12:00:00 AM up", slash_dates="month-first") == at("2024-03-05T00:00")
    with pytest.raises(ValueError, match="Europe/Paris"):
        Files(timezone="Mars/Olympus")


@pytest.mark.parametrize(
    "column",
    ["203.0.113.9", "4111111111111111", "415-555-0134", "415 555 0134", "480123", "123456@example.org", "2001:db8::9"],
)
def test_the_column_after_a_time_is_not_its_fraction(column):
    assert time_of(f"2024-03-05 14:07:09,{column},login") == at("2024-03-05T14:07:09")


@pytest.mark.parametrize("rest", ["", " INFO up", ",INFO,up", "] up", ": up", "Z", "+00:00 up", " 4312 INFO", "000 up"])
def test_a_fraction_may_follow_a_comma(rest):
    assert time_of(f"2024-03-05 14:07:09,250{rest}") == at("2024-03-05T14:07:09", 250_000_000)
