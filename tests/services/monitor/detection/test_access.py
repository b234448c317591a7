import pytest
from msgspec.structs import replace

from logcloak.config.detection import RULES
from logcloak.events.catalogue.ask import AgentToolDenied
from logcloak.events.catalogue.console import BearerMismatch, ForgeryRefused, RateLimitHit, RoleChanged, RoleDenied
from logcloak.events.catalogue.detection import PacketsDropped
from logcloak.events.catalogue.interface import ToolRefused
from logcloak.events.catalogue.relay import RelayRefused
from logcloak.events.catalogue.trail import AccessDenied, LedgerTampered, RetentionViolation
from logcloak.events.catalogue.view import PrivateRouteRefused, Revealed, ToolDenied
from logcloak.services.monitor.detection.kinds import KINDS
from tests.support.watch import ATTACKER, REQUEST

PROMOTION = RoleChanged(subject="ana", roles=("admin", "security"), previous=("admin",), cause="edited")
DENIAL = RoleDenied(method="GET", route="/people", roles=("viewer",), needed=("admin",))
DROP = PacketsDropped(wall="sandbox", direction="out", protocol="tcp", port=443, count=1)


def test_the_config_knows_every_rule():
    assert sorted(RULES) == sorted(KINDS)


@pytest.mark.parametrize(
    ("event", "times", "rule", "severity"),
    [
        (PROMOTION, 1, "privilege_escalation", "critical"),
        (PrivateRouteRefused(route="/reveal"), 1, "bypass", "critical"),
        (ToolDenied(tool="loki_query", reason="false_grant"), 1, "bypass", "critical"),
        (ToolRefused(reason="no_grant", via="mcp"), 1, "bypass", "critical"),
        (RelayRefused(reason="not_console"), 1, "bypass", "critical"),
        (AgentToolDenied(tool="Bash"), 1, "denied_tools", "error"),
        (AccessDenied(path="/events", needs=("security",)), 1, "bypass", "critical"),
        (BearerMismatch(route="/ask", scope="query", needed=("ask",)), 1, "access_probing", "error"),
        (BearerMismatch(route="/mcp", scope="ask", needed=("query",)), 5, "access_probing", "error"),
        (ToolDenied(tool="loki_query", reason="tool_disabled"), 5, "denied_tools", "warning"),
        (ToolRefused(reason="route", via="loki"), 5, "denied_tools", "warning"),
        (ToolRefused(reason="unknown_tool", via="mcp", signs=("forbidden_tool",)), 1, "denied_tools", "error"),
        (ForgeryRefused(route="/mcp", reason="origin"), 20, "forged_requests", "warning"),
        (Revealed(reason="ticket", count=1, revealed=()), 15, "reveal_burst", "critical"),
        (Revealed(reason="ticket", count=50, revealed=()), 2, "reveal_burst", "critical"),
        (RateLimitHit(limit="client", allowed=600, window_seconds=60), 1, "flooding", "warning"),
        (LedgerTampered(faults=1, first="record 3"), 1, "ledger_tampered", "critical"),
        (RetentionViolation(tier="security", problem="a key is left"), 1, "retention_violation", "critical"),
        (DROP, 1, "sandbox_packet", "critical"),
        (replace(DROP, wall="relay"), 1, "dropped_packet", "warning"),
    ],
)
def test_a_rule_alerts_at_its_count_and_not_before(watch, event, times, rule, severity):
    watch.say(event, times - 1, actor="ana", address=ATTACKER)
    assert watch.messages() == []
    watch.say(event, actor="ana", address=ATTACKER)
    [alert] = watch.messages()
    assert (alert["rule"], alert["severity"]) == (rule, severity)
    assert not (alert["actor"] and alert["network"])


def test_a_role_from_another_admin_is_only_logged(watch):
    watch.say(PROMOTION, actor="root")
    assert watch.rules() == []
    assert [record["rule"] for record in watch.harness.records("finding.raised")] == ["role_granted"]


def test_reloading_one_forbidden_page_is_not_probing_and_trying_many_is(watch):
    watch.say(DENIAL, 10, actor="ana")
    assert watch.rules() == []
    for route in ("/clients", "/audit", "/reveal", "/security-tier"):
        watch.say(replace(DENIAL, route=route), actor="ana")
    assert watch.rules() == ["access_probing"]


def test_grafana_asking_for_statistics_is_nothing(watch):
    watch.say(ToolRefused(reason="route", via="loki"), 30, severity="info")
    assert watch.rules() == []


def test_a_refusal_by_the_interface_is_laid_to_the_client_that_the_console_saw(watch):
    watch.say(ToolRefused(reason="bad_arguments", via="mcp", signs=("command",)), request_id="r1")
    watch.agent(REQUEST, request_id="r1", address=ATTACKER)
    assert [(alert["rule"], alert["actor"]) for alert in watch.messages()] == [("injection", "client:bot")]


def test_a_refusal_that_no_request_claims_is_still_judged(watch):
    watch.say(ToolRefused(reason="bad_arguments", via="mcp", signs=("command",)), request_id="r1")
    watch.wait(5)
    assert watch.rules() == ["injection"]
