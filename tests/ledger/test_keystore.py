import pytest
from msgspec.structs import replace

from logcloak.base.days import DAY
from logcloak.base.errors import ConfigError, UnavailableError
from logcloak.ledger.retention import apply_retention
from tests.support.trail import running_desk
from tests.support.vault import running_vault

POLICY = 'path "logcloak-audit/*" { capabilities = ["create", "read", "update", "delete", "list"] }'


@pytest.mark.system
def test_with_vault_the_daily_keys_are_there_alone_and_a_sealed_vault_loses_nothing(config, tmp_path):
    with running_vault(tmp_path) as vault:
        config = replace(config, keys=replace(config.keys, vault=vault.settings("monitor")))
        vault.ask("PUT", "sys/policies/acl/audit", policy=POLICY)
        vault.ask("POST", "auth/approle/role/logcloak-monitor", token_policies=["logcloak-monitor", "audit"])
        with running_desk(config) as desk:
            with pytest.raises(ConfigError, match="vault secrets enable"):
                desk.trail.daily_keys.publish(desk.clock.now)
            vault.ask("POST", "sys/mounts/logcloak-audit", type="kv")
            desk.monitor.step()
            desk.say(address="203.0.113.9")

        with running_desk(config) as desk:
            with vault.sealed(), pytest.raises(UnavailableError):
                desk.trail.catch_up()
            [record] = desk.records("logout")
            assert desk.trail.security.visitor(record["seq"], desk.clock.now).address == "203.0.113.9"
            assert not [path for path in config.state_dir.rglob("*") if path.name.startswith(("day-", "wrapping"))]
            desk.trail.ledger.deposit()
            assert {"checkpoint", "day-2026-03-10"} <= set(vault.ask("LIST", "logcloak-audit")["data"]["keys"])
            assert apply_retention(desk.trail, desk.clock.now + 7 * DAY).violations == []
            assert "day-2026-03-10" not in vault.ask("LIST", "logcloak-audit")["data"]["keys"]
            assert desk.trail.ledger.verify(0).intact
