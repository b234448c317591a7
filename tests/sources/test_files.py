import gzip
import json
import os

import pytest

from logcloak.base.errors import ConfigError
from logcloak.sources.files import identity, read_file

BODY = {
    "streams": [
        {"stream": {"b": "2", "a": "1", "gone": ""}, "values": [["5", "Zoë"], ["4", "two\nlines", {"trace.id": "t"}]]},
        {"values": [["1790000000000000001", "late labels"]], "stream": {"a": "3"}},
    ]
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "app.log"


def entries(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    os.utime(path, ns=(7, 7))
    return [(e.time, e.line, e.labels, e.metadata) for batch in read_file(path) for e in batch]


def test_a_line_with_no_time_takes_its_neighbours(path):
    found = entries(path, "banner\nts=1700000002 boom\n  at main()\nts=1700000001 earlier\n")
    assert [time // 10**9 for time, *_ in found] == [1700000002, 1700000002, 1700000002, 1700000001]
    assert found[0][1:] == ("banner", {"job": "file", "filename": "app.log"}, {})


def test_a_file_with_no_times_takes_its_mtime(path):
    assert [entry[:2] for entry in entries(path, "a\na\n")] == [(7, "a"), (7, "a")]


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(BODY),
        json.dumps(BODY, indent=2).replace("\n", "\r\n").encode("utf-16"),
        json.dumps(BODY, ensure_ascii=False).encode("utf-8-sig"),
        json.dumps(BODY, ensure_ascii=False).encode("cp1252"),
        gzip.compress(json.dumps(BODY).encode()),
        "\n".join(json.dumps({"streams": [stream]}) for stream in BODY["streams"]),
    ],
    ids=["compact", "windows", "bom", "cp1252", "gzip", "a body a line"],
)
def test_a_push_body_brings_its_labels_times_and_metadata(path, content):
    assert entries(path, content) == [
        (5, "Zoë", {"a": "1", "b": "2"}, {}),
        (4, "two\nlines", {"a": "1", "b": "2"}, {"trace_id": "t"}),
        (1790000000000000001, "late labels", {"a": "3"}, {}),
    ]


@pytest.mark.parametrize(
    "around",
    [
        "# saved on Monday\n%s",
        "\ufeff// one\r\n\r\n-- two\r\n%s\r\n; the end",
        "/* one\n{two} */ <!-- three -->\n%s",
        "```json\n%s\n```\n",
        "## Logs\n\n~~~~ json\n%s\n~~~~",
        "```%s```",
        "# a long header\n" * 3000 + "%s" + "\n# and a longer footer" * 60_000,
    ],
    ids=["comment", "windows", "blocks", "fence", "markdown", "one line", "long"],
)
def test_comments_and_code_fences_around_a_push_body_are_skipped(path, caplog, around):
    assert entries(path, around % json.dumps(BODY, indent=1)) == entries(path, json.dumps(BODY))
    assert not caplog.records


def test_each_of_several_bodies_may_have_its_own_fence(path):
    assert len(entries(path, f"# one more\n```\n{json.dumps(BODY)}\n```\n" * 2)) == 6


def test_other_text_after_a_push_body_is_not_dropped_in_silence(path):
    with pytest.raises(ConfigError, match="at line 4"):
        entries(path, f"```\n{json.dumps(BODY)}\n```\nts=1700000002 boom")


def test_a_push_body_after_other_text_is_read_as_lines_with_a_warning(path, caplog):
    assert len(entries(path, f"Here is what ann@example.com sent:\n{json.dumps(BODY)}")) == 2
    [warning] = caplog.messages
    assert "app.log holds a body" in warning
    assert "ann@" not in warning


@pytest.mark.parametrize("content", ["#Fields: date time\n2026-03-01 10:00:00", f"# {json.dumps(BODY)}\nup"])
def test_a_log_that_starts_with_a_comment_keeps_it(path, caplog, content):
    assert [entry[1] for entry in entries(path, content)] == content.split("\n")
    assert not caplog.records


def test_a_push_body_larger_than_a_read_loses_nothing(path):
    lines = [f"é {number}" for number in range(30_000)] + ["x" * 900_000]
    body = {"streams": [{"stream": {"a": "1"}, "values": [["1", line] for line in lines]}]}
    assert [entry[1] for entry in entries(path, json.dumps(body, ensure_ascii=False))] == lines


def test_a_json_log_that_mentions_streams_is_plain_lines(path):
    assert entries(path, '{"streams": [1, 2], "msg": "up"}')[0][2]["job"] == "file"


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ('[["1", "ann@example.com"', "cut short"),
        ('[["1", "ann@example.com"]]}', "cut short"),
        ('[["ann@example.com", "x"]]}]}', "nanoseconds"),
        ('[["1", {"ann@example.com": 1}]]}]}', "an entry must be"),
        ('[["1", "x", {"ann@example.com": []}]]}]}', "names and strings"),
    ],
)
def test_a_bad_push_body_is_named_and_not_quoted(path, rest, cause):
    with pytest.raises(ConfigError, match=rf"app\.log.*line 2.*{cause}") as caught:
        entries(path, '{"streams": [{"stream": {"a": "1"},\n"values": ' + rest)
    assert "ann@" not in str(caught.value)
    assert caught.value.__context__ is None


def test_identity_follows_the_content_even_when_size_and_mtime_do_not(path):
    entries(path, "one")
    before = identity(path)
    assert identity(path) == before
    entries(path, "two")
    assert identity(path) != before


def test_what_is_not_a_file_is_refused_by_name(path):
    with pytest.raises(ConfigError, match=r"app\.log: No such file"):
        identity(path)
    with pytest.raises(ConfigError, match="is a folder"):
        next(read_file(path.parent))
    os.mkfifo(path)
    with pytest.raises(ConfigError, match="is a pipe"):
        next(read_file(path))
