"""Lines a second of `logcloak scrub` in each mode, beside Sentry Relay and Presidio on the same lines in one run.

    python benchmarks/scrub.py [--lines N] [--runs N] [FILE...]
    python benchmarks/scrub.py --cores [--lines N] [FILE...]
    python benchmarks/scrub.py --memory

Each FILE is repeated up to N lines. With none, the lines are made up, from 5,000 people: an access log, JSON, logfmt,
and the plain text of a business program. The modes are open, closed, and closed with a vocabulary of that program's
20,000 messages. logcloak runs as the real command with --jobs 1, on an empty token store, start-up included. Times
are CPU time, and each takes the best of its runs, in turns. A rival that is not installed (`pip install sentry-relay
presidio-analyzer`) is left out.

--cores compares one process with one for each core, in closed mode, by the clock. It needs an idle machine.
--memory gives one process's peak memory in closed mode, on lines that each bring a new person.
"""

import argparse
import importlib.util
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from itertools import cycle, islice
from pathlib import Path

import business

RELAY_RULES = ("ip", "email", "creditcard", "iban", "mac", "pemkey", "urlauth", "usssn", "userpath", "bearer")
PRESIDIO_LINES = 1000
MODES = {
    "open": 'mode = "open"',
    "closed": 'mode = "closed"',
    "closed, vocabulary": 'mode = "closed"\nvocabulary = ["{folder}/business.vocabulary"]',
}
AGENT = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/131.0.0.0 Safari/537.36"


def made_up(count):
    chance = random.Random(0)
    people = [
        (100_000 + n * 7, f"person{n}@example.org", f"198.{18 + n % 2}.{n // 250}.{n % 250 + 1}") for n in range(5000)
    ]
    logs = {"access log": [], "JSON": [], "logfmt": []}
    for n in range(count):
        (user, email, address), took = chance.choice(people), chance.randrange(900)
        clock, trace = f"{n // 3600 % 24:02}:{n // 60 % 60:02}:{n % 60:02}", f"{chance.getrandbits(128):032x}"
        logs["access log"].append(
            f'{address} - - [04/Mar/2025:{clock} +0000] "GET /items/{took} HTTP/1.1" 200 {took * 31} "-" "{AGENT}"'
        )
        fields = {"ts": f"2025-03-04T{clock}Z", "level": "info", "msg": "request served", "path": f"/items/{took}"}
        fields |= {"status": 200, "duration_ms": took, "trace_id": trace}
        fields |= [{}, {"user_id": user}, {"ip": address}, {"user_id": user, "email": email, "ip": address}][n % 4]
        logs["JSON"].append(json.dumps(fields, separators=(",", ":")))
        logs["logfmt"].append(" ".join(f'{k}="{v}"' if " " in str(v) else f"{k}={v}" for k, v in fields.items()))
    return logs | {"business text": business.log(count)}


def usage_of(lines, mode, options=("--jobs", "1")):
    """What the command and its workers used, and the seconds that it took by the clock."""
    with tempfile.TemporaryDirectory() as folder:
        log, config = Path(folder, "in.log"), Path(folder, "config.toml")
        with log.open("w", encoding="utf-8") as file:
            file.writelines(line + "\n" for line in lines)
        config.write_text(f'state = "state"\n[policy]\n{MODES[mode].format(folder=os.environ["XDG_CACHE_HOME"])}\n')
        command = [Path(sys.executable).with_name("logcloak"), "scrub", "--config", config, *options, log]
        started = time.monotonic()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        took = time.monotonic() - started
    if status:
        sys.exit("logcloak scrub failed.")
    return usage, took


def cpu(usage):
    return usage.ru_utime + usage.ru_stime


def seconds_of(lines, mode):
    return cpu(usage_of(lines, mode)[0])


def memory():
    seconds_of(["x"], "closed")
    print("| Distinct values | Peak memory | Lines a second |\n|---|---|---|")
    for people in (33_334, 333_334, 1_000_000):
        lines = (f"user_id={n} email=p{n}@example.org ip=10.{n >> 16}.{n >> 8 & 255}.{n & 255}" for n in range(people))
        usage, _ = usage_of(lines, "closed")
        print(f"| {people * 3:,} | {usage.ru_maxrss / 1024:.0f} MB | {people / cpu(usage):,.0f} |")


