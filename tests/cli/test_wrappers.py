import csv
import io
import json
import re

import pytest
from click.testing import CliRunner

from logcloak.cli.commands import query, scan, scrub
from tests.support.wrappers import WRAPPERS

TOKEN = re.compile(r"[A-Z]+_[0-9a-f]{12}")
PERSONAL = re.compile(r"\b(?:5521|6610|Brook|Stone)\b")


@pytest.fixture(params=["closed", "open"])
def run(request, tmp_path):
    config, log = tmp_path / "logcloak.toml", tmp_path / "saved"
    config.write_text(f'[policy]\nmode = "{request.param}"\n[files]\nfinished = true\n')

    def invoke(module, text, *arguments):
        log.write_bytes(text.encode())
        source = [log] if module is scrub else ["--logs", log]
        options = ["--state", tmp_path / "state", "--config", config, *source, *arguments]
        result = CliRunner().invoke(module.command, list(map(str, options)))
        assert result.exit_code == 0, result.output
        return result

    return invoke


def answer(run, text):
    streams = json.loads(run(query, text, "--json", '{job="file"}').stdout)["data"]["result"]
    return sorted((*value[:2], stream["stream"]) for stream in streams for value in stream["values"])


@pytest.mark.parametrize("name", WRAPPERS)
def test_scrub_hides_what_a_query_hides_and_keeps_the_format(run, name):
    text = WRAPPERS[name]
    scrubbed, shown = run(scrub, text).stdout, answer(run, text)
    assert not PERSONAL.search(scrubbed + str(shown))
    assert sorted(token.partition("_")[0] for token in TOKEN.findall(scrubbed)) == ["NAME", "NAME", "USER", "USER"]
    assert set(TOKEN.findall(scrubbed)) == set(TOKEN.findall(str(shown)))
    assert len(scrubbed.splitlines()) == len(text.splitlines())
    # Nothing else has changed, but that OTLP's numbers became strings.
    assert TOKEN.sub("x", scrubbed) == PERSONAL.sub("x", text.rstrip() + "\n").replace("intValue", "stringValue")


@pytest.mark.parametrize("name", ["csv", "grafana json", "otlp"])
def test_scan_counts_by_column(run, name):
    report = json.loads(run(scan, WRAPPERS[name], "--json").stdout)
    assert report["lines"] == 2
    assert {("user_id", "USER"), ("last_name", "NAME")} <= {(one["field"], one["kind"]) for one in report["hidden"]}


def test_a_cell_of_several_lines_keeps_their_number(run):
    text = 'user_id;comment;message\r\n5521;"I live\r\nat home; ""really""";"failed\r\n  for ann@example.org"\r\n'
    scrubbed = run(scrub, text).stdout
    header, row = csv.reader(io.StringIO(scrubbed), delimiter=";", strict=True)
    assert scrubbed.count("\n") == 4
    assert header == ["user_id", "comment", "message"]
    assert [TOKEN.sub("x", cell) for cell in row] == ["x", "[TEXT]\n", "failed\n  for x"]


def test_a_table_with_no_message_is_scrubbed_by_column(run):
    text = "id,Last Name,last_name,password,status\n,Brook,Stone,hunter2,200\n"
    assert TOKEN.sub("x", run(scrub, text).stdout).splitlines() == [text.split("\n")[0], ",x,x,[SECRET],200"]


def test_nothing_in_a_document_is_passed_over(run):
    reply = json.loads(WRAPPERS["reply"])
    reply["data"]["result"] += [
        {"stream": {"user_id": "5521", "ann@example.org": "1"}, "values": [], "email": "ann@example.org"},
        {
            "stream": {},
            "values": [["ann@example.org", {"user_id": 6610}, {"a": ["ann@example.org"]}, "ann@example.org"]],
        },
    ]
    reply["ann@example.org"] = {"last_name": "Brook"}
    scrubbed = run(scrub, json.dumps(reply)).stdout
    assert len(json.loads(scrubbed)["data"]["result"]) == 4
    assert not PERSONAL.search(scrubbed)
    assert "ann@" not in scrubbed


def test_a_private_key_in_many_rows_is_hidden(run):
    body = ["MIIBVQIBADANBgkqhkiG9w0BAQEFAASCAT8wggE7AgEAAkEAq7BFUpkGp3+LQmlQ", "Yx2eqzDV+xeG8kx/sQFV18S5JhzG"]
    lines = ["-----BEGIN RSA PRIVATE KEY-----", *body, "-----END RSA PRIVATE KEY-----"]
    text = "time,message\n" + "".join(f"2026-03-01T12:00:00Z,{line}\n" for line in lines)
    assert run(scrub, text).stdout.splitlines()[2:4] == ["2026-03-01T12:00:00Z,[SECRET]"] * 2


def test_a_download_that_is_longer_than_a_line_may_be_is_read_by_workers(run):
    download = json.loads(WRAPPERS["grafana json"]) * 9000
    scrubbed = run(scrub, json.dumps(download), "--jobs", 2).stdout
    assert len(json.loads(scrubbed)) == 18_000
    assert not PERSONAL.search(scrubbed)


@pytest.mark.parametrize("name", ["csv", "grafana json", "logcli", "reply, indented"])
def test_explain_points_at_each_value(run, name):
    lines = WRAPPERS[name].splitlines()
    records = map(json.loads, run(scrub, WRAPPERS[name], "--explain").stdout.splitlines())
    found = {lines[one["line"] - 1][one["start"] : one["end"]].strip('"'): one["kind"] for one in records}
    assert found == {"5521": "USER", "6610": "USER", "Brook": "NAME", "Stone": "NAME"}


@pytest.mark.parametrize(("module", "arguments"), [(query, ['{job="file"}']), (scan, [])])
def test_a_guessed_time_is_reported(run, module, arguments):
    assert "files.slash_dates" in run(module, "03/04/2026 13:00:00 started\n", *arguments).stderr


@pytest.mark.shared
@pytest.mark.parametrize(("kind", "seconds"), [("json", [0, 1, 2]), ("csv", [1, 2])])
def test_grafanas_downloads(run, shared, kind, seconds):
    text = (shared / "faults" / f"grafana-download.{kind}").read_text()
    shown, scrubbed = answer(run, text), run(scrub, text).stdout
    assert [int(time) // 10**9 - 1772366400 for time, *_ in shown] == seconds
    assert [labels["app"] for *_, labels in shown][-2:] == ["cart", "auth"]
    assert not re.search(r"\b(?:7731|8842|Hollow|Marsh|orlok|vaskuri)\b", scrubbed + str(shown))
    assert set(TOKEN.findall(scrubbed)) == set(TOKEN.findall(str(shown)))
