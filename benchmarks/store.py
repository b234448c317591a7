"""What the token store costs as it grows: `python benchmarks/store.py [--rows 10000000]`.

The same work runs on an empty store and on a large one, by CPU time. The large one is padded with rows of random
bytes, which to SQLite are like any others and are much quicker to make. What is measured uses real rows.
"""

import argparse
import resource
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from multiprocessing import get_context
from pathlib import Path

from logcloak.config import Config
from logcloak.storage.database import connect
from logcloak.tokens import rotation
from logcloak.tokens.storage import SERVICE, STORE_FILE
from logcloak.tokens.store import open_store

SAMPLE = 40_000
BATCH = 4000
PAD = """
    WITH RECURSIVE each(i) AS (VALUES (1) UNION ALL SELECT i + 1 FROM each WHERE i < ?)
    INSERT OR IGNORE INTO mappings (digest, token, version, created, used, sealed)
    SELECT randomblob(12), randomblob(6), 1, 0, 0, randomblob(56) FROM each
"""


def batches(name: str) -> list[list[tuple[str, str]]]:
    return [[("EMAIL", f"{name}{start + n}@example.com") for n in range(BATCH)] for start in range(0, SAMPLE, BATCH)]


def microseconds(work: Callable[[], object], count: int = SAMPLE) -> float:
    started = time.process_time()
    work()
    return (time.process_time() - started) / count * 1e6


def pad(path: Path, rows: int) -> None:
    with closing(connect(path)) as connection:
        connection.executescript("PRAGMA cache_size = -2000000; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
        connection.execute(PAD, (rows,))
        connection.execute("PRAGMA journal_mode = WAL")


def measure(rows: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        config, old, new = Config(state=folder), batches("old"), batches("new")
        path = config.folder(SERVICE) / STORE_FILE
        with open_store(config) as store:
            tokens = [token for batch in old for token in store.tokenize(batch)]
        if rows:
            # In another process, so that its large cache does not count as our memory.
            padding = get_context("spawn").Process(target=pad, args=(path, rows))
            padding.start()
            padding.join()
        figures = {"open, µs": microseconds(lambda: open_store(config).close(), 1)}
        with open_store(config) as store:
            figures["new value, µs"] = microseconds(lambda: list(map(store.tokenize, new)))
            figures["stored value, µs"] = microseconds(lambda: list(map(store.tokenize, old)))
            figures["cached value, µs"] = microseconds(lambda: list(map(store.tokenize, old)))
            figures["reveal, µs"] = microseconds(lambda: store.reveal(tokens))
            figures["erase, µs"] = microseconds(lambda: store.erase(new[0][:1]), 1)
            rotation.rotate(store.storage, time.time())
            steps = range(SAMPLE // rotation.STEP_ROWS)
            figures["migrate a row, µs"] = microseconds(lambda: [rotation.migrate(store.storage) for _ in steps])
            figures["rows"] = store.storage.database.query("SELECT max(id) FROM mappings")[0][0]
        figures["file, MB"] = path.stat().st_size / 1e6
        figures["peak memory, MB"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000, help="the size of the large store")
    small, large = measure(0), measure(parser.parse_args().rows)
    print(f"{'':20}{'small':>14}{'large':>14}{'ratio':>8}")
    for name in small:
        print(f"{name:20}{small[name]:14,.1f}{large[name]:14,.1f}{large[name] / small[name]:8.1f}")


if __name__ == "__main__":
    main()
