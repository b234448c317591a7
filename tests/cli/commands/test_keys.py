import json

import pytest

from logcloak.base.errors import ConfigError
from logcloak.config import load
from logcloak.keys.provider import KEY_FILE
from logcloak.tokens.store import open_store
from tests.support.commands import run

ALICE = [("EMAIL", "alice@example.com")]


@pytest.fixture
def store(config):
    with open_store(config) as store:
        store.tokenize(ALICE)
        yield store


def status(config):
    facts = json.loads(run(config, "keys", "status", "--json").stdout)
    return facts["key_version"], facts["old_key_versions"], facts["rows_to_migrate"]


def test_rotate_runs_to_the_end_and_keeps_tokens(config, store, audit):
    tokens = store.find(ALICE)
    assert "old key is destroyed" in run(config, "keys", "rotate").stdout
    assert store.find(ALICE) == tokens
    assert status(config) == (2, [], 0)
    assert audit.named("key.rotated")[0]["actor"].startswith("cli:")


def test_a_timer_finishes_a_rotation_and_starts_none_early(config, store):
    run(config, "keys", "rotate", "--background")
    assert status(config) == (2, [1], 1)
    run(config, "keys", "rotate", "--if-due")
    assert status(config) == (2, [], 0)


def test_verify_exits_1_when_a_value_no_longer_leads_to_its_token(config, store):
    assert "sound" in run(config, "keys", "verify").stdout
    store.storage.database.query("UPDATE mappings SET digest = randomblob(12)")
    assert "damaged" in run(config, "keys", "verify", exits=1).stderr


def test_rewrap_moves_the_store_to_another_key(config, store, tmp_path):
    tokens = store.find(ALICE)
    (tmp_path / "new.toml").write_text('[keys]\nkey_file = "new.key"\n')
    run(config, "audit", "verify")
    run(config, "keys", "rewrap", tmp_path / "new.toml")
    (config.folder("monitor") / KEY_FILE).unlink()
    run(config, "audit", "verify", "--config", tmp_path / "new.toml")
    with open_store(load(tmp_path / "new.toml", config.state_dir)) as moved:
        assert moved.find(ALICE) == tokens
    with pytest.raises(ConfigError, match="Wrong key"):
        open_store(config)
