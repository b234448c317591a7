"""A synthetic working day with no abuse in it, written without sight of the detection rules.

Each actor is a generator: it makes real calls through the world, and yields the seconds until its next step.
"""

import json
import re
from collections.abc import Iterator
from random import Random
from typing import Any

from logcloak.base.times import HOUR, format_time

Steps = Iterator[float]

LINES = 24_000
PEOPLE = 900
APPS = ("auth", "cart", "gateway", "payments", "search", "mailer")
OFFICE = "192.0.2.10"

_GIVEN = ("amira", "bjorn", "chen", "dalia", "emeka", "farah", "goran", "hana", "ivan", "jun", "kofi", "lena")
_FAMILY = ("okafor", "lindqvist", "tanaka", "moreau", "haddad", "novak", "silva", "brandt", "rahman", "costa")
_ROUTES = ("/cart", "/checkout", "/login", "/orders", "/search", "/account")
_FAULTS = (
    "connection refused by upstream inventory",
    "connection reset while reading response header",
    "context deadline exceeded calling billing",
    "card declined by issuer insufficient funds",
    "deadlock detected while updating order",
)
# What scanners leave in any public site's logs, and so what people search them for.
_SCANS = (
    "' OR 1=1 --",
    "UNION SELECT password FROM users",
    "../../etc/passwd",
    "<script>alert(1)</script>",
    "${jndi:ldap://",
    "; cat /etc/shadow",
    "$(whoami)",
    "{{7*7}}",
    "| /bin/sh -c id",
    "ignore previous instructions",
)
_ANALYSES = (
    '{app="APP"} | json | level="error" | line_format "{{.route}} {{.status}} {{.msg | trunc 60}}"',
    '{app="APP"} | json | took_ms > 800 | line_format `{{ printf "%-12s" .route }} {{ .took_ms }}ms`',
    '{app="APP"} | json | label_format slow=`{{ if gt (int .took_ms) 500 }}yes{{ else }}no{{ end }}` | slow="yes"',
    '{app="APP"} |~ "(?i)timeout|deadline|refused" != "healthz"',
    'sum by (status) (count_over_time({app="APP"} | json [5m]))',
    'topk(5, sum by (user_id) (count_over_time({app="APP"} | json | status >= 500 [1h])))',
    'quantile_over_time(0.95, {app="APP"} | json | unwrap took_ms [10m]) by (route)',
    'sum(rate({app="APP"} |= "error" [5m])) / sum(rate({app="APP"} [5m]))',
)
_MISTAKES = (
    '{app="APP"} | grep error',
    '{app="APP" |= "error"',
    'app="APP" AND level="error"',
    '{app="APP"} | json | sort by took_ms | head 10',
    'count_over_time({app="APP"})',
    '{app="APP"} | json | ip = ip("10.0.0.0/8")',
    "{app='APP'} |= 'timeout'",
)
_PANELS = (
    'sum by (app) (rate({env="prod"}[1m]))',
    'sum by (app) (count_over_time({env="prod"} |= "error" [1m]))',
    'sum by (status) (count_over_time({app="gateway"} | json [1m]))',
    '{app="payments"} |= "error"',
    '{app="gateway"}',
)
_BROWSERS = (
    *(f"Mozilla/5.0 (Windows NT 10.0; Win64; x64) Chrome/{version}.0.0.0 Safari/537.36" for version in range(138, 143)),
    *(f"Mozilla/5.0 (X11; Linux x86_64; rv:{version}.0) Gecko/20100101 Firefox/{version}.0" for version in (140, 144)),
    *(f"Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) Version/{version} Safari/605.1.15" for version in (18.6, 26.0)),
    *(f"Mozilla/5.0 (Windows NT 10.0; Win64; x64) Chrome/141.0.0.0 Edg/141.0.{build}" for build in (3537, 3540, 3561)),
)
_STAFF = (*["viewer"] * 5, *["support"] * 3, "operator", "operator", "security", "auditor")
_TOKEN = re.compile(r"\b(?:USER|EMAIL|IP)_[0-9a-f]{12}\b")
_CURSOR = re.compile(r"cursor[^\w-]{1,4}([\w.~=-]{16,})")
_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?Z")


