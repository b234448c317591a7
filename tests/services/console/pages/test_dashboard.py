"""The dashboard and the alert pages, with a real monitor behind the console."""

import re
import time

import pytest
from msgspec.structs import replace

from logcloak.config.console import ROLES
from logcloak.events.catalogue.console import ConsoleRequest
from logcloak.services.console.display.panels import Panel
from tests.support.browser import chromium
from tests.support.console import HTML, running_site
from tests.support.serving import serving
from tests.support.timing import Clock
from tests.support.watch import ATTACKER, call, failure, watching

REFUSED = ConsoleRequest(method="GET", route="/mcp", status=403, duration_ms=1, country="NZ")
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def watch(config):
    with watching(config, Clock(time.time())) as running:
        yield running


@pytest.fixture
def site(config, watch):
    with serving(watch.harness.monitor.app) as url:
        monitor = replace(config.services.monitor, address=url.removeprefix("http://"))
        with running_site(replace(config, services=replace(config.services, monitor=monitor))) as running:
            yield running


@pytest.fixture
def alerts(watch):
    for number in range(10):
        watch.say(failure(str(number)), address=ATTACKER)
    watch.say(REFUSED, 3, address=ATTACKER, outcome="blocked")
    watch.agent(call(signs=("command",)), name=MARKUP)
    watch.agent(call(near_misses=1, suspects=("jo",)), name="guesser", times=5)
    return {alert["rule"]: alert["id"] for alert in watch.messages()}


def test_each_role_sees_its_own_tier(site, alerts):
    seen = {"203.0.113.0/24": set(), "onerror": set(), "view hides": set(), "webhook": set(), ">NZ<": set()}
    opens_alerts = set()
    for role in ROLES:
        page = site.signed_in(role)
        dashboard = page.get("/dashboard", headers=HTML)
        assert dashboard.status_code == 200
        assert MARKUP not in dashboard.text
        assert ATTACKER not in dashboard.text
        for text, roles in seen.items():
            roles.update([role] * (text in dashboard.text))
        opens_alerts.update([role] * (page.get(f"/alerts/{alerts['injection']}").status_code == 200))
    assert seen == {
        "203.0.113.0/24": {"security", "operator"},
        "onerror": {"security", "operator", "auditor"},
        "view hides": {"security", "auditor"},
        "webhook": {"security", "operator", "auditor"},
        ">NZ<": set(ROLES),
    }
    assert opens_alerts == {"security", "operator", "auditor"}


def test_an_operator_acknowledges_and_an_auditor_cannot(site, watch, alerts):
    operator, path = site.signed_in("operator", name="olga"), f"/alerts/{alerts['injection']}"
    assert site.signed_in("auditor").post(f"{path}/acknowledge").status_code == 403
    watch.wait(240)
    back = operator.post(f"{path}/acknowledge", data={"back": "dashboard"}, follow_redirects=True)
    assert re.search(r"Time to acknowledge</span><strong>4 min", back.text)
    assert "By olga" in operator.get(path).text
    assert path not in operator.get("/alerts").text
    assert path in operator.get("/alerts?state=acknowledged").text


def test_a_wrong_address_is_explained(site):
    page = site.signed_in("security")
    wrong = {"/dashboard?hours=5": 400, "/alerts?state=x": 400, "/alerts?offset=-1": 400, "/alerts/é": 404}
    assert {path: page.get(path).status_code for path in wrong} == wrong


def test_a_panel_is_shown_to_its_roles(site):
    site.app.extensions["panels"].append(Panel(lambda: "<section>Mine</section>", ("admin",)))
    assert "<section>Mine" in site.signed_in("admin").get("/dashboard?hours=720").text
    assert "<section>Mine" not in site.signed_in("viewer").get("/dashboard?hours=168").text


@pytest.mark.system
def test_in_a_browser_an_alert_is_acknowledged_from_the_dashboard(site, alerts):
    with serving(site.app) as url, chromium(viewport={"width": 400, "height": 800}) as tab:
        tab.goto(site.link("security", base_url=url))
        tab.goto(f"{url}/dashboard")
        assert tab.evaluate("document.documentElement.scrollWidth") <= 400
        tab.get_by_role("button", name="Acknowledge").first.click()
        tab.get_by_text("Acknowledged:").wait_for()
        assert tab.get_by_role("button", name="Acknowledge").count() == len(alerts) - 1
