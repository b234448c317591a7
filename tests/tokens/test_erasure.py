import shutil

import pytest

from logcloak.base import marks
from logcloak.base.errors import ConfigError
from logcloak.tokens import rotation
from logcloak.tokens.erasure_log import LOG_FILE
from logcloak.tokens.store import open_store


def test_an_erasure_reaches_every_worker_at_once(store, other, people):
    tokens, generation = other.tokenize(people), other.generation()
    store.erase(people[:1])
    assert other.generation() != generation
    assert other.tokenize(people) == [marks.ERASED, *tokens[1:]]
    assert other.reveal(tokens[:1]) == {}
    assert other.find(people[:1]) == [None]


def test_a_value_can_be_erased_before_it_is_seen(store, people):
    store.erase(people[:1])
    assert store.tokenize(people[:1]) == [marks.ERASED]


def test_a_row_under_an_old_key_is_erased_too(store, clock, people):
    tokens = store.tokenize(people)
    rotation.rotate(store.storage, clock.now)
    store.erase(people[:1])
    assert store.reveal(tokens[:1]) == {}


def test_the_row_and_the_cached_files_leave_the_disk(config, store, other, people, on_disk):
    (token,) = other.tokenize(people[:1])
    ((digest, sealed),) = store.storage.database.query("SELECT digest, sealed FROM mappings")
    cache = config.folder("pseudonymizer") / "cache" / "file"
    cache.mkdir(parents=True)
    (cache / "lines").write_text(token)
    store.erase(people[:1])
    assert not any(trace in on_disk() for trace in (digest, sealed, token.encode(), bytes.fromhex(token[-12:])))


def test_an_old_file_copied_back_by_hand_does_not_undo_it(config, store, people, tmp_path):
    tokens, path = store.tokenize(people), store.storage.database.path
    store.close()
    shutil.copy(path, tmp_path / "old.db")
    with open_store(config) as later:
        later.erase(people[:1])
    shutil.copy(tmp_path / "old.db", path)
    with open_store(config) as rolled_back:
        assert list(rolled_back.reveal(tokens)) == tokens[1:]
        assert rolled_back.tokenize(people[:1]) == [marks.ERASED]


def test_a_line_cut_short_does_not_spoil_the_next(config, store, people):
    with (config.folder("pseudonymizer") / LOG_FILE).open("a") as log:
        log.write("\n0123456789abcdef 0123")
    store.erase(people[:1])
    store.storage.database.query("DELETE FROM tombstones")
    with open_store(config) as reopened:
        assert reopened.tokenize(people[:1]) == [marks.ERASED]


def test_a_log_from_a_newer_release_is_refused(config, store):
    (config.folder("pseudonymizer") / LOG_FILE).write_text("logcloak erasures 2")
    with pytest.raises(ConfigError, match="newer release"):
        open_store(config)