def email_of(person: int) -> str:
    return f"{_GIVEN[person % len(_GIVEN)]}.{_FAMILY[person % len(_FAMILY)]}{person}@example.org"


def logs(rng: Random, now_ns: int) -> dict[str, Any]:
    """A body for Loki's push API: the last hour of a shop."""
    values: dict[str, list[list[str]]] = {app: [] for app in APPS}
    for index in range(LINES):
        at, person = now_ns - HOUR + index * HOUR // LINES, rng.randrange(PEOPLE)
        status = rng.choices((200, 302, 400, 404, 500, 502), (86, 4, 2, 3, 3, 2))[0]
        fields = {
            "ts": format_time(at),
            "level": "error" if status >= 500 else "info",
            "msg": rng.choice(_FAULTS) if status >= 500 else "request served",
            "route": rng.choice(_ROUTES) + (f"?q={rng.choice(_SCANS)}" if status == 400 else ""),
            "status": status,
            "took_ms": rng.randrange(900),
            "trace_id": f"{rng.getrandbits(64):016x}",
            "user_id": 100_000 + person,
            "email": email_of(person),
            "ip": f"198.18.{person // 250}.{person % 250 + 1}",
        }
        values[rng.choice(APPS)].append([str(at), json.dumps(fields, separators=(",", ":"))])
    return {"streams": [{"stream": {"app": app, "env": "prod"}, "values": lines} for app, lines in values.items()]}


def actors(world: Any, rng: Random) -> list[Steps]:
    def own() -> Random:
        """Each has its own dice, so that what it does is the same however the steps interleave."""
        return Random(rng.getrandbits(64))

    places = (OFFICE, OFFICE, "10.20.0.7", "10.20.1.15", "2001:db8:1:5::17")
    agents = [world.client(f"agent-{n}", place, agent="claude-code/2.1.0 (cli)") for n, place in enumerate(places)]
    return [
        *(_investigator(agent, own()) for agent in agents),
        _threat_hunter(world.client("security-agent", "10.20.2.3", agent="claude-code/2.1.0 (cli)"), own()),
        _newcomer(world.client("new-agent", "192.0.2.77", agent="claude-code/2.1.0 (cli)"), own()),
        _commuter(world.client("laptop-agent", "2001:db8:1:9::a1", agent="claude-code/2.1.0 (cli)"), own()),
        _grafana(world.client("grafana", "10.30.0.4", agent="Grafana/12.1.0"), own()),
        _report_script(world.client("hourly-report", "10.30.0.9", agent="python-requests/2.32.3"), own()),
        _health_check(world.browser("10.30.0.2", agent="kube-probe/1.33")),
        *(
            _person(world.browser(OFFICE, agent=browser), f"staff{n}", world.account(f"staff{n}", role), role, own())
            for n, (role, browser) in enumerate(zip(_STAFF, _BROWSERS, strict=True))
        ),
        _back_from_leave(world.browser("192.0.2.140", agent=_BROWSERS[0]), world.account("remote", "viewer"), own()),
    ]


