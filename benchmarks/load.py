"""`logcloak up` under load: `python -m benchmarks.load [--seconds 300] [--clients 32]`.

Clients ask a mix of queries without a pause, on a log file, or on the Loki at LOKI_URL. Then come far more clients than
there are places, and last a cheap query beside expensive ones. It exits 1 if a promise was not kept.
"""

import argparse
import os
import re
import statistics
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import msgspec
import requests

from benchmarks import shop
from logcloak.base.times import MINUTE
from tests.support.loki import loki_holding
from tests.support.up import Up, loki_table, running_up

Call = tuple[str, dict[str, Any]]
# A status, or 0 for a call that failed in another way, and its seconds.
Outcome = tuple[int, float]

ALL = '{env="prod"}'
CHEAP: Call = ("/mcp/loki/query", {"query": '{app="auth"}', "limit": 20})
EXPENSIVE: Call = ("/mcp/loki/query", {"query": f"sum by (route) (sum_over_time({ALL} | json | unwrap took_ms [5m]))"})
NO_ANSWER = re.compile('"isError":true|Partial answer')
# The first part of a run fills caches and starts threads.
WARM_SHARE = 0.2
MOST_GROWTH = 1.1
MOST_SLOWDOWN = 10


def tool(name: str, /, **arguments: object) -> Call:
    params = {"name": name, "arguments": arguments}
    return "/mcp", {"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": params}


def mix(tokens: list[str], start: int) -> list[Call]:
    minute = {"start": str(start + MINUTE), "end": str(start + 2 * MINUTE)}
    fixed = [
        CHEAP,
        tool("loki_query", query=ALL, limit=100),
        tool("loki_query", query=f"{ALL} | json | status >= 400", limit=10),
        tool("loki_query", query='sum by (status) (count_over_time({app="cart"} | json [30s]))', **minute),
        tool("loki_label_values", name="app"),
        tool("loki_fields", query='{app="search"}', sample=100),
    ]
    return [call for token in tokens for call in (*fixed, tool("loki_trace", token=token, **minute))]


def client(up: Up, calls: list[Call], go_on: Callable[[], bool], offset: int = 0) -> list[Outcome]:
    outcomes: list[Outcome] = []
    with requests.Session() as http:
        http.trust_env = False
        http.headers.update(up.http.headers)
        for path, body in islice(cycle(calls), offset, None):
            began = time.perf_counter()
            try:
                reply = http.post(up.url + path, json=body, timeout=120)
                status = 0 if reply.ok and NO_ANSWER.search(reply.text) else reply.status_code
            except requests.RequestException:
                status = 0
            outcomes.append((status, time.perf_counter() - began))
            if not go_on():
                break
    return outcomes


def for_seconds(seconds: float) -> Callable[[], bool]:
    end = time.monotonic() + seconds
    return lambda: time.monotonic() < end


def memory(up: Up, field: str = "VmRSS") -> list[float]:
    """Megabytes, for each worker."""
    files = [Path(f"/proc/{worker}/status") for master in up.children() for worker in up.children(master)]
    return [int(re.findall(rf"{field}:\s+(\d+)", file.read_text())[0]) / 1024 for file in files]


def spread(outcomes: list[Outcome]) -> str:
    took = sorted(seconds for _, seconds in outcomes)
    return f"median {statistics.median(took) * 1000:,.0f} ms, 99% within {took[len(took) * 99 // 100] * 1000:,.0f} ms"


def steady(up: Up, calls: list[Call], clients: int, seconds: float) -> bool:
    going, sizes = for_seconds(seconds), []
    with ThreadPoolExecutor(clients) as pool:
        running = [pool.submit(client, up, calls, going, offset) for offset in range(clients)]
        for _ in range(10):
            time.sleep(seconds / 10)
            sizes.append(sum(memory(up)))
    outcomes = [outcome for each in running for outcome in each.result()]
    errors = Counter(status for status, _ in outcomes if status != 200)
    print(f"{clients} clients, {seconds:.0f} s: {len(outcomes):,} calls, {errors.total()} errors {dict(errors) or ''}")
    print(f"  {len(outcomes) / seconds:.0f} a second, {spread(outcomes)}")
    print(f"  all workers' MB, after each tenth: {' '.join(f'{size:.0f}' for size in sizes)}")
    return not errors and sizes[-1] <= MOST_GROWTH * sizes[round(WARM_SHARE * len(sizes))]


