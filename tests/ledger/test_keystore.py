import pytest
from msgspec.structs import replace

from logcloak.base.days import DAY
from logcloak.base.errors import ConfigError, UnavailableError
from logcloak.ledger.retention import apply_retention
from tests.support.trail import running_harness
from tests.support.vault import running_vault

POLICY = 'path "logcloak-audit/*" { capabilities = ["create", "read", "update", "delete", "list"] }'


@pytest.mark.system
def test_with_vault_the_daily_keys_are_there_alone_and_a_sealed_vault_loses_nothing(config, tmp_path):
    with running_vault(tmp_path) as vault:
        config = replace(config, keys=replace(config.keys, vault=vault.settings("monitor")))
        vault.ask("PUT", "sys/policies/acl/audit", policy=POLICY)
        vault.ask("POST", "auth/approle/role/logcloak-monitor", token_policies=["logcloak-monitor", "audit"])
        with running_harness(config) as harness:
            with pytest.raises(ConfigError, match="vault secrets enable"):
                harness.trail.daily_keys.publish(harness.clock.now)
            vault.ask("POST", "sys/mounts/logcloak-audit", type="kv")
            harness.monitor.step()
            harness.say(address="203.0.113.9")

        with running_harness(config) as harness:
            with vault.sealed(), pytest.raises(UnavailableError):
                harness.trail.catch_up()
            [record] = harness.records("logout")
            assert harness.trail.security.visitor(record["seq"], harness.clock.now).address == "203.0.113.9"
            assert not [path for path in config.state_dir.rglob("*") if path.name.startswith(("day-", "wrapping"))]
            harness.trail.ledger.deposit()
            assert {"checkpoint", "day-2026-03-10"} <= set(vault.ask("LIST", "logcloak-audit")["data"]["keys"])
            assert apply_retention(harness.trail, harness.clock.now + 7 * DAY).violations == []
            assert "day-2026-03-10" not in vault.ask("LIST", "logcloak-audit")["data"]["keys"]
            assert harness.trail.ledger.verify(0).intact
