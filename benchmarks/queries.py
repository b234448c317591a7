"""Queries through `logcloak up`, beside the same sent straight to Loki.

    LOKI_URL=http://127.0.0.1:3100 python -m benchmarks.queries [--lines 300000]

It needs a real Loki that takes an `X-Scope-OrgID` and a fast push, and writes under a new tenant. The two sides take
turns, and each query has a window of its own, so that none is answered from Loki's cache.
"""

import argparse
import os
import re
import statistics
import tempfile
import time
import uuid
from collections import defaultdict
from itertools import count, islice
from pathlib import Path

import requests

from benchmarks import shop
from logcloak.base.times import HOUR, MINUTE, SECOND
from logcloak.config.loki import Loki
from tests.support.up import Up, loki_table, running_up

RANGE = "/loki/api/v1/query_range"
PROD = '{env="prod"}'


def fill(loki: requests.Session, url: str, lines: int, start: int) -> None:
    rows = shop.rows(lines, start, 50 * MINUTE)
    while batch := list(islice(rows, 10_000)):
        streams = defaultdict(list)
        for labels, at, line in batch:
            streams[tuple(labels.items())].append([str(at), line])
        body = {"streams": [{"stream": dict(labels), "values": values} for labels, values in streams.items()]}
        loki.post(f"{url}/loki/api/v1/push", json=body, timeout=120).raise_for_status()


def peak_megabytes(up: Up) -> float:
    """Of the largest worker."""
    workers = [worker for master in up.children() for worker in up.children(master)]
    return max(int(re.findall(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) for pid in workers) / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=300_000)
    parser.add_argument("--rounds", type=int, default=9)
    options = parser.parse_args()
    url, tenant = os.environ["LOKI_URL"], f"benchmark-{uuid.uuid4().hex}"
    start, turns = (time.time_ns() // HOUR - 1) * HOUR, count()
    limits = "[limits]\nrequests_per_minute = 0\nquery_seconds = 600\n"

    def timed(http: requests.Session, base: str, query: str) -> tuple[float, int]:
        turn = next(turns)
        window = {"start": start - turn * SECOND, "end": start + 55 * MINUTE, "step": "60s", "limit": 1000}
        began = time.perf_counter()
        reply = http.get(
            base + RANGE, params={"query": query.replace("[5m]", f"[{300 + turn}s]"), **window}, timeout=900
        )
        took = time.perf_counter() - began
        reply.raise_for_status()
        return took, sum(len(series["values"]) for series in reply.json()["data"]["result"])

    with requests.Session() as loki, tempfile.TemporaryDirectory() as folder:
        loki.headers["X-Scope-OrgID"] = tenant
        fill(loki, url, options.lines, start)
        with running_up(Path(folder), settings=limits + loki_table(Loki(url=url, tenant=tenant))) as up:
            rare = next(at for _, at, line in shop.rows(options.lines, start, 50 * MINUTE) if shop.RARE_EMAIL in line)
            token = re.findall(r"EMAIL_\w{12}", up.lines(PROD, start=str(rare), end=str(rare + 1))[0])[0]
            cases = {
                "1,000 lines": (PROD, options.rounds),
                "one rare token": (PROD + ' |= "VALUE"', options.rounds),
                "one rare token, after json": (PROD + ' | json | email="VALUE"', 3),
                "count by a label": (f"sum by (app) (count_over_time({PROD}[5m]))", options.rounds),
                "count by a JSON field": (f"sum by (status) (count_over_time({PROD} | json [5m]))", 1),
            }
            print(f"{options.lines:,} lines, in closed mode with no vocabulary\n")
            print("| Query | Loki | logcloak | Ratio |\n|---|---|---|---|")
            for name, (query, rounds) in cases.items():
                direct, cloaked = [], []
                for _ in range(rounds):
                    took, size = timed(loki, url, query.replace("VALUE", shop.RARE_EMAIL))
                    direct.append(took)
                    took, our_size = timed(up.http, up.url, query.replace("VALUE", token))
                    cloaked.append(took)
                    assert size > 0
                    assert our_size == size or "[5m]" in query
                theirs, ours = statistics.median(direct), statistics.median(cloaked)
                print(f"| {name} | {theirs * 1000:,.0f} ms | {ours * 1000:,.0f} ms | {ours / theirs:.1f} |", flush=True)
            print(f"\nPeak memory of the largest worker: {peak_megabytes(up):.0f} MB")


if __name__ == "__main__":
    main()