def flood(up: Up, clients: int) -> bool:
    with ThreadPoolExecutor(clients) as pool:
        outcomes = [each[0] for each in pool.map(lambda _: client(up, [EXPENSIVE], lambda: False), range(clients))]
    by_status = defaultdict(list)
    for outcome in outcomes:
        by_status[outcome[0]].append(outcome)
    print(f"{clients} expensive queries at once:")
    for status, group in sorted(by_status.items()):
        print(f"  {len(group)} got {status}, {spread(group)}")
    after = client(up, [CHEAP], lambda: False)[0][0]
    return bool(by_status.keys() & {429, 503}) and by_status.keys() <= {200, 429, 503, 504} and after == 200


def fairness(up: Up, hogs: int, seconds: float) -> bool:
    alone = client(up, [CHEAP], for_seconds(seconds / 2))
    with ThreadPoolExecutor(hogs) as pool:
        going = for_seconds(seconds)
        running = [pool.submit(client, up, [EXPENSIVE], going) for _ in range(hogs)]
        beside = client(up, [CHEAP], going)
    ratio = statistics.mean(took for _, took in beside) / statistics.mean(took for _, took in alone)
    print(f"A cheap query alone: {spread(alone)}\n  beside {hogs} expensive: {spread(beside)}; mean {ratio:.1f} times")
    print(f"  the expensive: {spread([outcome for each in running for outcome in each.result()])}")
    return {status for status, _ in beside} == {200} and ratio <= MOST_SLOWDOWN * hogs


@contextmanager
def serving(lines: int, start: int) -> Iterator[Up]:
    values = defaultdict(list)
    for labels, at, line in shop.rows(lines, start, 30 * MINUTE):
        values[tuple(labels.items())].append([str(at), line])
    streams = [{"stream": dict(labels), "values": rows} for labels, rows in values.items()]
    with ExitStack() as stack:
        folder, source = Path(stack.enter_context(tempfile.TemporaryDirectory())), []
        settings = "[limits]\nrequests_per_minute = 0\n"
        if os.environ.get("LOKI_URL"):
            settings += loki_table(stack.enter_context(loki_holding(streams)))
        else:
            (folder / "logs.json").write_bytes(msgspec.json.encode({"streams": streams}))
            source = ["--logs", str(folder / "logs.json")]
        yield stack.enter_context(running_up(folder, *source, settings=settings))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=300)
    parser.add_argument("--clients", type=int, default=32)
    parser.add_argument("--flood", type=int, default=300, help="how many clients come at once")
    parser.add_argument("--lines", type=int, default=100_000)
    options, start = parser.parse_args(), time.time_ns() - 35 * MINUTE
    print("In closed mode, with no vocabulary")
    with serving(options.lines, start) as up:
        lines = up.lines(ALL, limit=50, start=str(start + MINUTE), direction="forward")
        tokens, seconds = re.findall(r"EMAIL_\w{12}", "".join(lines)), min(10, options.seconds)
        kept = {
            "no errors and flat memory": steady(up, mix(tokens, start), options.clients, options.seconds),
            "one expensive query starves nobody": fairness(up, 1, seconds),
            "nor do four": fairness(up, 4, seconds),
            "a refusal beyond capacity": flood(up, options.flood),
        }
    print(f"Load average {os.getloadavg()[1]:.1f} over five minutes, on {os.cpu_count()} cores")
    if broken := [promise for promise, held in kept.items() if not held]:
        sys.exit(f"Not kept: {'; '.join(broken)}")


if __name__ == "__main__":
    main()