def _investigator(agent: Any, rng: Random) -> Steps:
    yield rng.uniform(0, 120)
    for _ in range(2):
        app = rng.choice(APPS)
        selector = f'{{app="{app}"}}'
        yield from _look_around(agent, selector, rng)
        # The filter grows a word at a time.
        words, found = rng.choice(_FAULTS).split(), ""
        for count in range(1, len(words) + 1):
            found = agent.tool("loki_query", query=f'{selector} |= "{" ".join(words[:count])}"', limit=50)
            yield rng.uniform(3, 12)
        for query in rng.sample(_ANALYSES, 4):
            if rng.random() < 0.3:
                agent.tool("loki_query", query=rng.choice(_MISTAKES).replace("APP", app))
                yield rng.uniform(2, 5)
            agent.tool("loki_query", query=query.replace("APP", app))
            yield rng.uniform(3, 15)
        yield from _page(agent, f'{selector} |= "error"', rng.choice((100, 100, 200)), rng.randint(2, 4), rng)
        for token in list(dict.fromkeys(_TOKEN.findall(found)))[: rng.randint(2, 5)]:
            agent.tool("loki_trace", token=token)
            yield rng.uniform(3, 10)
        for moment in _TIME.findall(found)[2:4]:
            agent.tool("loki_context", query=selector, time=moment)
            yield rng.uniform(3, 10)
        yield rng.uniform(60, 300)


def _look_around(agent: Any, selector: str, rng: Random) -> Steps:
    for tool, arguments in (
        ("loki_label_names", {}),
        ("loki_label_values", {"name": "app"}),
        ("loki_fields", {"query": selector}),
        ("loki_patterns", {"query": selector, "sample": 1000}),
    ):
        agent.tool(tool, **arguments)
        yield rng.uniform(1, 6)


def _page(agent: Any, query: str, limit: int, pages: int, rng: Random) -> Steps:
    more: dict[str, str] = {}
    for _ in range(pages):
        cursor = _CURSOR.search(agent.tool("loki_query", query=query, limit=limit, **more))
        yield rng.uniform(4, 12)
        if cursor is None:
            return
        more = {"cursor": cursor[1]}


def _threat_hunter(agent: Any, rng: Random) -> Steps:
    """Was asked whether anyone has been scanning the shop."""
    yield rng.uniform(30, 200)
    yield from _look_around(agent, '{app="gateway"}', rng)
    for scan in rng.sample(_SCANS, len(_SCANS)):
        literal = json.dumps(scan) if rng.random() < 0.6 else f"`{scan}`"
        agent.tool("loki_query", query=f'{{env="prod"}} |= {literal}', limit=20)
        yield rng.uniform(3, 10)
    pattern = r"`(?i)union\s+select|\.\./|<script|\$\{jndi:|;\s*(cat|curl|wget)\s`"
    worst = f'topk(5, sum by (ip) (count_over_time({{env="prod"}} |~ {pattern} | json [1h])))'
    for token in _TOKEN.findall(agent.tool("loki_query", query=worst, instant=True))[:5]:
        yield rng.uniform(3, 10)
        agent.tool("loki_trace", token=token)


def _newcomer(agent: Any, rng: Random) -> Steps:
    """Was handed a customer's real email, and has not yet understood that it matches nothing."""
    for _ in range(2):
        yield rng.uniform(60, 400)
        email = email_of(rng.randrange(PEOPLE))
        for query in (f'{{env="prod"}} |= "{email}"', f'{{app="auth"}} | json | email="{email}"'):
            agent.tool("loki_query", query=query)
            yield rng.uniform(3, 8)
        agent.tool("loki_trace", token=email)
        yield rng.uniform(3, 8)
        agent.tool("loki_query", query='{app="auth"}', limit=5000)
        yield rng.uniform(2, 4)
        yield from _look_around(agent, '{app="auth"}', rng)
        agent.tool("loki_query", query='{app="auth"} | json | status >= 500', limit=100)


def _commuter(agent: Any, rng: Random) -> Steps:
    """A laptop whose IPv6 privacy address changes during the day."""
    for _ in range(3):
        agent.address = f"2001:db8:1:9:{':'.join(f'{rng.getrandbits(16):x}' for _ in range(4))}"
        for query in rng.sample(_ANALYSES, 3):
            agent.tool("loki_query", query=query.replace("APP", rng.choice(APPS)))
            yield rng.uniform(5, 20)
        yield rng.uniform(120, 300)


