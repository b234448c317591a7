import hashlib
import json
import os
from types import SimpleNamespace

import pytest

from logcloak.services.monitor.features.host import FILE_SECONDS, read_drops
from tests.support.watch import watching


@pytest.fixture
def host(config, tmp_path):
    (units := tmp_path / "units").mkdir()
    (unit := units / "a.conf").write_text("safe")
    manifest = tmp_path / "manifest.json"

    def deploy():
        files = {str(unit): hashlib.sha256(unit.read_bytes()).hexdigest()}
        manifest.write_text(json.dumps({"version": 1, "release": "r", "files": files, "folders": [str(units)]}))

    def changes(seconds=FILE_SECONDS):
        watch.wait(seconds)
        return [(alert["target"].rpartition("/")[2], alert["evidence"]["change"]) for alert in watch.messages()]

    deploy()
    with watching(config, detection={"manifest_file": str(manifest)}) as watch:
        assert changes() == []
        yield SimpleNamespace(watch=watch, unit=unit, manifest=manifest, deploy=deploy, changes=changes)


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (lambda host: host.unit.write_text("unsafe"), ("a.conf", "modified")),
        (lambda host: host.unit.unlink(), ("a.conf", "removed")),
        (lambda host: host.unit.with_name("b.conf").write_text(""), ("b.conf", "added")),
        (lambda host: host.manifest.unlink(), ("manifest.json", "removed")),
        (lambda host: host.manifest.write_text("{"), ("manifest.json", "unreadable")),
    ],
)
def test_a_change_outside_a_deployment_alerts_once(host, edit, expected):
    edit(host)
    assert host.changes() == host.changes(7200) == [expected]


def test_a_deployment_raises_nothing_and_a_flag_left_behind_hides_nothing(host):
    (flag := host.manifest.with_name("deploying")).touch()
    os.utime(flag, (host.watch.harness.clock.now,) * 2)
    host.unit.write_text("new")
    assert host.changes() == []
    host.deploy()
    assert host.changes(1800) == []
    host.unit.write_text("unsafe")
    assert host.changes() == [("a.conf", "modified")]


def test_only_the_firewalls_own_unit_can_report_a_packet(host):
    drop = json.dumps({"service": "relay", "direction": "out", "protocol": "tcp", "address": "192.0.2.7", "port": 443})
    units = ("logcloak@relay.service", "logcloak-drops@sandbox.service", "logcloak-drops@sandbox.service")
    entries = [{"_SYSTEMD_UNIT": unit, "MESSAGE": drop.encode(), "__CURSOR": str(n)} for n, unit in enumerate(units)]
    journal = SimpleNamespace(after=lambda cursor: entries[int(cursor or -1) + 1 :])
    for _ in range(2):
        read_drops(host.watch.harness.monitor, journal, "drops", host.watch.harness.clock.now)
    [alert] = host.watch.messages()
    assert (alert["rule"], alert["findings"], alert["evidence"]["count"]) == ("sandbox_packet", 1, 2)
    assert "192.0.2" not in str(host.watch.harness.records())
