"""What the audit trail costs: `python benchmarks/audit.py [--events 1000000]`.

Times are CPU time. Each ledger is verified in a process of its own, so that its peak memory is that of verifying.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from msgspec.structs import replace

from logcloak.config import Config
from logcloak.events import emit as audit
from logcloak.events.catalogue.view import ToolCall
from logcloak.ledger.monthly_reports import month_of, month_span
from logcloak.ledger.report import build_report
from logcloak.ledger.trail import Trail

CALL = ToolCall(
    tool="loki_query",
    via="mcp",
    schema_hash="5" * 64,
    arguments_hash="a" * 32,
    shape='{?="?"} |= "?" | json',
    result="complete",
    duration_ms=12.5,
    lines_returned=100,
    lines_scrubbed=80,
    tokens={"EMAIL": 40, "IP": 100},
)


def cpu(work: Callable[[], object], times: int = 1) -> float:
    began = time.process_time()
    for _ in range(times):
        work()
    return (time.process_time() - began) / times


def verify(config: Config) -> tuple[float, int, int]:
    with Trail(config) as trail:
        began = time.process_time()
        verdict = trail.ledger.verify(0)
        assert verdict.intact
        status = Path("/proc/self/status").read_text()
        return time.process_time() - began, verdict.records, int(status.split("VmHWM:")[1].split()[0]) >> 10


def ledger(config: Config, events: int) -> None:
    audit.configure(config, "cli")
    with Trail(config) as trail:
        held = 0
        for size in (events // 100, events):
            for _ in range(size - held):
                audit.emit(CALL, actor="client:agent", client_id="agent", request_id="f" * 32)
            rate = (size - held) / cpu(trail.catch_up)
            with get_context("spawn").Pool(1) as pool:
                seconds, held, megabytes = pool.apply(verify, (config,))
            print(f"{held:>9,} events: taken in at {rate:,.0f}/s, verified in {seconds:.1f} s and {megabytes} MB")
        report = partial(build_report, trail, *month_span(month_of(time.time())), trail.ledger.verify(0))
        print(f"{trail.database.path.stat().st_size / held:.0f} bytes an event; the report takes {cpu(report):.1f} s")


def overhead(config: Config, folder: Path) -> None:
    """Against the cheapest query there is: in one process, on a file that is already scrubbed, with no HTTP."""
    # Imported here, so that the process that verifies does not load the scrubber.
    from logcloak.services.pseudonymizer.local import open_local
    from logcloak.wire.view import QueryRequest

    line = '{"time":"2026-03-01T12:%02d:%02dZ","status":%d,"ip":"203.0.113.%d","email":"user%d@example.org"}\n'
    path = folder / "app.log"
    path.write_text(
        "".join(line % (n // 200, n % 60, (200, 500)[n % 10 == 0], n % 250, n % 900) for n in range(10_000))
    )
    with open_local(replace(config, files=replace(config.files, paths=(str(path),)))) as local:
        local.prepare()
        emitting = cpu(partial(audit.emit, CALL), 5000)
        print(f"one event: {emitting * 1e6:.0f} µs\nQueries, in closed mode with no vocabulary:")
        for query in ('{job="file"}', '{job="file"} | json | status = 500'):
            ask = partial(local, QueryRequest(query=query), via="cli")
            ask()
            whole = cpu(ask, 100)
            print(f"{query}: {whole * 1e3:.1f} ms for 100 lines; emitting adds {emitting / (whole - emitting):.1%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=1_000_000)
    events = parser.parse_args().events
    with tempfile.TemporaryDirectory() as folder:
        overhead(Config(state=f"{folder}/queries"), Path(folder))
        ledger(Config(state=f"{folder}/ledger"), events)


if __name__ == "__main__":
    main()