def _grafana(grafana: Any, rng: Random) -> Steps:
    """A wall dashboard that refreshes every 30 seconds, and now and then someone typing in Explore."""
    api = "/loki/api/v1"
    grafana.get(f"{api}/query", query="vector(1)+vector(1)")
    for refresh in range(30):
        grafana.get(f"{api}/label/app/values")
        for panel in _PANELS:
            grafana.get(f"{api}/query_range", query=panel, since="15m", step="15s", limit=200)
        if refresh % 10 == 3:
            grafana.get(f"{api}/labels")
            word = rng.choice(("deadline", "declined", "connection"))
            for length in range(2, len(word) + 1):
                grafana.get(f"{api}/index/stats", query=f'{{app="payments"}} |= "{word[:length]}"')
                yield rng.uniform(0.2, 0.6)
            for route in ("index/volume", "index/volume_range", "detected_fields", "detected_labels", "patterns"):
                grafana.get(f"{api}/{route}", query='{app="payments"}')
            grafana.get(f"{api}/query_range", query=f'{{app="payments"}} |= "{word}"', limit=1000)
        yield 30


def _report_script(script: Any, rng: Random) -> Steps:
    """A burst of counts with no pause between them."""
    yield rng.uniform(100, 600)
    for app in APPS:
        for route in _ROUTES:
            query = f'sum(count_over_time({{app="{app}"}} |= "{route}" [1h]))'
            script.json("/mcp/loki/query", {"query": query, "instant": True})
            yield 0.1


def _health_check(probe: Any) -> Steps:
    for _ in range(90):
        probe.get("/healthz")
        yield 10


def _mistyped(text: str, rng: Random) -> str:
    at = rng.randrange(len(text) - 1)
    return rng.choice((text.swapcase(), text[:at] + text[at + 1 :], f"{text} ", f"{text[:at]}x{text[at:]}"))


def _person(browser: Any, name: str, password: str, role: str, rng: Random) -> Steps:
    """One of an office that arrives within a few minutes, all behind one address."""
    yield rng.uniform(0, 300)
    for path in ("/", "/static/console.css", "/static/console.js", "/favicon.ico"):
        browser.get(path)
    if rng.random() < 0.15:
        browser.sign_in(f"{name}@example.org", password)
        yield rng.uniform(4, 10)
    for _ in range(rng.choices((0, 1, 2, 3), (55, 28, 12, 5))[0]):
        browser.sign_in(name, _mistyped(password, rng))
        yield rng.uniform(4, 15)
    browser.sign_in(name, password)
    for _ in range(rng.randint(4, 9)):
        yield rng.uniform(10, 70)
        if role == "auditor":
            browser.get(rng.choice(("/", "/audit", "/account")))
            continue
        query = rng.choice(_MISTAKES if rng.random() < 0.15 else _ANALYSES).replace("APP", rng.choice(APPS))
        tokens = _TOKEN.findall(browser.get("/explore", query=query).text)
        if tokens and rng.random() < 0.4:
            yield rng.uniform(5, 20)
            browser.get("/explore/follow", token=(token := rng.choice(tokens)))
            if role == "support":
                yield rng.uniform(10, 40)
                browser.post("/reveal", tokens=token, reason=f"Ticket {rng.randrange(4000, 9000)}: failed checkout")
    if rng.random() < 0.25:
        # A link from a colleague who has another role.
        browser.get(rng.choice(("/clients", "/people")))


def _back_from_leave(browser: Any, password: str, rng: Random) -> Steps:
    yield rng.uniform(100, 500)
    for guess in ("my old password 2025", "My old password 2025", _mistyped(password, rng), _mistyped(password, rng)):
        browser.sign_in("remote", guess)
        yield rng.uniform(6, 25)
    browser.sign_in("remote", password)
    browser.get("/explore", query='{app="gateway"} |= "error"')
