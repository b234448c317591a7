import msgspec
import pytest

from logcloak.base.errors import ConfigError
from logcloak.config.guard import Guard
from logcloak.services.console.pages.guard import guard
from tests.support.countries import write_countries
from tests.support.guard import STRANGER, guarded, status

COUNTRIES = {"203.0.113.0/24": "KP", "198.51.100.0/24": "DE", "2001:db8::/32": {"country_code": "kp"}}


def refused(site, *addresses, **request):
    return [address for address in addresses if status(site, address=address, **{"path": "/", **request}) == 403]


def test_the_narrower_of_allow_and_deny_wins(config):
    with guarded(config, allow=["10.0.0.0/8"], deny=["0.0.0.0/0", "10.1.2.3", "2001:db8::/32"]) as site:
        addresses = (STRANGER, "10.1.2.3", "2001:db8::1", "::ffff:203.0.113.9")
        assert refused(site, *addresses, "10.1.2.4", "2001:db9::1") == list(addresses)


def test_a_stranger_cannot_claim_an_allowed_address(config):
    with guarded(config, allow=["192.0.2.1"], deny=[STRANGER]) as site:
        assert site.visitor(STRANGER).get("/", headers={"X-Forwarded-For": "192.0.2.1"}).status_code == 403
        assert status(site, address=f"192.0.2.1, {STRANGER}") == 403


def test_a_denied_country_is_refused_and_recorded(config, tmp_path, audit):
    with guarded(config, country_file=write_countries(tmp_path / "c.mmdb", COUNTRIES), deny_countries=["kp"]) as site:
        assert refused(site, STRANGER, STRANGER, "2001:db8::1", "198.51.100.1", "192.0.2.1") == [
            *(STRANGER, STRANGER, "2001:db8::1")
        ]
    assert [event["country"] for event in audit.named("console.request")] == ["KP", "KP", "KP", "DE", None]
    assert [event["reason"] for event in audit.named("guard.refused")] == ["country", "country"]


def test_allowed_countries_shut_out_the_unknown_but_not_ones_own_network(config, tmp_path):
    file = write_countries(tmp_path / "c.mmdb", {"198.51.100.0/24": "DE", "203.0.113.0/24": "KP"}, ip_version=4)
    with guarded(config, country_file=file, allow_countries=["DE"]) as site:
        outside = [STRANGER, "192.0.2.1", "2001:db8::1"]
        assert refused(site, *outside, "198.51.100.1", "10.0.0.5", "127.0.0.1", "fd00::1") == outside


@pytest.mark.parametrize(("preset", "expected"), [("moderate", [3]), ("strict", [1, 2, 3])])
def test_each_preset_refuses_its_lists_and_notes_the_others(config, tmp_path, audit, preset, expected):
    files = {}
    for n, name in enumerate(("tor", "vpn", "proxy"), 1):
        (tmp_path / name).write_text(f"192.0.2.{n}\n10.0.0.0/8\n")
        files[f"{name}_files"] = [str(tmp_path / name)]
    with guarded(config, preset=preset, **files) as site:
        assert refused(site, *(f"192.0.2.{n}" for n in range(1, 5)), "10.0.0.5") == [f"192.0.2.{n}" for n in expected]
    assert [event["reputation"] for event in audit.named("console.request")][:4] == [["tor"], ["vpn"], ["proxy"], []]


def test_files_are_read_again_and_a_bad_version_leaves_the_last_good_one(config, tmp_path):
    proxies, countries = tmp_path / "proxies.txt", tmp_path / "c.mmdb"
    proxies.write_text("192.0.2.1")
    write_countries(countries, COUNTRIES)
    addresses = ("192.0.2.1", "192.0.2.22", STRANGER, "198.51.100.1")
    with guarded(config, proxy_files=[str(proxies)], country_file=str(countries), deny_countries=["KP"]) as site:
        origins = guard(site.app).origins
        assert refused(site, *addresses) == ["192.0.2.1", STRANGER]
        proxies.write_text("192.0.2.22")
        write_countries(countries, {"198.51.100.0/24": "KP"})
        origins.refresh()
        assert refused(site, *addresses) == ["192.0.2.22", "198.51.100.1"]
        proxies.write_text("<html>Too many requests</html>")
        countries.write_bytes(b"")
        origins.refresh()
        assert refused(site, *addresses) == ["192.0.2.22", "198.51.100.1"]
        assert site.signed_in("security").get("/guard").text.count("last good version stays in force") == 2


