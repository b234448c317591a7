import pytest
from msgspec.structs import replace

from logcloak.services.console.pages.guard import guard
from tests.support.console import PASSWORD
from tests.support.guard import PROXY, STRANGER, guarded, status

# For each limit: the nth request, and the last that each preset answers.
ABUSES = {
    "rate": (lambda n: {"path": "/"}, {"moderate": 110, "strict": 33}),
    "user agents": (lambda n: {"path": "/", "agent": f"bot/{n}"}, {"moderate": 20, "strict": 6}),
    "endpoints": (lambda n: {"path": f"/probe/{n}"}, {"moderate": 35, "strict": 13}),
    "errors": (lambda n: {"path": "/mcp", "headers": {"Authorization": f"Bearer {n}"}}, {"moderate": 29, "strict": 22}),
}


def scan(site, address=STRANGER):
    return [status(site, f"/probe/{n}", address) for n in range(32)][-1]


@pytest.mark.parametrize(("preset", "minutes"), [("moderate", 60), ("strict", 120)])
@pytest.mark.parametrize("reason", ABUSES)
def test_a_forwarded_address_is_blocked_as_the_preset_says(config, audit, preset, minutes, reason):
    request, answered = ABUSES[reason]
    with guarded(config, preset=preset, **({"error_percent": 0} if reason == "endpoints" else {})) as site:
        statuses = [status(site, **request(n)) for n in range(answered[preset] + 1)]
        assert statuses.index(403) == answered[preset]
        assert status(site, "/", "203.0.113.10") == 302
        site.clock.now += 60 * minutes - 1
        assert status(site, "/") == 403
        site.clock.now += 1
        assert status(site, "/") == 302
    assert [event["reason"] for event in audit.named("guard.suspicious")] == [reason]
    [blocked] = audit.named("guard.blocked")
    assert (blocked["cause"], blocked["minutes"], blocked["ip"]) == (reason, minutes, "203.0.113.0/24")


def test_what_lies_before_the_window_is_forgotten(config):
    with guarded(config) as site:
        for round_ in range(3):
            assert {status(site, f"/probe/{round_}/{n}", agent=f"bot/{round_}/{n}") for n in range(19)} == {404}
            site.clock.now += 15 * 60


def test_an_ipv6_machine_is_one_source_whatever_address_it_picks(config):
    with guarded(config) as site:
        assert [status(site, f"/probe/{n}", f"2001:db8:0:1::{n:x}") for n in range(32)][-1] == 403
        assert status(site, "/", "2001:db8:0:2::1") == 302


@pytest.mark.parametrize("address", ["127.0.0.1", "::1", "192.0.2.7", PROXY])
def test_no_block_catches_the_allow_list_loopback_or_the_proxy(config, audit, address):
    with guarded(config, allow=["192.0.2.0/24"]) as site:
        assert scan(site, address) == 404
    assert not audit.named("guard.suspicious")


def test_loopback_can_be_watched_too(config):
    with guarded(config, watch_loopback=True) as site:
        assert scan(site, "127.0.0.1") == 403


def test_a_block_outlives_a_restart_and_gives_way_to_the_allow_list(config):
    with guarded(config) as site:
        scan(site)
    for settings, expected in (({}, 403), ({"allow": [STRANGER]}, 302), ({"enabled": False}, 302)):
        with guarded(config, **settings) as site:
            assert status(site, "/") == expected


def test_a_clients_mistakes_and_volume_do_not_count_unless_asked(config):
    for watched in (False, True):
        with guarded(config, preset="strict", watch_signed_in=watched) as site:
            secret = site.bearer("query", f"agent-{watched}")
            statuses = {status(site, f"/loki/api/v1/index/{n}", headers=secret) for n in range(40)}
            assert statuses == ({404, 403} if watched else {404})


def test_a_program_with_one_old_secret_is_not_guessing(config):
    with guarded(config) as site:
        assert {status(site, "/mcp", headers={"Authorization": "Bearer old"}) for _ in range(60)} == {401}


def test_a_fixed_header_does_not_hide_password_guessing(config):
    with guarded(config) as site:
        page = site.visitor(STRANGER)
        page.get("/sign-in")
        page.environ_base["HTTP_AUTHORIZATION"] = site.bearer("query")["Authorization"]
        page.post("/mcp")
        statuses = [page.post("/sign-in", data={"name": f"n{n}", "password": "x"}).status_code for n in range(32)]
        assert statuses[-1] == 403


def test_health_checks_static_files_and_what_browsers_ask_by_themselves_do_not_count(config, audit):
    with guarded(config, preset="strict") as site:
        for n in range(25):
            assert status(site, "/healthz", agent=f"probe/{n}") == status(site, "/static/icon.svg") == 200
            assert status(site, "/favicon.ico" if n % 2 else f"/.well-known/oauth-protected-resource/{n}") == 404
    assert not audit.named("guard.suspicious")


def test_an_office_signs_in_from_one_address_with_many_browsers_and_some_typos(config, audit):
    with guarded(config) as site:
        for n in range(25):
            site.account(f"staff{n}", "viewer")
            page = site.visitor(STRANGER)
            page.environ_base["HTTP_USER_AGENT"] = f"browser/{n}"
            page.get("/sign-in")
            for password in ("typo", PASSWORD)[n % 2 :]:
                answer = page.post("/sign-in", data={"name": f"staff{n}", "password": password})
            assert answer.status_code == 303
            site.clock.now += 3
    assert not audit.named("guard.suspicious")


def test_a_stranger_in_the_office_does_not_cut_off_those_at_work(config):
    with guarded(config) as site:
        working, unused = site.bearer("query", "working"), site.bearer("query")
        page = site.visitor(STRANGER)
        page.get(site.link("viewer"))
        assert status(site, "/mcp", headers=working) == 200
        assert scan(site) == 403
        assert status(site, "/mcp", headers=working) == page.get("/account").status_code == 200
        assert status(site, "/mcp", headers=unused) == 403
        site.components.clients.delete("working")
        assert [status(site, "/mcp", headers=working) for _ in range(2)] == [401, 403]


def test_with_rate_limits_off_volume_is_no_event(config):
    with guarded(replace(config, limits=replace(config.limits, requests_per_minute=0)), preset="strict") as site:
        assert {status(site, "/") for _ in range(50)} == {302}


def test_each_figure_can_be_set(config):
    with guarded(config, requests_per_minute=2, block_after=1, block_minutes=0.5) as site:
        assert [status(site, "/") for _ in range(4)] == [302, 302, 302, 403]
        site.clock.now += 30
        assert status(site, "/") == 302


def test_with_block_after_0_the_guard_only_reports(config, audit):
    with guarded(config, block_after=0) as site:
        assert scan(site) == 404
    assert len(audit.named("guard.suspicious")) == 2


def test_a_lifted_address_starts_afresh(config):
    with guarded(config) as site:
        scan(site)
        guard(site.app).blocks.lift(STRANGER)
        assert {status(site, "/missing") for _ in range(15)} == {404}
