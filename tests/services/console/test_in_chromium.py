import re
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from playwright.sync_api import expect

from logcloak.config.console import Oidc
from logcloak.demo import samples
from logcloak.wire import view
from tests.support.browser import chromium
from tests.support.console import PASSWORD, running_site
from tests.support.serving import serving
from tests.support.up import running_up

pytestmark = pytest.mark.system
expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def browser_tab():
    with chromium() as page:
        yield page


@pytest.fixture
def tab(browser_tab):
    yield browser_tab
    browser_tab.goto("about:blank")
    browser_tab.context.clear_cookies()


def run(tab, query):
    tab.keyboard.press("/")
    tab.keyboard.press("Control+A")
    tab.keyboard.insert_text(query)
    with tab.expect_navigation():
        tab.keyboard.press("Enter")


def test_a_failure_is_followed_through_the_real_services_and_no_value_is_shown(tab, tmp_path):
    samples.write(tmp_path / "shop.json", time.time_ns())
    with running_up(tmp_path, "--logs", tmp_path / "shop.json") as up:
        link = re.search(r"http\S+code=\w+", up.output)
        tab.goto(f"{link[0]}&next=/explore")
        tab.get_by_role("link", name='{app="payments"}').click()

        expect(tab.locator(".chart .bar").first).to_be_visible()
        counts = re.findall(r": (\d+)", "\n".join(tab.locator(".chart title").all_text_contents()))
        assert sum(map(int, counts)) == len(up.lines('{app="payments"}', limit=1000))
        first_page = tab.locator(".line").all_text_contents()
        tab.get_by_role("link", name="Next page").click()
        expect(tab.get_by_role("link", name="First page")).to_be_visible()
        assert not set(first_page) & set(tab.locator(".line").all_text_contents())

        tab.locator(".hints summary", has_text="app").click()
        tab.get_by_role("link", name="mailer").click()
        expect(tab.locator("#query")).to_have_value('{app="mailer"}')

        tab.wait_for_load_state()
        run(tab, 'sum by (app) (rate({env="prod"}[5m]))')
        expect(tab.locator("tbody tr")).to_have_count(4)

        run(tab, f'{{app="payments"}} |= "{samples.SYMPTOM}"')
        tab.locator(".log-text a.token", has_text="USER_").first.click()
        cause = tab.locator(".line", has_text=samples.CAUSE).first
        expect(cause).to_be_visible()
        for value in (samples.FAILING_USER.email, samples.FAILING_USER.ip, samples.FAILING_USER.user_id):
            assert value not in tab.content()

        cause.locator("summary").click()
        cause.get_by_role("link", name="Lines around this one").click()
        expect(tab.locator("#centre")).to_contain_text(samples.CAUSE)


def test_an_admin_signs_in_by_keyboard_makes_a_client_and_invites_someone(tab, site):
    site.account("ada", "admin")
    with serving(site.app) as url:
        tab.goto(f"{url}/clients")
        expect(tab.get_by_label("Name")).to_be_focused()
        tab.keyboard.type("ada")
        tab.keyboard.press("Tab")
        tab.keyboard.type(f"{PASSWORD}\n")
        expect(tab.get_by_text("No clients yet")).to_be_visible()

        tab.get_by_label("Name").fill("agent")
        tab.keyboard.press("Enter")
        assert site.components.clients.holder_of(tab.locator("#secret").inner_text()).name == "agent"
        tab.get_by_role("link", name="All clients").click()
        tab.wait_for_load_state()
        tab.once("dialog", lambda dialog: dialog.dismiss())
        tab.get_by_role("button", name="Delete").click()
        tab.once("dialog", lambda dialog: dialog.accept())
        tab.get_by_role("button", name="Delete").click()
        expect(tab.get_by_text("agent is deleted")).to_be_visible()

        tab.get_by_role("link", name="People").click()
        tab.get_by_label("Name").fill("bo")
        tab.keyboard.press("Enter")
        invitation = tab.locator("#link").inner_text()
        tab.get_by_role("button", name="Sign out").click()
        expect(tab.get_by_text("You are signed out.")).to_be_visible()

        tab.goto(invitation)
        for box in tab.get_by_label("New password").all():
            box.fill("bo has a long password")
        tab.keyboard.press("Enter")
        expect(tab.get_by_text("Your password is set.")).to_be_visible()

        tab.goto(f"{url}/account")
        tab.get_by_label("Always dark").check()
        tab.reload()
        expect(tab.locator("html")).to_have_css("color-scheme", "dark")


def test_a_hostile_line_runs_nothing_and_fetches_nothing(tab, site):
    text = '<img src="/planted"><script>fetch("/planted")</script><a href="/planted">x</a> &lt;'
    answer = view.LogAnswer(window=view.Window(0, 10**10), lines=[view.Line(1, text, {"job": text}, {}, {})])
    site.interface.answers["/view/query"] = answer
    site.interface.answers["/view/labels"] = view.NamesAnswer(window=answer.window, names=["job"])
    site.interface.answers["/view/label-values"] = view.NamesAnswer(window=answer.window, names=[text])
    with serving(site.app) as url:
        tab.goto(site.link("viewer", base_url=url))
        tab.goto(f'{url}/explore?query={{job="x"}}')
        tab.locator(".hints summary").click()
        expect(tab.locator(".hints li")).to_have_text(text)
        expect(tab.locator(".log-text")).to_have_text(f"{text} {text}")
        expect(tab.locator('[src="/planted"], [href="/planted"], body script')).to_have_count(0)


def test_someone_signs_in_through_a_real_identity_provider(tab, config, tmp_path, audit):
    secret = tmp_path / "secret"
    secret.write_text("a secret: with+odd/signs%\n")
    with ExitStack() as stack:
        # The provider needs the console's URL, and the console the provider's, so the port is taken first.
        url = stack.enter_context(serving(lambda *request: site.app(*request)))
        script = Path(__file__).with_name("provider.mjs")
        command = ["node", script, f"{url}/sign-in/oidc/callback", secret.read_text().strip()]
        node = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        stack.callback(node.kill)
        issuer = next((line.split()[1] for line in node.stdout if line.startswith("issuer ")), None)
        assert issuer, "oidc-provider did not start. Run `npm ci`."
        oidc = Oidc(
            issuer=issuer,
            client_id="logcloak",
            client_secret_file=str(secret),
            roles_claim="groups",
            role_map={"helpdesk": ("support",)},
        )
        site = stack.enter_context(running_site(config, oidc=oidc))

        tab.goto(f"{url}/account")
        tab.get_by_role("link", name="Continue with single sign-on").click()
        tab.locator("[name=login]").fill("imani")
        tab.locator("[name=password]").fill("anything")
        tab.keyboard.press("Enter")
        tab.get_by_role("button", name="Continue").click()
        expect(tab.get_by_role("heading", level=1)).to_have_text("imani")
        assert tab.url == f"{url}/account"
    assert [(event["method"], event["roles"]) for event in audit.named("login.success")] == [("oidc", ["support"])]
