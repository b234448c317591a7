import os
import shutil

import pytest

from logcloak.base import marks
from logcloak.base.errors import ConfigError
from logcloak.config import Config
from logcloak.keys.provider import KEY_FILE
from logcloak.ledger.checkpoints import checkpoint_path
from logcloak.storage.database import Database
from logcloak.tokens.store import open_store
from tests.support.commands import run

PEOPLE = [("USER", f"person{number}") for number in range(300)]


@pytest.fixture
def store(config):
    with open_store(config) as store:
        yield store


@pytest.fixture
def tokens(store):
    return store.tokenize(PEOPLE)


@pytest.fixture
def ledger(config):
    with Database(config.folder("monitor") / "ledger.db", "ledger", ["CREATE TABLE events (name TEXT)"]) as ledger:
        ledger.query("INSERT INTO events VALUES ('before')")
        checkpoint_path(config).parent.mkdir(exist_ok=True)
        checkpoint_path(config).write_bytes(b"before")
        yield ledger


@pytest.fixture
def backup(config, tokens, ledger, tmp_path):
    run(config, "backup", tmp_path / "backup")
    return tmp_path / "backup"


def test_a_backup_holds_the_stores_and_no_key(backup):
    files = {str(path.relative_to(backup)): path.stat().st_mode & 0o777 for path in backup.rglob("*") if path.is_file()}
    names = ["pseudonymizer/tokens.db", "pseudonymizer/manifest.json", "monitor/ledger.db", "monitor/manifest.json"]
    assert files == dict.fromkeys(names, 0o600)


def test_a_running_worker_follows_a_restore_across_a_rotation(config, store, tokens, backup):
    run(config, "keys", "rotate")
    (later,) = store.tokenize([("USER", "later")])
    run(config, "restore", backup)
    assert store.tokenize(PEOPLE) == tokens
    assert store.reveal([later]) == {}
    assert list(store.reveal(store.tokenize([("USER", "later")])).values()) == [("USER", "later")]


@pytest.mark.parametrize("live", ["sound", "damaged", "deleted"])
def test_a_restore_never_undoes_an_erasure(config, store, tokens, backup, live):
    store.erase(PEOPLE[:1])
    path = store.storage.database.path
    if live == "damaged":
        path.write_bytes(os.urandom(path.stat().st_size))
    if live == "deleted":
        path.unlink()
    run(config, "restore", backup)
    assert store.tokenize(PEOPLE) == [marks.ERASED, *tokens[1:]]
    assert store.reveal(tokens[:1]) == {}
    fresh = store.tokenize([("USER", "later")])
    with open_store(config) as restarted:
        assert restarted.find([("USER", "later")]) == fresh


def test_a_new_host_needs_the_key_and_gets_the_marker(config, tokens, backup, tmp_path):
    host = Config(state=str(tmp_path / "host"))
    assert "is missing" in run(host, "restore", backup, exits=1).stderr
    assert not list(host.state_dir.rglob("*.db"))
    shutil.copy(config.folder("pseudonymizer") / KEY_FILE, host.folder("pseudonymizer"))
    run(host, "restore", backup)
    with open_store(host) as store:
        assert store.find(PEOPLE) == tokens
    assert (host.marker, checkpoint_path(host).read_bytes()) == (config.marker, b"before")


def test_a_sound_ledger_is_rolled_back_only_on_request_and_its_checkpoint_never(config, ledger, backup, audit):
    ledger.query("INSERT INTO events VALUES ('after')")
    checkpoint_path(config).write_bytes(b"after")
    run(config, "restore", backup)
    assert len(ledger.query("SELECT * FROM events")) == 2
    run(config, "restore", backup, "--only", "monitor")
    assert len(ledger.query("SELECT * FROM events")) == 1
    assert checkpoint_path(config).read_bytes() == b"after"
    assert [event["store"] for event in audit.named("backup.restored")] == [
        "pseudonymizer/tokens.db",
        "monitor/ledger.db",
    ]


def test_one_harmed_file_stops_the_whole_restore(config, store, backup):
    later = store.tokenize([("USER", "later")])
    os.truncate(backup / "monitor" / "ledger.db", 4096)
    result = run(config, "restore", backup, "--only", "pseudonymizer", "--only", "monitor", exits=1)
    assert "has changed since" in result.stderr
    assert store.find([("USER", "later")]) == later


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [('"version": 1', '"version": 2', "newer release"), ("tokens.db", "../tokens.db", "damaged"), ("{", "", "damaged")],
)
def test_a_manifest_is_checked(config, backup, old, new, message):
    manifest = backup / "pseudonymizer" / "manifest.json"
    manifest.write_text(manifest.read_text().replace(old, new))
    assert message in run(config, "restore", backup, exits=1).stderr


