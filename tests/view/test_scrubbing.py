"""The mode and the vocabularies, as the commands that scrub meet them."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from logcloak.base import marks
from logcloak.config import Config, load
from logcloak.scrub.vocabulary import Vocabulary
from logcloak.tokens import known
from logcloak.tokens.store import open_store
from logcloak.view.scrubbing import scrubber_for
from tests.release.freeze import RELEASES
from tests.support.commands import run

UNKNOWN = "Zvrkqoth"
LINE = f"refund approved for {UNKNOWN}"
NOTICE = 'set mode = "closed"'
LEARNED = Vocabulary(names=frozenset({"RefundService"})).as_text()


@pytest.fixture
def config(tmp_path):
    return Config(state=str(tmp_path / "state"))


@pytest.fixture
def old(tmp_path):
    """A state that 0.1.0 made, with its backup beside it."""
    folder = shutil.copytree(RELEASES / "0.1.0", tmp_path / "release")
    # Git keeps no modes.
    for path in folder.rglob("*"):
        path.chmod(0o700 if path.is_dir() else 0o600)
    return Config(state=str(folder / "state"))


@pytest.fixture
def log(tmp_path):
    (tmp_path / "app.log").write_text(f"{LINE}\n")
    return tmp_path / "app.log"


@pytest.fixture(params=["scrub", "query"])
def read(request, log):
    words = {"scrub": ("scrub", log), "query": ("query", '{job="file"}', "--logs", log)}[request.param]
    return lambda config, *more, **options: run(config, *words, *more, **options)


@pytest.fixture
def settings(tmp_path):
    def write(text):
        (tmp_path / "logcloak.toml").write_text(text)
        return "--config", tmp_path / "logcloak.toml"

    return write


def test_a_new_state_is_closed_and_says_nothing(config, read):
    result = read(config)
    assert UNKNOWN not in result.stdout
    assert marks.TOKEN.search(result.stdout)
    assert NOTICE not in result.output


def test_a_state_of_0_1_0_stays_open_and_says_how_to_close_it_each_time(old, read):
    for result in (read(old), read(old)):
        assert LINE in result.stdout
        assert (NOTICE in result.stdout, result.stderr.count(NOTICE)) == (False, 1)


@pytest.mark.parametrize("state", ["config", "old"])
def test_a_mode_in_the_config_wins_at_once_and_silences_the_notice(request, state, read, settings):
    for mode in ("open", "closed", "open"):
        result = read(request.getfixturevalue(state), *settings(f'[policy]\nmode = "{mode}"'))
        assert (UNKNOWN in result.stdout, NOTICE in result.output) == (mode == "open", False)


def test_a_mode_in_the_config_does_not_become_the_default(config, read, settings):
    read(config, *settings('[policy]\nmode = "open"'))
    assert UNKNOWN not in read(config).stdout


@pytest.mark.parametrize(("state", "mode"), [("config", "closed"), ("old", "open")])
def test_scan_reports_the_mode_of_its_state(request, state, mode, log):
    report = json.loads(run(request.getfixturevalue(state), "scan", "--logs", log, "--json").stdout)
    assert (report["mode"], bool(report["hidden"])) == (mode, mode == "closed")


@pytest.mark.parametrize(("state", "shown"), [("config", False), ("old", True)])
def test_the_default_mode_survives_backup_and_restore(request, state, shown, read, tmp_path):
    config = request.getfixturevalue(state)
    read(config)
    run(config, "backup", tmp_path / "copy", "--only", "pseudonymizer")
    for path in config.folder("pseudonymizer").glob("tokens.db*"):
        path.unlink()
    run(config, "restore", tmp_path / "copy")
    assert (UNKNOWN in read(config).stdout) == shown


def test_restoring_a_backup_of_0_1_0_says_that_the_view_is_open(old, read):
    assert NOTICE in run(old, "restore", old.state_dir.with_name("backup"), "--only", "pseudonymizer").stderr
    assert LINE in read(old).stdout


def test_a_default_mode_that_makes_no_sense_is_closed(old, read):
    read(old)
    with closing(sqlite3.connect(old.folder("pseudonymizer") / "tokens.db")) as store, store:
        store.execute("UPDATE state SET default_mode = 'opem'")
    assert UNKNOWN not in read(old).stdout


def test_a_vocabularys_path_starts_at_the_config_file(settings, tmp_path):
    text = '[policy]\nvocabulary = ["a.txt"]\n[[policy.streams]]\nmatch = { app = "x" }\nvocabulary = ["in/b.txt"]'
    policy = load(settings(text)[1]).policy
    assert (*policy.vocabulary, *policy.streams[0].vocabulary) == (f"{tmp_path}/a.txt", f"{tmp_path}/in/b.txt")


def test_a_label_named_like_a_path_setting_is_no_path(settings):
    text = '[[policy.streams]]\nmatch = { vocabulary = "x", state = "y" }'
    assert load(settings(text)[1]).policy.streams[0].match == {"vocabulary": "x", "state": "y"}


@pytest.mark.parametrize("table", ["[policy]", '[[policy.streams]]\nmatch = { app = "absent" }'])
@pytest.mark.parametrize(("content", "said"), [(None, "Cannot read"), ("", "not a vocabulary"), (LEARNED[:-5], "cut")])
def test_a_missing_or_damaged_vocabulary_stops_the_start(config, read, settings, tmp_path, table, content, said):
    if content is not None:
        (tmp_path / "words.txt").write_text(content)
    result = read(config, *settings(f'{table}\nvocabulary = ["words.txt"]'), exits=1)
    assert result.stdout == ""
    assert all(part in result.stderr for part in (said, "words.txt", "logcloak learn"))


def test_a_command_that_scrubs_no_logs_needs_no_vocabulary(config, settings):
    run(config, "scrub", stdin="mail to jo@example.org")
    missing = settings('[policy]\nvocabulary = ["gone.txt"]')
    assert "Erased EMAIL_" in run(config, "erase", "jo@example.org", "--reason", "DSR-1", *missing).stdout
    assert "loki_query" in run(config, "tools", "list", *missing).stdout


def test_the_file_cache_is_made_again_when_a_vocabulary_says_something_else(config, log, settings, tmp_path):
    def cache_with(content):
        (tmp_path / "words.txt").write_bytes(content)
        run(config, "query", '{job="file"}', "--logs", log, *settings('[policy]\nvocabulary = ["words.txt"]'))
        [cache] = (config.folder("pseudonymizer") / "cache").glob("*.db")
        return cache

    first = cache_with(LEARNED.encode())
    assert cache_with(LEARNED.replace("\n", "\r\n").encode("utf-16")) == first
    assert cache_with(LEARNED.replace("Refund", "Order").encode()) != first


def test_labels_that_were_seen_before_an_import_are_judged_anew(config):
    with open_store(config) as store:
        scrubber, labels = scrubber_for(config, store), {"job": "queue job"}
        assert scrubber.labels(labels) == labels
        known.change(store.storage, lambda _: {("NAME", "Queue Job")})
        assert marks.TOKEN.fullmatch(scrubber.labels(labels)["job"])
