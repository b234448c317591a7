import logging

from logcloak.base.logs import MarkedFormatter


def test_every_line_carries_the_marker_and_no_exception_is_quoted():
    try:
        int("jo" + "@example.org")
    except ValueError as error:
        record = logging.LogRecord("x", logging.ERROR, "", 0, "one\ntwo", (), (ValueError, error, error.__traceback__))
    logging.Formatter().format(record)
    lines = MarkedFormatter("logcloak_0123", "relay").format(record).splitlines()
    assert all(line.startswith("logcloak_0123 relay: ") for line in lines)
    assert lines[-1].endswith("ValueError")
    assert "jo@example.org" not in "".join(lines)
