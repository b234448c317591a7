import json

import pytest

from tests.support.up import run


@pytest.fixture
def query(tmp_path):
    log = tmp_path / "app.log"
    log.write_text("2026-03-01T10:00:00Z \x1b[2Jmail to jo@example.org\n2026-03-01T10:00:01Z idle\n")
    return lambda *arguments: run("query", *arguments, "--logs", log, "--state", tmp_path / "state")


def test_json_is_what_loki_would_print_and_more_lines_are_announced(query):
    done = query('{job="file"}', "--json", "--limit", "1")
    assert json.loads(done.stdout)["data"]["result"] == [
        {
            "stream": {"filename": "app.log", "job": "file"},
            "values": [["1772359201000000000", "2026-03-01T10:00:01Z idle"]],
        }
    ]
    rest = query('{job="file"}', done.stderr.split()[-1])
    assert "mail to EMAIL_" in rest.stdout
    assert "\x1b" not in rest.stdout


def test_a_bad_query_exits_with_its_position(query):
    done = query('{job="file"} |')
    assert (done.returncode, done.stdout) == (1, "")
    assert "col 15" in done.stderr


def test_a_source_is_needed(tmp_path):
    done = run("query", '{job="file"}', "--state", tmp_path)
    assert done.returncode == 2
    assert "--loki URL or --logs FILE" in done.stderr


def test_a_guessed_time_is_said_once(tmp_path):
    (tmp_path / "app.log").write_text("started\n")
    done = run("query", '{job="file"}', "--logs", tmp_path / "app.log", "--state", tmp_path / "state")
    assert done.stderr.count("No time was found") == 1
