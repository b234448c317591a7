import socket

import pytest

from logcloak.host import names
from logcloak.host.topology import Gate, Service, Topology

LOKI = Gate("loki", "loki.internal", 3100)
WALLS = Topology(
    1, "marker", "10.213.0.1", ("0.0.0.0",), {"pseudonymizer": Service("10.213.0.11", 7801, gates=(LOKI,))}
)


@pytest.fixture
def refresh(tmp_path):
    def with_addresses(*addresses):
        said = []
        return names.refresh(WALLS, tmp_path, lambda gate: list(addresses), said.append), said

    return with_addresses


def test_a_name_becomes_a_set_and_hosts_files(refresh, tmp_path):
    assert refresh("10.0.0.9", "10.0.0.2")[0] == ["pseudonymizer"]
    assert "to_loki { 10.0.0.2, 10.0.0.9 }" in (tmp_path / "pseudonymizer.nft").read_text()
    assert names.addresses_of("pseudonymizer", LOKI, tmp_path) == ["10.0.0.9", "10.0.0.2"]
    assert names.addresses_of("pseudonymizer-loki", LOKI, tmp_path) == ["10.0.0.9"]


def test_the_same_addresses_in_another_order_reload_nothing(refresh):
    refresh("10.0.0.1", "10.0.0.2")
    assert refresh("10.0.0.2", "10.0.0.1") == ([], [])


def test_a_mounted_hosts_file_loses_an_address_that_went_away(refresh, tmp_path):
    refresh("10.0.0.100", "10.0.0.200")
    with (tmp_path / "pseudonymizer.hosts").open() as mounted:
        assert refresh("10.0.0.1")[0] == ["pseudonymizer"]
        assert mounted.read().split() == ["10.0.0.1", "loki.internal", "127.0.0.1", "localhost"]
    assert refresh("10.0.0.1")[0] == []


def test_a_name_that_fails_keeps_its_addresses_and_says_so(refresh, tmp_path):
    refresh("10.0.0.1")
    assert refresh() == ([], ["loki.internal has no IPv4 address. The pseudonymizer keeps the 1 that it had."])
    assert names.addresses_of("pseudonymizer", LOKI, tmp_path) == ["10.0.0.1"]


def test_a_name_that_never_resolved_opens_nothing(refresh, tmp_path):
    refresh()
    assert "add element" not in (tmp_path / "pseudonymizer.nft").read_text()


def test_an_address_that_answers_goes_first(monkeypatch):
    real = socket.getaddrinfo

    def two_addresses(host, *rest, **options):
        hosts = ("127.0.0.2", "127.0.0.3") if host == "loki.internal" else (host,)
        return [info for one in hosts for info in real(one, *rest, **options)]

    monkeypatch.setattr(socket, "getaddrinfo", two_addresses)
    with socket.create_server(("127.0.0.3", 0)) as server:
        assert names.look_up(Gate("loki", "loki.internal", server.getsockname()[1])) == ["127.0.0.3", "127.0.0.2"]
