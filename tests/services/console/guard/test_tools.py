import json

import pytest
from msgspec.structs import replace

from logcloak.wire.pinning import REPORT, Change, Report
from tests.support.commands import run
from tests.support.console import running_site, stand_in


def report(*ids, disable=True):
    sentences = ("The parameter `<i>` was added.",)
    shared = {"tool": "loki_trace", "fingerprint": "f" * 64, "sentences": sentences, "percent": 25, "seen": 0}
    changes = [Change(id=id_, verdict="critical", disable=disable, **shared) for id_ in ids]
    return Report(pinned={"loki_trace": "a" * 64}, changes=changes, checked=0, problem=None)


def denied(site):
    site.interface.answers["/mcp"] = {}
    site.app.test_client().post("/mcp", headers=site.bearer("query"))
    return site.private.sent_to("/grant")[-1].json.get("denied_tools", [])


@pytest.fixture
def watched(config):
    with stand_in() as monitor:
        services = replace(config.services, monitor=replace(config.services.monitor, address=monitor.address))
        with running_site(replace(config, services=services)) as site:
            yield site, monitor


def test_grants_deny_a_changed_tool_until_an_admin_enables_it(watched, audit):
    site, monitor = watched
    monitor.answers[REPORT] = report("one")
    site.run_job("tool changes")
    assert denied(site) == ["loki_trace"]
    security = site.signed_in("security")
    assert "&lt;i&gt;" in security.get("/tools").text
    assert security.post("/tools/enable", data={"tool": "loki_trace"}).status_code == 403
    site.signed_in("admin", name="ada").post("/tools/enable", data={"tool": "loki_trace"})
    site.run_job("tool changes")
    assert denied(site) == []
    assert [event["actor"] for event in audit.named("tool.enabled")] == ["ada"]
    monitor.answers[REPORT] = report("two", "one")
    site.run_job("tool changes")
    assert denied(site) == ["loki_trace"]


def test_a_change_that_only_alerts_denies_nothing(watched):
    site, monitor = watched
    monitor.answers[REPORT] = report("one", disable=False)
    site.run_job("tool changes")
    assert denied(site) == []


def test_a_tool_stays_disabled_through_a_restart_with_no_monitor(config):
    run(config, "tools", "disable", "loki_query")
    with running_site(config) as site:
        assert denied(site) == ["loki_query"]
        assert "cannot be checked" in site.signed_in("admin").get("/tools").text
        rows = map(json.loads, run(config, "tools", "list", "--json").stdout.splitlines())
        assert [row["name"] for row in rows if row["status"] == "disabled"] == ["loki_query"]
        run(config, "tools", "enable", "loki_query")
        assert denied(site) == []
    assert "Name one of" in run(config, "tools", "enable", "query", exits=1).output