def cores(logs, runs):
    seconds_of(["x"], "closed")
    print("| Lines | One process | Every core | Gain | CPU time |\n|---|---|---|---|---|")
    for name, lines in logs.items():
        pairs = [(usage_of(lines, "closed"), usage_of(lines, "closed", ())) for _ in range(runs)]
        (usage, alone), (all_usage, shared) = (min(side, key=lambda run: run[1]) for side in zip(*pairs, strict=True))
        print(f"| {name} | {alone:.2f} s | {shared:.2f} s | {alone / shared:.2f} | {cpu(all_usage) / cpu(usage):.2f} |")


def relay(lines):
    from sentry_relay.processing import pii_strip_event

    config = {"applications": {"$string": [f"@{rule}:replace" for rule in RELAY_RULES]}}
    started = time.process_time()
    for start in range(0, len(lines), 1000):
        pii_strip_event(config, {"extra": {"lines": lines[start : start + 1000]}})
    return len(lines) / (time.process_time() - started)


def presidio(lines):
    """Its pattern recognizers only. The email one is built without its check of the public suffix list."""
    from presidio_analyzer import PatternRecognizer
    from presidio_analyzer import predefined_recognizers as found

    kinds = (found.IpRecognizer, found.CreditCardRecognizer, found.IbanRecognizer, found.UsSsnRecognizer)
    recognizers = [kind() for kind in (*kinds, found.PhoneRecognizer)]
    recognizers.append(PatternRecognizer("EMAIL_ADDRESS", patterns=found.EmailRecognizer.PATTERNS))
    started = time.process_time()
    for line in lines[:PRESIDIO_LINES]:
        for recognizer in recognizers:
            recognizer.analyze(line, recognizer.supported_entities, None)
    return len(lines[:PRESIDIO_LINES]) / (time.process_time() - started)


def speeds(logs, runs):
    rivals = {"Relay": ("sentry_relay", relay), "Presidio": ("presidio_analyzer", presidio)}
    rivals = {name: run for name, (module, run) in rivals.items() if importlib.util.find_spec(module)}
    first = seconds_of(["x"], "closed")
    start_ups = {mode: min(seconds_of(["x"], mode) for _ in range(2)) for mode in MODES}
    print("Start-up:", "; ".join(f"{mode} {seconds:.2f} s" for mode, seconds in start_ups.items()))
    print(f"The first time, when the rules are compiled: {first:.2f} s\n")
    print("| Lines | Mode | logcloak | after start-up |" + "".join(f" {name} | ratio |" for name in rivals))
    print("|---|---|---|---|" + "---|---|" * len(rivals))
    for name, lines in logs.items():
        turns = [
            [*(len(lines) / seconds_of(lines, mode) for mode in MODES), *(run(lines) for run in rivals.values())]
            for _ in range(runs)
        ]
        best = dict(zip([*MODES, *rivals], map(max, zip(*turns, strict=True)), strict=True))
        for mode in MODES:
            running = len(lines) / max(len(lines) / best[mode] - start_ups[mode], 1e-3)
            theirs = "".join(f" {best[rival]:,.0f} | {best[mode] / best[rival]:.2f} |" for rival in rivals)
            print(f"| {name} | {mode} | {best[mode]:,.0f} | {running:,.0f} |{theirs}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--lines", type=int, default=200_000)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--cores", action="store_true")
    parser.add_argument("--memory", action="store_true")
    arguments = parser.parse_args()
    if arguments.memory:
        memory()
        return
    logs = {
        path.name: list(islice(cycle(path.read_text("utf-8", "replace").splitlines()), arguments.lines))
        for path in arguments.files
    } or made_up(arguments.lines)
    (cores if arguments.cores else speeds)(logs, arguments.runs)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        os.environ["XDG_CACHE_HOME"] = cache
        Path(cache, "business.vocabulary").write_text(business.vocabulary().as_text(), encoding="utf-8")
        main()
