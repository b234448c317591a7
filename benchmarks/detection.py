"""What detection costs: `python -m benchmarks.detection`.

The CPU time for one query's detection fields, and the rules' memory under failed sign-ins from a million addresses.
"""

import resource
import tempfile
import time
from contextlib import closing

from logcloak.config import Config
from logcloak.ledger.records import Record
from logcloak.services.monitor.alerts.store import AlertStore
from logcloak.services.monitor.detection.engine import Engine
from logcloak.services.pseudonymizer.detection_fields import detection_fields_of
from logcloak.wire.view import QueryRequest

QUERIES = 2000
ADDRESSES = 1_000_000
QUERY = '{app="auth", env="prod"} |= "connection refused %d" | json | status >= 500 | line_format "{{.msg}}"'


def microseconds(config: Config, numbers: list[int]) -> float:
    began = time.process_time()
    for number in numbers:
        detection_fields_of(QueryRequest(query=QUERY % number, start="1h"), config.policy, b"key")
    return (time.process_time() - began) / len(numbers) * 1e6


def failed_sign_in(number: int) -> Record:
    fields = {"method": "password", "reason": "unknown_account", "name_hash": f"{number:016x}"}
    network = f"10.{number >> 16}.{number >> 8 & 255}.0/24"
    known = (number, number / 2000, "login.failure", "warning", "failure", "console")
    return Record(*known, None, None, None, str(number), fields, network, f"{number:064x}")


def main() -> None:
    with tempfile.TemporaryDirectory() as state, closing(AlertStore(config := Config(state=state))) as store:
        engine, began = Engine(config, store.database, lambda: b"key"), time.process_time()
        for start in range(0, ADDRESSES, 1000):
            engine.take([failed_sign_in(number) for number in range(start, start + 1000)])
            if start + 1000 in (1000, 100_000, ADDRESSES):
                peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
                print(f"peak memory after {start + 1000:>9,} addresses: {peak:.0f} MB")
        print(f"records judged a CPU-second: {ADDRESSES / (time.process_time() - began):,.0f}")
        microseconds(config, [0])
        print(f"detection fields of a new query, parsing included: {microseconds(config, list(range(QUERIES))):.0f} µs")
        print(f"detection fields of a repeated query: {microseconds(config, [0] * QUERIES):.0f} µs")


if __name__ == "__main__":
    main()
