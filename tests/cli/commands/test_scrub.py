import codecs
import gzip
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from logcloak.cli.commands.scrub import command
from tests.support.modes import open_mode_file

LOG = "user=jürgen from 203.0.113.9\n\nmail to zoé@example.org\n"


@pytest.fixture
def scrub(tmp_path):
    def run(*arguments, stdin=None):
        options = ["--state", tmp_path / "state", "--config", open_mode_file(tmp_path)]
        result = CliRunner().invoke(command, [*map(str, (*options, *arguments))], input=stdin)
        assert result.exit_code == 0, result.output
        return result.stdout

    return run


@pytest.mark.parametrize(
    "saved",
    [
        LOG.encode("utf-16"),
        LOG.encode("utf-16-be"),
        codecs.BOM_UTF8 + LOG.encode(),
        LOG.replace("\n", "\r\n").encode(),
        LOG.encode("latin-1"),
        LOG.encode().rstrip(),
        gzip.compress(LOG.encode(), mtime=0),
    ],
    ids=range(7),
)
def test_a_file_hides_the_same_however_it_was_saved(scrub, tmp_path, saved):
    (tmp_path / "app.log").write_bytes(saved)
    clean = scrub(stdin=LOG.encode())
    assert re.sub("_[0-9a-f]{12}", "", clean) == "user=USER from IP\n\nmail to EMAIL\n"
    assert scrub(tmp_path / "app.log", "-", stdin=saved) == clean * 2


@pytest.mark.parametrize("form", ["{}", "09:12:44 app: {}", '{{"log":"{}\\n"}}'])
def test_a_private_key_over_several_lines_is_hidden(scrub, form):
    body = ["MIIBVQIBADANBgkqhkiG9w0BAQEFAASCAT8wggE7AgEAAkEAq7BFUpkGp3+LQmlQ", "Yx2eqzDV+xeG8kx/sQFV18S5JhzG"]
    lines = ["-----BEGIN RSA PRIVATE KEY-----", *body, "-----END RSA PRIVATE KEY-----", "AbCdEfGh"]
    scrubbed = scrub(stdin="".join(form.format(line) + "\n" for line in lines))
    assert scrubbed.splitlines() == [form.format("[SECRET]" if line in body else line) for line in lines]


def test_a_private_key_that_was_cut_off_leaves_the_next_lines_alone(scrub):
    lines = [
        "-----BEGIN RSA PRIVATE KEY-----",
        "built " + "3f9a1c07b2" * 4,
        "GET path=",
        '{"svc":"PaymentV2Svc"}',
        "DONE",
    ]
    assert scrub(stdin="".join(line + "\n" for line in lines)).splitlines() == lines


def rebuilt(text, records):
    lines = text.split("\n")
    for one in reversed(records):
        line = lines[one["line"] - 1]
        lines[one["line"] - 1] = line[: one["start"]] + one["replacement"] + line[one["end"] :]
    return "\n".join(lines)


def test_explain_gives_each_replacements_place_in_its_file_and_no_raw_value(scrub, tmp_path):
    (file := tmp_path / "app.log").write_text(LOG, "utf-16")
    output = scrub("--explain", file, "-", stdin=LOG.encode())
    records = list(map(json.loads, output.splitlines()))
    assert list(records[0]) == ["file", "line", "start", "end", "kind", "rule", "certain", "replacement"]
    places = [(1, 5, 11, "USER"), (1, 17, 28, "IP"), (3, 8, 23, "EMAIL")]
    assert [tuple(one.values())[:5] for one in records] == [(name, *at) for name in (str(file), "-") for at in places]
    assert rebuilt(LOG, records[:3]) == scrub(file)
    assert not re.search(r"rgen|203\.0|example\.org", output)
    assert "file" not in json.loads(scrub("--explain", stdin=LOG.encode()).splitlines()[0])


@pytest.mark.parametrize(
    "form",
    [
        "{}",
        "é ip=203.0.113.9 {0} [SECRET] jo@example.org {0}[SECRET] {0}, ip=203.0.113.8",
        '{{"log":"{}\\n","email":"jo@example.org"}}',
        'password="a {} b" ip=203.0.113.9',
    ],
)
def test_explain_covers_the_lines_of_a_private_key(scrub, form):
    key = "MIIBVQIBADANBgkqhkiG9w0BAQEFAASCAT8wggE7AgEAAkEAq7BFUpkGp3+LQmlQ"
    text = f"-----BEGIN RSA PRIVATE KEY-----\n{form.format(key)}\nAbC3dQ==\n-----END RSA PRIVATE KEY-----\n"
    records = list(map(json.loads, scrub("--explain", stdin=text).splitlines()))
    assert rebuilt(text, records) == scrub(stdin=text)
    assert [one["rule"] for one in records if one["line"] == 3] == ["join.private_key"]


def test_rules_kept_from_an_earlier_run_give_the_same_even_if_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))

    def run():
        line = [Path(sys.executable).with_name("logcloak"), "scrub", "--state", tmp_path / "state"]
        return subprocess.run(line, input=LOG.encode(), capture_output=True, check=True).stdout

    first = run()
    damaged = min((tmp_path / "cache" / "logcloak").iterdir())
    whole = damaged.read_bytes()
    damaged.write_bytes(whole[:5000] + b"damage" + whole[5006:])
    assert run() == first
    assert b"damage" not in damaged.read_bytes()


def test_rules_are_not_kept_where_others_could_change_them(tmp_path):
    (folder := tmp_path / "logcloak").mkdir()
    folder.chmod(0o777)
    line = [Path(sys.executable).with_name("logcloak"), "scrub", "--state", tmp_path / "state"]
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path)}
    done = subprocess.run(line, input=b"to jo@example.org", capture_output=True, check=True, env=environment)
    assert done.stdout.startswith(b"to EMAIL_")
    assert list(folder.iterdir()) == []
