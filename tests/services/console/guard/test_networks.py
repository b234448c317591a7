from ipaddress import ip_address

import pytest

from logcloak.base.errors import ConfigError
from logcloak.services.console.guard.networks import networks_of, read_list


def read(tmp_path, data):
    (tmp_path / "list").write_bytes(data.encode() if isinstance(data, str) else data)
    return read_list(tmp_path / "list")


@pytest.mark.parametrize(
    "text",
    [
        "192.0.2.7",
        "  192.0.2.7\t# was 192.0.2.99",
        "192.0.2.0/28 ; SBL1",
        "192.0.2.5/28",
        "ip,port\n192.0.2.7,80",
        "192.0.2.7:8080",
        "socks5://user:secret@192.0.2.7:1080",
        "192.000.002.007",
        "192.0.2.1 - 192.0.2.20",
        "192.0.2.7 - seen in March",
        '"192.0.2.7","Bücher GmbH",2026-03-01',
        '[\n  "198.51.100.1", "192.0.2.7"\n]',
        "::ffff:192.0.2.7",
        "ExitNode 0011BD\nPublished 2026-03-01 10:00:00\nExitAddress 192.0.2.7 2026-03-01 11:00:00",
        "; 192.0.2.99\n// 192.0.2.99\n\n192.0.2.7",
    ],
)
def test_lists_are_read_as_they_are_published(tmp_path, text):
    networks, warning = read(tmp_path, text)
    assert ip_address("192.0.2.7") in networks
    assert ip_address("192.0.2.99") not in networks
    assert warning is None


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "latin-1"])
def test_lists_are_read_as_people_save_them(tmp_path, encoding, end):
    networks, warning = read(tmp_path, end.join(("192.0.2.7", "# café", "[2001:0db8::0001]:443")).encode(encoding))
    assert (networks.entries, warning) == (2, None)
    assert ip_address("2001:db8::1") in networks


def test_lines_that_hold_no_address_are_reported(tmp_path):
    networks, warning = read(tmp_path, "192.0.2.7\n192.0.2.300\n192.0.2.1-20\n")
    assert networks.entries == 1
    assert "skipped: 2, from line 2" in warning
    with pytest.raises(ConfigError, match="holds no address"):
        read(tmp_path, "<html>Not found</html>")
    assert read(tmp_path, "# none today\n")[0].entries == 0


def test_overlapping_networks_and_the_two_families_stay_exact():
    networks = networks_of(["10.0.0.0/8", "10.1.0.0/16", "::/120"])
    inside = [
        text for text in ("9.255.255.255", "10.2.0.0", "11.0.0.0", "0.0.0.1", "::1") if ip_address(text) in networks
    ]
    assert inside == ["10.2.0.0", "::1"]
