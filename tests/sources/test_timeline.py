from datetime import UTC, date, datetime

import pytest

from logcloak.config.files import Files
from logcloak.sources.timeline import Timeline

MODIFIED = int(datetime(2026, 11, 2, 9, 30, tzinfo=UTC).timestamp()) * 10**9


def read(*lines, **settings):
    """The times in UTC, and the notes."""
    timeline = Timeline(lines, Files(**settings), MODIFIED)
    times = [datetime.fromtimestamp(timeline.time_of(line) // 10**9, UTC) for line in lines]
    return [time.strftime("%m-%d %H:%M") for time in times], " ".join(timeline.notes())


@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
def test_the_repeated_hour_keeps_its_order(order):
    local = ["01:50", "02:10", "02:50", "02:10", "02:50", "03:10"]
    utc = ["10-24 23:50", "10-25 00:10", "10-25 00:50", "10-25 01:10", "10-25 01:50", "10-25 02:10"]
    lines = [f"2026-10-25 {time}:00 up" for time in local[::order]]
    assert read(*lines, timezone="Europe/Berlin") == (utc[::order], "")


def test_a_line_that_is_seconds_late_does_not_start_the_repeated_hour():
    lines = [f"2026-10-25 {time} up" for time in ("02:30:05", "02:30:01", "02:59:59", "02:00:00", "02:59:59")]
    assert read(*lines, timezone="Europe/Berlin")[0][:4] == ["10-25 00:30", "10-25 00:30", "10-25 00:59", "10-25 01:00"]


def test_a_repeated_hour_that_the_order_does_not_settle_is_noted():
    assert "an hour off" in read("2026-10-25 02:30:00 up", timezone="Europe/Berlin")[1]


def test_an_ambiguous_zone_name_is_noted_until_the_setting_fits_it():
    line = "2026-01-05 12:00:00 CST up"
    times, notes = read(line)
    assert times == ["01-05 12:00"]
    assert "CST stands for several" in notes
    assert "files.timezone" in notes
    assert read(line, timezone="America/Chicago") == (["01-05 18:00"], "")
    assert read(line, timezone="Asia/Shanghai") == (["01-05 04:00"], "")


def test_a_zone_name_settles_the_repeated_hour():
    assert read("2026-11-01 01:30:00 CST up", timezone="America/Chicago") == (["11-01 07:30"], "")


@pytest.mark.parametrize(("early", "late"), [("03/04", "03/25"), ("04/03", "25/03"), ("04-03", "25-03")])
def test_one_date_shows_the_order_of_all_in_the_file(early, late):
    lines = ["banner", *[f"{early}/2026 13:00:00 up"] * 100, f"{late}/2026 1:05:00 PM up"]
    assert read(*lines) == (["03-04 13:00"] * 101 + ["03-25 13:05"], "")


@pytest.mark.parametrize(
    ("line", "settings", "advice"),
    [
        ("03/04/2026 13:00:00 up", {}, "Set files.slash_dates"),
        ("03/25/2026 13:00:00 up", {"slash_dates": "day-first"}, "do not fit files.slash_dates"),
        ("up", {}, "No time was found"),
        ("25/03/2026 up", {}, "No time was found"),
    ],
)
def test_the_modification_time_is_never_used_without_a_word(line, settings, advice):
    times, notes = read(line, **settings)
    assert times == ["11-02 09:30"]
    assert advice in notes


def test_times_with_no_date_are_counted_back_from_the_files_end():
    lines = ["banner", "23:59:00.123 [main] INFO up", "  at main()", "00:01:00.000 [main] INFO up"]
    times, notes = read(*lines)
    assert times == ["11-01 23:59"] * 3 + ["11-02 00:01"]
    assert "files.first_day" in notes
    assert read("22:00:00.000 up")[0] == ["11-01 22:00"]
    assert read(*lines, first_day=date(2026, 3, 25)) == (["03-25 23:59"] * 3 + ["03-26 00:01"], "")


def test_a_duration_in_a_dated_log_is_no_time():
    assert read("2026-03-25 13:00:00 done", "00:00:05 elapsed") == (["03-25 13:00"] * 2, "")
