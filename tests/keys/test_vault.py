import socket

import pytest
from msgspec.structs import replace

from logcloak.base.errors import ConfigError, NotFoundError, UnavailableError
from logcloak.config.keys import Keys, Vault
from logcloak.keys.provider import provider_for
from logcloak.keys.vault import VaultSession
from tests.support.timing import Clock
from tests.support.vault import running_vault

KEY = bytes(range(32))


@pytest.fixture(scope="module")
def vault(tmp_path_factory):
    with running_vault(tmp_path_factory.mktemp("vault")) as server:
        yield server


@pytest.fixture
def deployed(config, vault):
    return replace(config, keys=Keys(vault=vault.settings("pseudonymizer", "monitor")))


def changed(config, **settings):
    return replace(config, keys=Keys(vault=replace(config.keys.vault, **settings)))


def own_token(client):
    return client.auth.token.lookup_self()["data"]


def test_transit_wraps_and_unwraps(deployed):
    wrapped = provider_for(deployed, "pseudonymizer").wrap(KEY)
    assert wrapped.startswith("vault:v")
    assert provider_for(deployed, "pseudonymizer").unwrap(wrapped) == KEY


def test_one_service_cannot_unwrap_the_keys_of_another(deployed):
    wrapped = provider_for(deployed, "pseudonymizer").wrap(KEY)
    with pytest.raises(ConfigError, match="Wrong key"):
        provider_for(deployed, "monitor").unwrap(wrapped)
    with pytest.raises(ConfigError, match="denied the monitor access to transit/decrypt/logcloak-pseudonymizer"):
        provider_for(changed(deployed, transit_key="logcloak-pseudonymizer"), "monitor").unwrap(wrapped)


def test_a_sealed_vault_is_named_and_the_next_call_tries_again(deployed, vault):
    provider = provider_for(deployed, "pseudonymizer")
    with vault.sealed(), pytest.raises(UnavailableError, match="sealed"):
        provider.wrap(KEY)
    assert provider.unwrap(provider.wrap(KEY)) == KEY


def test_an_unreachable_vault_is_named(deployed):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        provider = provider_for(changed(deployed, url=f"http://127.0.0.1:{deaf.getsockname()[1]}"), "monitor")
        with pytest.raises(UnavailableError, match="cannot be reached"):
            provider.wrap(KEY)


def test_a_token_is_renewed_at_half_its_life(config, deployed, vault, monkeypatch):
    monkeypatch.setenv("VAULT_TOKEN", vault.ask("POST", "auth/token/create", ttl="1h")["auth"]["client_token"])
    clock = Clock(0)
    session = VaultSession(replace(config, keys=Keys(vault=Vault(url=vault.url))), "monitor", clock)
    assert "last_renewal" not in session.call(own_token)
    clock.now = 1801
    session.keep_alive()
    assert "last_renewal" in session.call(own_token)


def test_approle_logs_in_again_when_its_token_is_gone(deployed, vault):
    session = VaultSession(deployed, "monitor")
    first = session.call(own_token)["accessor"]
    vault.ask("POST", "auth/token/revoke-accessor", accessor=first)
    assert session.call(own_token)["accessor"] != first


def test_a_wrong_secret_id_is_named(deployed, vault):
    (vault.folder / "monitor.secret").write_text("stale")
    with pytest.raises(ConfigError, match="refused the AppRole login of the monitor"):
        provider_for(deployed, "monitor").wrap(KEY)


def test_a_session_reads_and_writes_its_own_secrets(deployed):
    session, path = VaultSession(deployed, "monitor"), "secret/data/logcloak/monitor/day"
    with pytest.raises(NotFoundError):
        session.call(lambda client: client.adapter.get(f"/v1/{path}"))
    session.call(lambda client: client.write_data(path, data={"data": {"key": "k"}}))
    assert session.call(lambda client: client.read(path))["data"]["data"] == {"key": "k"}


def test_a_proxy_in_the_environment_never_sees_plain_http_to_vault(deployed, monkeypatch):
    with socket.socket() as proxy:
        # Bound and not listening, so a call through it would fail.
        proxy.bind(("127.0.0.1", 0))
        monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{proxy.getsockname()[1]}")
        assert deployed.keys.vault.url.startswith("http:")
        assert provider_for(deployed, "pseudonymizer").wrap(KEY).startswith("vault:v")