@pytest.mark.parametrize(("content", "still_refused"), [("", True), ("\n", True), ("# none today\n", False)])
def test_a_download_that_left_nothing_does_not_empty_a_list(config, tmp_path, content, still_refused):
    (proxies := tmp_path / "proxies.txt").write_text(STRANGER)
    with guarded(config, proxy_files=[str(proxies)]) as site:
        proxies.write_text(content)
        guard(site.app).origins.refresh()
        assert bool(refused(site, STRANGER)) == still_refused
        assert ("stays in force" in site.signed_in("security").get("/guard").text) == still_refused


def test_a_list_that_is_empty_at_the_start_is_reported(config, tmp_path):
    (proxies := tmp_path / "proxies.txt").touch()
    with guarded(config, proxy_files=[str(proxies)]) as site:
        assert "is empty" in site.signed_in("security").get("/guard").text


@pytest.mark.parametrize("content", [None, b"", b"\x1f\x8b not a database"])
def test_a_bad_country_file_stops_the_start_and_is_named(config, tmp_path, content):
    if content is not None:
        (tmp_path / "c.mmdb").write_bytes(content)
    with pytest.raises(ConfigError, match=r"c\.mmdb"), guarded(config, country_file=str(tmp_path / "c.mmdb")):
        pass


def test_the_operators_rules_apply_in_order(config):
    rules = [
        {"name": "uptime", "action": "allow", "user_agents": ["uptime*"], "methods": ["head"]},
        {"name": "admin-pages", "routes": ["/clients*"], "except_networks": ["192.0.2.0/24"]},
        {"name": "scanners", "action": "block", "user_agents": ["*sqlmap*"]},
        {"name": "old-api", "action": "count", "routes": ["/"], "networks": ["198.51.100.0/24"]},
    ]
    with guarded(config, rules=rules, block_after=2) as site:
        assert refused(site, STRANGER, "192.0.2.1", path="/clients") == [STRANGER]
        assert status(site, "/clients", method="HEAD", agent="Uptime/2") == 302
        assert [status(site, "/", agent=agent) for agent in ("curl", "SQLMap/1.7", "curl")] == [302, 403, 403]
        assert [status(site, "/", "198.51.100.1") for _ in range(3)] == [302, 302, 403]
        assert {block.cause for block in guard(site.app).blocks.active()} == {"rule scanners", "rule old-api"}


@pytest.mark.parametrize(
    ("condition", "sent", "applies"),
    [
        ({"methods": ["trace"]}, {"method": "TRACE"}, True),
        ({"methods": ["TRACE"]}, {"method": "PROPFIND"}, False),
        ({"methods": ["GET"]}, {"method": "HEAD"}, True),
        ({"methods": ["HEAD"]}, {"method": "GET"}, False),
        ({"routes": ["/mcp"]}, {"path": "/mcp/"}, True),
        ({"routes": ["/mcp/"]}, {"path": "/mcp"}, True),
        ({"routes": ["/mcp/*"]}, {"path": "/mcp"}, False),
        ({"routes": ["/loki/api/v1/query"]}, {"path": "/loki/api//v1/query"}, True),
        ({"user_agents": ["*[bot]"]}, {"agent": "tidy[bot]"}, True),
        ({"user_agents": ["*[bot]*"]}, {"agent": "Firefox/140"}, False),
    ],
)
def test_a_rule_applies_to_what_it_names_however_that_is_spelled(config, condition, sent, applies):
    with guarded(config, rules=[{"name": "one", **condition}]) as site:
        assert bool(refused(site, STRANGER, **sent)) == applies


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"allow": ["office"]}, "allow takes addresses"),
        ({"deny_countries": ["DE"]}, "need country_file"),
        ({"country_file": "c", "allow_countries": ["UK"]}, "GB"),
        ({"blocked_lists": ["tor"]}, "tor_files"),
        ({"rules": [{"name": "all"}]}, "needs a condition"),
        ({"rules": [{"name": "a", "routes": ["admin"]}]}, "start with /"),
        ({"block_minutes": 20_000}, "10080"),
    ],
)
def test_a_setting_that_could_not_work_is_refused(settings, message):
    with pytest.raises(msgspec.ValidationError, match=message):
        msgspec.convert(settings, Guard)
