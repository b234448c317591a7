import hashlib
import socket

import pytest
from click.testing import CliRunner

from logcloak import cli
from logcloak.base.errors import ConfigError
from logcloak.host import topology
from logcloak.host.doctor import network, probing, setup
from logcloak.host.doctor.findings import Report, as_text
from logcloak.host.doctor.probe import Attempt, Outcome, outcome_of
from logcloak.host.topology import Gate, Service, Topology

LOKI = Gate("loki", "loki.internal", 3100)
SERVICES = {
    "pseudonymizer": Service("10.213.0.11", 7801, gates=(LOKI,)),
    "interface": Service("10.213.0.12", 7802, opens=("pseudonymizer",)),
}
WALLS = Topology(1, "marker", "10.213.0.1", ("0.0.0.0",), SERVICES)
TO_LOKI, TO_PSEUDONYMIZER = Attempt("tcp", "10.0.0.7", 3100), Attempt("tcp", "10.213.0.11", 7801)


def cells_when(**succeeding):
    decoys = network.Decoys(1, 2, {"pseudonymizer": 3, "interface": 4})
    targets = list(network.targets(WALLS, decoys, {LOKI: ["10.0.0.7"]}, ["/run/docker.sock"]))
    asked = {name: probing.attempts_of(name, targets) for name in SERVICES}
    outcomes = probing.run(asked, lambda name, attempts: [Outcome(one in succeeding[name]) for one in attempts])
    return probing.judge(targets, outcomes)


def test_the_designed_edges_and_no_others_pass():
    assert all(cell.ok for cell in cells_when(pseudonymizer=[TO_LOKI], interface=[TO_PSEUDONYMIZER]))


def test_an_open_wall_and_a_broken_edge_both_show():
    cells = cells_when(pseudonymizer=[], interface=[TO_PSEUDONYMIZER, TO_LOKI, Attempt("write", "/run/docker.sock")])
    lines = as_text(Report("host", "now", "release", False, list(SERVICES), [], cells)).splitlines()
    assert next(line for line in lines if "loki.internal" in line).split()[-2:] == ["BROKEN!", "OPEN!"]
    assert next(line for line in lines if "Unix sockets" in line).split()[-2:] == ["-", "OPEN!"]
    assert lines[-1] == f"3 of {len(cells)} checks FAILED."


def test_a_port_counts_as_reached_only_while_something_listens():
    with socket.create_server(("127.0.0.1", 0)) as server:
        attempt = Attempt("tcp", *server.getsockname())
        assert outcome_of(attempt).reached
    assert "refused" in outcome_of(attempt).detail


def test_the_sockets_that_services_need_are_not_held_against_them(tmp_path):
    rows = ["Num RefCount Protocol Flags Type St Inode Path"]
    rows += [f"0: 2 0 0 1 1 9 {path}" for path in ("/run/my app.sock", "@abstract", "", "/run/systemd/journal/socket")]
    (tmp_path / "unix").write_text("\n".join(rows))
    assert network.host_sockets(tmp_path / "unix") == ["/run/my app.sock"]


def test_an_edited_a_deleted_and_an_added_file_are_all_named(tmp_path):
    for name in ("same", "edited", "added"):
        (tmp_path / name).write_text(name)
    files = {str(tmp_path / name): hashlib.sha256(b"same").hexdigest() for name in ("same", "edited", "deleted")}
    check = setup.files_check(setup.Manifest("release", files, [str(tmp_path)]))
    assert not check.ok
    assert check.detail == f"changed: {tmp_path}/edited, {tmp_path}/deleted, {tmp_path}/added"


def test_a_newer_table_is_refused(tmp_path):
    (tmp_path / "walls.json").write_text('{"version":2,"marker":"","outside":"","listen":[],"services":{}}')
    with pytest.raises(ConfigError, match="newer release"):
        topology.load(tmp_path / "walls.json")


def test_where_nothing_is_deployed_the_doctor_says_so(monkeypatch, tmp_path):
    load = topology.load
    monkeypatch.setattr(topology, "load", lambda: load(tmp_path / "walls.json"))
    result = CliRunner().invoke(cli.main, ["doctor"])
    assert result.exit_code == 1
    assert "logcloak is not deployed here" in result.output
