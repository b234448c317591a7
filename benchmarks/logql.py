"""How often our evaluator and a real Loki agree: `python -m benchmarks.logql --loki URL [--seed 1] [--queries 500]`.

It pushes a few invented lines under a new tenant, so give it a Loki that is meant for tests.
"""

import argparse
import json
import math
import random
import secrets
from collections import Counter

import requests
from hypothesis import HealthCheck, Phase, given, seed, settings

from logcloak.base.errors import BadRequestError
from logcloak.logql.quantities import SECOND
from tests.support.evaluation import entries_of, lokis_answer, our_answer
from tests.support.queries import queries

START = 1_790_000_400 * SECOND
VALUES = {
    "level": ["info", "warn", "error", "INFO", ""],
    "status": [200, 404, 500, "503"],
    "took": ["250ms", "1.5s", "2m3s", 17],
    "size": ["1KB", "3 KiB", 512],
    "msg": ["served ok", "café closed", 'said "later"', "a\nb"],
    "app": ["inner"],
}
AWKWARD = [
    '{"level":"a","level":"b","status":1e3}',
    '{"level":"cut","status":200,"msg":"sho',
    '  {"size":{"id":1},"took":[1,"x"],"1x":3} and more',
    '{"_entry":"level=info status=3","app":"z"}',
    'level=a level=b =x k==v msg="bad\\q" status=1',
    "\x1b[31merror\x1b[0m disk 404",
    "",
]
CHOICES = (['{app="json"}', '{app="logfmt"}', '{app=~".+"}'], [*VALUES, "shard"], ["info", "200", "café", "served ok"])
WINDOWS = [
    ("query_range", {"start": START, "end": START + 600 * SECOND, "step": "60s", "limit": 1000}),
    ("query_range", {"start": START + 7 * SECOND, "end": START + 551 * SECOND, "step": "45s"}),
    ("query", {"time": START + 400 * SECOND}),
]


def push_body(chance: random.Random) -> dict[str, object]:
    rows = [{name: chance.choice(values) for name, values in VALUES.items()} for _ in range(40)]
    lines = {
        "json": [json.dumps(row) for row in rows],
        "logfmt": [" ".join(f"{name}={json.dumps(value)}" for name, value in row.items()) for row in rows],
        "odd": AWKWARD,
    }
    # Many fall on the edges of windows. None share a time, because Loki orders those as it likes.
    times = iter(chance.sample(range(START - 120 * SECOND, START + 630 * SECOND, 5 * SECOND), 100))
    streams = []
    for app, texts in lines.items():
        values = [[str(next(times)), text, chance.choice([{}, {"shard": "1"}, {"level": "meta"}])] for text in texts]
        streams.append({"stream": {"app": app}, "values": sorted(values, key=lambda value: value[0])})
    return {"streams": streams}


def generate(number: int, count: int) -> list[str]:
    texts: list[str] = []

    @seed(number)
    @settings(max_examples=count, database=None, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
    @given(queries(*CHOICES))
    def collect(text: str) -> None:
        texts.append(text)

    collect()
    return list(dict.fromkeys(texts))


def same(ours: dict[tuple[str, ...], float], lokis: dict[tuple[str, ...], float]) -> bool:
    return ours.keys() == lokis.keys() and all(
        math.isclose(value, lokis[key], rel_tol=1e-6, abs_tol=1e-9) or (math.isnan(value) and math.isnan(lokis[key]))
        for key, value in ours.items()
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--loki", required=True)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--queries", type=int, default=500)
    options = parser.parse_args()
    body = push_body(random.Random(options.seed))
    entries = entries_of(body)
    counts: Counter[str] = Counter()
    with requests.Session() as session:
        session.headers["X-Scope-OrgID"] = f"logql-{secrets.token_hex(4)}"
        session.post(f"{options.loki}/loki/api/v1/push", json=body, timeout=30).raise_for_status()
        for index, query in enumerate(generate(options.seed, options.queries)):
            route, window = WINDOWS[0 if query.startswith("{") else index % len(WINDOWS)]
            parameters = {"query": query, **window}
            reply = session.post(f"{options.loki}/loki/api/v1/{route}", data=parameters, timeout=30)
            if not reply.ok:
                continue
            lokis = lokis_answer(reply.json())
            try:
                agrees = same(our_answer(parameters, entries), lokis)
            except BadRequestError:
                agrees = False
            counts.update(answered=1, agreed=int(agrees), filled=int(bool(lokis)))
            if not agrees:
                print("differs:", query)
    print(f"{counts['agreed']} of {counts['answered']} answers agree; {counts['filled']} of Loki's were not empty.")


if __name__ == "__main__":
    main()
