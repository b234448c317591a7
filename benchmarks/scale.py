"""Ten times the usual data: `python -m benchmarks.scale [--megabytes 1000] [--tokens 10000000]`.

It needs free space for about three times the log file, and 150 bytes for each token. All is deleted at the end.
"""

import argparse
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import cycle
from multiprocessing import get_context
from pathlib import Path

from benchmarks import shop
from benchmarks.load import memory
from benchmarks.store import pad
from logcloak.base.times import HOUR, format_time
from logcloak.config import Config
from logcloak.tokens.storage import SERVICE, STORE_FILE
from logcloak.tokens.store import open_store
from tests.support.up import LOGCLOAK, Up, running_up

ALL = '{job="file"}'
LINE_BYTES = 223
DISTINCT_LINES = 100_000
SETTINGS = "[limits]\nrequests_per_minute = 0\nquery_seconds = 600\n"


def write_log(path: Path, lines: int) -> None:
    """A day of lines. Making each one anew would take longer than reading them, so they repeat, at new times."""
    start, step = time.time_ns() - 24 * HOUR, 24 * HOUR // lines
    rests = [line.partition(",")[2] for _, _, line in shop.rows(min(lines, DISTINCT_LINES), start)]
    with path.open("w") as file:
        for at, rest in zip(range(start, start + lines * step, step), cycle(rests)):
            file.write(f'{{"ts":"{format_time(at)}",{rest}\n')


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def first_read(folder: Path, log: Path) -> dict[str, float]:
    """In a process of its own, for its own peak of memory."""
    command = [*LOGCLOAK, "query", ALL, "--logs", str(log), "--state", str(folder / "state"), "--limit", "100"]
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, used = os.wait4(process.pid, 0)
    assert status == 0
    return {"s": time.perf_counter() - began, "CPU s": used.ru_utime + used.ru_stime, "peak MB": used.ru_maxrss / 1024}


def queries(up: Up) -> dict[str, float]:
    def ask(query: str, **arguments: object) -> None:
        reply = up.http.post(f"{up.url}/mcp/loki/query", json={"query": query, **arguments}, timeout=900)
        assert reply.json()["data"]["result"], reply.text

    token = re.findall(r"EMAIL_\w{12}", up.lines(ALL, limit=1)[0])[0]
    cases = {
        "the newest 1,000 lines": partial(ask, ALL, limit=1000),
        "one token, in all lines": partial(ask, f'{ALL} |= "{token}"', limit=1000),
        "a count of all lines": partial(ask, f"sum(count_over_time({ALL}[1h]))", step="1h"),
        "by a JSON field, one hour": partial(ask, f"sum by (status) (count_over_time({ALL} | json [5m]))", start="1h"),
    }
    return {f"{name}, s": seconds(work) for name, work in cases.items()}


def measure(lines: int, tokens: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        config = Config(state=str(folder / "state"))
        open_store(config).close()
        # In other processes, so that a child of this one does not inherit their memory.
        jobs = [(pad, (config.folder(SERVICE) / STORE_FILE, tokens)), (write_log, (log := folder / "app.log", lines))]
        makers = [get_context("spawn").Process(target=job, args=arguments) for job, arguments in jobs]
        for maker in makers:
            maker.start()
        for maker in makers:
            maker.join()
        figures = {"log file, MB": log.stat().st_size / 1e6, "tokens before": tokens}
        figures |= {f"first read, {unit}": value for unit, value in first_read(folder, log).items()}
        figures["the same command again, s"] = first_read(folder, log)["s"]
        figures["state folder, MB"] = sum(file.stat().st_size for file in config.state_dir.rglob("*")) / 1e6
        with running_up(folder, "--logs", log, settings=SETTINGS) as up:
            return figures | queries(up) | {"largest worker, peak MB": max(memory(up, "VmHWM"))}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=1000)
    parser.add_argument("--tokens", type=int, default=10_000_000)
    options = parser.parse_args()
    lines = options.megabytes * 10**6 // LINE_BYTES
    columns = {
        "small": measure(lines // 50, 1),
        "many tokens": measure(lines // 50, options.tokens),
        "large file": measure(lines, 1),
    }
    print("In closed mode, with no vocabulary")
    print(" " * 30 + "".join(f"{title:>16}" for title in columns))
    for name in columns["small"]:
        print(f"{name:30}" + "".join(f"{figures[name]:16,.2f}" for figures in columns.values()))
    print(f"Load average {os.getloadavg()[1]:.1f} over five minutes, on {os.cpu_count()} cores")


if __name__ == "__main__":
    main()
