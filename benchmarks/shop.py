"""Seeded logs of any size for the benchmarks: JSON lines about 20,000 people, in twelve streams."""

import json
import random
from collections.abc import Iterator

from logcloak.base.times import HOUR, format_time

APPS = ("auth", "cart", "gateway", "payments", "search", "shipping")
PEOPLE = 20_000
ROUTES = ("/cart", "/checkout", "/login", "/orders", "/search")
RARE_EMAIL = "rarely.seen@example.net"
RARE_LINES = 5

Row = tuple[dict[str, str], int, str]


def rows(count: int, start: int, span: int = HOUR) -> Iterator[Row]:
    """Labels, time and line, oldest first."""
    chance = random.Random(1)
    streams = [{"app": app, "env": "prod", "zone": zone} for app in APPS for zone in "ab"]
    for index in range(count):
        person, at = chance.randrange(PEOPLE), start + index * span // count
        rare = index % (count // RARE_LINES) == count // RARE_LINES // 2
        status = chance.choices((200, 302, 404, 500), (90, 4, 4, 2))[0]
        fields = {
            "ts": format_time(at),
            "level": "error" if status == 500 else "info",
            "msg": "request served",
            "route": chance.choice(ROUTES),
            "status": status,
            "took_ms": chance.randrange(900),
            "trace_id": f"{chance.getrandbits(64):016x}",
            "user_id": 100_000 + person,
            "email": RARE_EMAIL if rare else f"person{person}@example.org",
            "ip": f"198.18.{person // 250}.{person % 250 + 1}",
        }
        yield chance.choice(streams), at, json.dumps(fields, separators=(",", ":"))
