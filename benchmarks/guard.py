"""The guard's cost and memory, and what pinning catches: `python -m benchmarks.guard`.

The guard has a country file, three lists of 100,000 entries, 20 rules and 10,000 blocks. Times are this thread's CPU.
"""

import resource
import tempfile
import time
from collections import Counter
from ipaddress import IPv4Address, IPv6Address
from pathlib import Path
from random import Random

from flask import g

from logcloak.config import Config
from logcloak.config.guard import PRESETS
from logcloak.config.pinning import LEVELS
from logcloak.services.console.admission.caller import Caller, source_of
from logcloak.services.console.guard.traffic import MOST_SOURCES, Traffic, Visit
from logcloak.services.console.pages.guard import guard
from logcloak.services.interface.tools import definitions
from logcloak.services.monitor.pinning.difference import compare
from tests.support.countries import write_countries
from tests.support.guard import guarded
from tests.support.schemas import changed, reordered

REQUESTS = 3000
SOURCES = 1_000_000
CHANGES = 3500


def megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def memory() -> None:
    """It runs first, since it reads the peak of the process."""
    traffic, before = Traffic(PRESETS["moderate"]), megabytes()
    for n in range(1, SOURCES + 1):
        source = source_of(IPv4Address(n) if n % 2 else IPv6Address(n << 64))
        for _ in range(2 if n % 10 == 0 else 1):
            traffic.observe(source, Visit(n, n, failed=True), n / 1000)
        if n in (SOURCES // 10, SOURCES):
            print(f"{n:,} addresses: {len(traffic):,} kept, memory grew by {megabytes() - before:.0f} MB")
    for n in range(MOST_SOURCES):
        for step in range(100):
            traffic.observe(str(n), Visit(n * 99 + step % 10, n * 99 + step % 25, failed=False), 2000 + step / 2)
    print(f"and with {MOST_SOURCES:,} more, each at every limit: {megabytes() - before:.0f} MB")


def cost(folder: Path, rng: Random) -> None:
    settings: dict[str, object] = {
        "country_file": write_countries(folder / "c.mmdb", {f"{n}.0.0.0/8": "DE" for n in range(1, 224)}),
        "deny_countries": ["AQ"],
        "rules": [{"name": f"r{n}", "routes": [f"/old{n}*"], "user_agents": [f"*bot{n}*"]} for n in range(20)],
    }
    for name in ("tor", "vpn", "proxy"):
        (folder / name).write_text("\n".join(str(IPv4Address(rng.getrandbits(32))) for _ in range(100_000)))
        settings[f"{name}_files"] = [str(folder / name)]
    began = time.thread_time()
    with guarded(Config(state=str(folder / "state")), **settings) as site:
        print(f"start, with the lists: {time.thread_time() - began:.1f} s")
        middleware, costs = guard(site.app), []
        with middleware.blocks.write():
            for n in range(10_000):
                middleware.blocks.add(IPv6Address(n + 1 << 64), 3600, "rate")
        for _ in range(REQUESTS):
            who = Caller(IPv4Address("198.18.0.0") + rng.randrange(1 << 10), "curl/8", False, "GET", "/")
            with site.app.test_request_context("/"):
                g.caller = who
                began = time.thread_time()
                middleware.enter(who)
                middleware.leave(who, 302)
                costs.append(1000 * (time.thread_time() - began))
        visitor, began = site.visitor(), time.thread_time()
        for _ in range(200):
            visitor.get("/sign-in")
        page = 1000 * (time.thread_time() - began) / 200
    costs.sort()
    median, worst = costs[REQUESTS // 2], costs[REQUESTS * 99 // 100]
    print(f"the guard: median {median:.2f} ms, 99th percentile {worst:.2f} ms ({median / page:.0%} of a sign-in page)")


def pinning(rng: Random) -> None:
    tools, counts = definitions(), Counter[str]()
    for _ in range(CHANGES):
        tool = rng.choice(tools)
        counts["reordered"] += compare(tool, reordered(tool, rng)) is not None
        if difference := compare(tool, reordered(changed(tool, rng), rng)):
            counts.update(["caught", *(level for level, percent in LEVELS.items() if difference.percent > percent)])
    critical = ", ".join(f"{level} {counts[level] / CHANGES:.0%}" for level in LEVELS)
    print(f"of {CHANGES:,} changes {counts['caught']:,} caught (critical: {critical})")
    print(f"of {CHANGES:,} reorderings {counts['reordered']} taken for a change")


def main() -> None:
    memory()
    with tempfile.TemporaryDirectory() as folder:
        cost(Path(folder), Random(1))
    pinning(Random(2))


if __name__ == "__main__":
    main()
