"""What a long list of known values costs: `python benchmarks/known.py [--values 1000000]`.

The same commands run on a state with no list and on one with the list, each in a process of its own. Times are CPU
seconds, and memory is the peak resident size. Each figure is the least of three runs.
"""

import argparse
import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

RUNS = 3
LINES = 50_000
SYLLABLES = [first + second for first in "bdfgklmnprstvz" for second in ("a", "e", "i", "o", "u", "ar", "en", "ol")]


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def name(number: int) -> str:
    """Like real lists, many share a first name, and some have a title, an initial or an accent."""
    draw = random.Random(number)
    first, last = ("".join(draw.choices(SYLLABLES, k=count)).title() for count in (2, 4))
    forms = [f"Dr. {first} {last}", f"{first} K. {last}", f"{first} {last}ö", *[f"{first} {last}"] * 7]
    return forms[number % len(forms)]


def cost(state: Path, *words: object) -> Cost:
    command = [sys.executable, "-m", "logcloak", *map(str, words), "--state", str(state)]
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"This failed: {' '.join(command)}")
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def measure(state: Path, short: Path, long: Path) -> dict[str, Cost]:
    query = ("query", '{filename=~".+"}', "--logs", short)
    steps = {
        "scrub, one line": ("scrub", short),
        "first query": query,
        "erase": ("erase", name(3), "--reason", "ticket"),
        "query after erase": query,
        f"scrub, {LINES:,} lines": ("scrub", "--jobs", 1, long),
    }
    runs = []
    cost(state, "scrub", short)
    for _ in range(RUNS):
        # Drops the cache of scrubbed files, so that each first query is one.
        cost(state, "erase", "nobody@example.com")
        runs.append({label: cost(state, *words) for label, words in steps.items()})
    return {label: min(run[label] for run in runs) for label in steps}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--values", type=int, default=1_000_000)
    count = parser.parse_args().values
    with tempfile.TemporaryDirectory() as scratch:
        names, short, long, empty, listed = (Path(scratch, part) for part in ("names", "short", "long", "a", "b"))
        with names.open("w") as file:
            file.writelines(f"{name(number)}\n" for number in range(count))
        short.write_text(f"level=info msg=sent parcel for {name(3)}\n")
        with long.open("w") as file:
            for number in range(LINES):
                who = name(number) if number % 10 == 3 else "the depot"
                file.write(f'level=info request_id={number * 7919:016x} took=12ms msg="sent parcel to {who}"\n')
        imported = cost(listed, "known", "import", names)
        without, with_list = (measure(state, short, long) for state in (empty, listed))
    print(f"Importing {count:,} names: {imported.seconds:.1f} s, {imported.megabytes:.0f} MB\n")
    print(f"{'':22}{'no list':>9}{'list':>9}{'ratio':>7}{'more MB':>9}")
    for label, before in without.items():
        after = with_list[label]
        times = f"{before.seconds:8.2f}s{after.seconds:8.2f}s{after.seconds / before.seconds:7.2f}"
        print(f"{label:22}{times}{after.megabytes - before.megabytes:9.0f}")


if __name__ == "__main__":
    main()
