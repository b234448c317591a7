import pytest
from msgspec.structs import replace

from logcloak.base.errors import ConfigError
from logcloak.config.keys import Keys
from logcloak.keys.provider import KEY_FILE, provider_for

KEY = bytes(range(32))


@pytest.fixture
def wrapped(config):
    return provider_for(config, "pseudonymizer").wrap(KEY)


@pytest.fixture
def key_file(config, wrapped):
    return config.folder("pseudonymizer") / KEY_FILE


def test_the_default_is_a_private_key_file(config, wrapped, key_file):
    assert key_file.stat().st_mode & 0o777 == 0o600
    assert provider_for(config, "pseudonymizer").unwrap(wrapped) == KEY


def test_a_missing_key_file_is_not_made_again(config, wrapped, key_file):
    key_file.unlink()
    with pytest.raises(ConfigError, match="is missing"):
        provider_for(config, "pseudonymizer").unwrap(wrapped)
    assert not key_file.exists()


def test_the_right_key_works_after_a_wrong_one_with_no_restart(config, wrapped, key_file):
    provider, right = provider_for(config, "pseudonymizer"), key_file.read_text()
    key_file.write_text("0" * 64)
    with pytest.raises(ConfigError, match="Wrong key"):
        provider.unwrap(wrapped)
    key_file.write_text(right, encoding="utf-16", newline="\r\n")
    assert provider.unwrap(wrapped) == KEY


def test_a_key_file_that_others_can_read_is_refused(config, wrapped, key_file):
    key_file.chmod(0o644)
    with pytest.raises(ConfigError, match="chmod 600"):
        provider_for(config, "pseudonymizer").unwrap(wrapped)


def test_a_named_key_file_is_per_service(config, tmp_path):
    provider_for(replace(config, keys=Keys(key_file=f"{tmp_path}/{{service}}.key")), "monitor").wrap(KEY)
    assert (tmp_path / "monitor.key").is_file()


def test_a_key_in_the_environment_leaves_no_file(config, monkeypatch):
    monkeypatch.setenv("PSEUDONYMIZATION_KEY", "correct horse battery staple")
    wrapped = provider_for(config, "pseudonymizer").wrap(KEY)
    assert provider_for(config, "pseudonymizer").unwrap(wrapped) == KEY
    assert not list(config.folder("pseudonymizer").iterdir())
    with pytest.raises(ConfigError, match="Wrong key"):
        provider_for(config, "monitor").unwrap(wrapped)


def test_a_short_key_is_refused(config, monkeypatch):
    monkeypatch.setenv("PSEUDONYMIZATION_KEY", "hunter2")
    with pytest.raises(ConfigError, match="openssl rand"):
        provider_for(config, "pseudonymizer").wrap(KEY)


def test_a_change_of_provider_is_named(config, wrapped, monkeypatch):
    monkeypatch.setenv("PSEUDONYMIZATION_KEY", "correct horse battery staple")
    with pytest.raises(ConfigError, match=r"made with a key file.*now set to use PSEUDONYMIZATION_KEY"):
        provider_for(config, "pseudonymizer").unwrap(wrapped)