def test_nothing_is_overwritten_unasked(config, backup):
    assert "--replace" in run(config, "backup", backup, exits=1).stderr
    assert "is not a backup" in run(config, "backup", config.state_dir, "--replace", exits=1).stderr
    assert "Backed up" in run(config, "backup", backup, "--replace").stdout


def test_a_damaged_store_does_not_replace_a_good_backup(config, store, tokens, backup):
    store.close()
    with store.storage.database.path.open("r+b") as file:
        file.seek(3 * 4096)
        file.write(b"\xff" * 5 * 4096)
    with pytest.raises(ConfigError, match="damaged"):
        store.find(PEOPLE)
    assert "damaged" in run(config, "backup", backup, "--replace", exits=1).stderr
    run(config, "restore", backup)
    assert store.find(PEOPLE) == tokens


@pytest.mark.system
def test_root_leaves_every_file_to_its_service(config, store, tokens, tmp_path):
    folder = config.folder("pseudonymizer")
    store.close()
    for path in [folder, *folder.iterdir()]:
        os.chown(path, 4242, 4343)
    run(config, "backup", tmp_path / "backup")
    (folder / "tokens.db").unlink()
    (folder / "erasures").unlink()
    run(config, "restore", tmp_path / "backup")
    assert store.find(PEOPLE) == tokens
    paths = [*folder.iterdir(), *(tmp_path / "backup").rglob("*")]
    assert {(path.stat().st_uid, path.stat().st_gid) for path in paths} == {(4242, 4343)}


@pytest.mark.parametrize("live", ["sound", "damaged", "deleted"])
def test_a_restore_keeps_the_known_values_imported_since(config, store, tmp_path, live):
    run(config, "known", "import", "-", stdin="Retry Later\n")
    run(config, "backup", tmp_path / "backup")
    run(config, "known", "import", "-", stdin="Queue Job\n")
    run(config, "keys", "rotate")
    path = store.storage.database.path
    store.close()
    if live == "damaged":
        path.write_bytes(os.urandom(path.stat().st_size))
    if live == "deleted":
        path.unlink()
    assert "Kept 1 known value" in run(config, "restore", tmp_path / "backup").stdout
    assert run(config, "scrub", stdin="queue job\nretry later\n").stdout.count("NAME_") == 2


def test_a_restore_says_so_if_the_later_known_values_are_lost(config, store, backup):
    run(config, "known", "import", "-", stdin="Queue Job\n")
    store.close()
    for name in ("tokens.db", "known-values"):
        store.storage.database.path.with_name(name).write_bytes(os.urandom(8192))
    assert "Import them again" in run(config, "restore", backup).stderr


def test_a_restore_says_what_to_repeat_if_the_whole_folder_was_lost(config, store, backup):
    assert "Repeat" not in run(config, "restore", backup).stderr
    store.close()
    for path in config.folder("pseudonymizer").iterdir():
        if path.name != KEY_FILE:
            path.unlink()
    assert "there was one" in run(config, "scrub", stdin="hello\n", exits=1).stderr
    warnings = run(config, "restore", backup).stderr
    assert "Repeat any import" in warnings
    assert "Repeat any erasure" in warnings


def test_a_list_brought_to_a_host_that_already_has_a_store_is_kept(config, backup, tmp_path):
    run(config, "known", "import", "-", stdin="Queue Job\n")
    host = Config(state=str(tmp_path / "host"))
    shutil.copy(config.folder("pseudonymizer") / KEY_FILE, host.folder("pseudonymizer"))
    run(host, "known", "import", "-", stdin="Retry Later\n")
    shutil.copy(config.folder("pseudonymizer") / "known-values", host.folder("pseudonymizer"))
    assert "Kept 2 known value" in run(host, "restore", backup).stdout
    assert run(host, "scrub", stdin="queue job\nretry later\n").stdout.count("NAME_") == 2


def test_a_manifest_nested_too_deeply_is_refused(config, backup):
    (backup / "pseudonymizer" / "manifest.json").write_text('{"a":' + "[" * 100_000)
    assert "is damaged" in run(config, "restore", backup, exits=1).stderr
