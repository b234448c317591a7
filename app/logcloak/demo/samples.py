"""An hour in the logs of a small, invented shop, with one customer who cannot pay.

The story: Maren changes her email address, and the worker that should pass the change on to billing fails on the
letter ø in her name. From then on payments cannot find her billing account: her club membership lapses, each checkout
ends in a 502, and she writes to support. Only the token of her user id joins those lines. Around her, others shop,
mistype passwords and have cards declined.

Domains, addresses, phone numbers and cards are from the ranges that are reserved for examples.
"""

import json
import random
import unicodedata
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from logcloak.base.times import SECOND

SPAN_SECONDS = 55 * 60


@dataclass(frozen=True)
class Customer:
    name: str
    email: str
    user_id: str
    ip: str
    phone: str


FAILING_USER = Customer("Maren Sørensen", "maren.sorensen@example.org", "u-48213", "203.0.113.77", "+44 20 7946 0958")
FORMER_EMAIL = "maren.s@example.net"
# Her number in the shop's club. It has no known shape and stands under no key, so no rule can find it.
CLUB_NUMBER = "7Q42K9XB"
# Text in the line that starts the failure, and in the error that the customer runs into.
CAUSE = "billing sync failed"
SYMPTOM = "billing account not found"
LAPSE = "cannot renew"

_GIVEN = ("Aiko", "Bruno", "Chloé", "Dev", "Elena", "Farid", "Greta", "Hugo", "Imani", "Jonas", "Keira", "Luis")
_FAMILY = ("Adeyemi", "Bianchi", "Costa", "Dubois", "Eriksen", "Fischer", "Gupta", "Haddad", "Ito", "Novak")
_BROWSERS = (
    "Mozilla/5.0 (Macintosh; Intel Mac OS X 14.5; rv:128.0) Gecko/20100101 Firefox/128.0",
    "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/126.0.0.0 Safari/537.36",
    "Mozilla/5.0 (iPhone; CPU iPhone OS 17_5 like Mac OS X) AppleWebKit/605.1.15 Mobile/15E148",
)
_PRODUCTS = ("teapot", "linen-apron", "cast-iron-pan", "pepper-mill", "bread-knife", "stoneware-mug")
_SYNC_TRACE = """Traceback (most recent call last):
  File "/srv/auth/sync/worker.py", line 88, in run
    billing.update_account(profile)
  File "/srv/auth/sync/billing.py", line 41, in update_account
    body = payload.encode("ascii")
UnicodeEncodeError: 'ascii' codec can't encode character '\\xf8' in position 17: ordinal not in range(128)"""
_CHARGE_TRACE = """shop.payments.AccountNotFoundException: no billing account for {email}
\tat shop.payments.BillingDirectory.byEmail(BillingDirectory.java:57)
\tat shop.payments.ChargeService.charge(ChargeService.java:112)
\tat shop.payments.CheckoutController.submit(CheckoutController.java:34)"""


def push_body(now: int, seed: int = 7) -> dict[str, Any]:
    """A body for Loki's push API, whose lines fall in the SPAN_SECONDS before `now` (nanoseconds)."""
    shop = _Shop(now - SPAN_SECONDS * SECOND, random.Random(seed))
    customers = [shop.customer(number) for number in range(len(_GIVEN) * len(_FAMILY))]
    for _ in range(320):
        shop.visit(shop.dice.choice(customers), shop.dice.uniform(0, SPAN_SECONDS - 240))
    shop.health_checks()
    shop.incident()
    return {
        "streams": [
            {
                "stream": {"app": app, "env": "prod"},
                "values": [[str(time), *rest] for time, *rest in sorted(entries, key=lambda entry: entry[0])],
            }
            for app, entries in sorted(shop.streams.items())
        ]
    }


def write(path: Path, now: int, seed: int = 7) -> None:
    path.write_text(json.dumps(push_body(now, seed), ensure_ascii=False), encoding="utf-8")


class _Shop:
    """Writes each service's lines as a clock moves through one visit after another."""

    def __init__(self, start: int, dice: random.Random) -> None:
        self.dice = dice
        self.streams: dict[str, list[tuple[Any, ...]]] = {}
        self._start = start
        self._time = start
        self._trace = ""

    def customer(self, number: int) -> Customer:
        name = f"{_GIVEN[number % len(_GIVEN)]} {_FAMILY[number // len(_GIVEN)]}"
        mailbox = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower().replace(" ", ".")
        ip = f"198.51.100.{number + 10}" if number % 6 else f"2001:db8:{number + 16:x}::{number + 300:x}"
        email = f"{mailbox}@example.{self.dice.choice(('com', 'net', 'org'))}"
        return Customer(name, email, f"u-{50_000 + number * 317}", ip, f"+44 20 7946 0{number + 100}")

    def visit(self, who: Customer, at: float) -> None:
        self._time = self._start + int(at * SECOND)
        self._browse(who)
        if self.dice.random() < 0.7:
            self._login(who)
            if self.dice.random() < 0.6:
                self._checkout(who)

    def health_checks(self) -> None:
        for second in range(15, SPAN_SECONDS + 1, 15):
            self._time = self._start + (second - 1) * SECOND
            self._log("payments", f"ts={self._iso()} level=debug msg=heartbeat queue_depth={self.dice.randrange(4)}")

    def incident(self) -> None:
        who = FAILING_USER
        self._time = self._start + 31 * 60 * SECOND
        self._login(Customer(who.name, FORMER_EMAIL, who.user_id, who.ip, who.phone))
        self._next_request()
        self._auth("info", "email changed", user_id=who.user_id, old_email=FORMER_EMAIL, new_email=who.email)
        self._gateway(who, "POST /account/email", 200)
        self._mail(who, "confirm-address")
        self._auth("error", CAUSE, user_id=who.user_id, full_name=who.name, will_retry=False, stack=_SYNC_TRACE)
        self._renewal(who)
        for _ in range(3):
            self._time += 150 * SECOND
            self._login(who)
            self._browse(who)
            self._next_request()
            self._payments("error", SYMPTOM, who, f"email={who.email} amount=64.90 currency=EUR")
            self._log("payments", _CHARGE_TRACE.format(email=who.email), {"trace_id": self._trace})
            self._gateway(who, "POST /checkout", 502)
        self._next_request()
        self._auth("info", "support ticket opened", user_id=who.user_id, phone=who.phone, topic="checkout")
        self._gateway(who, "POST /support", 201)
        self._mail(who, "ticket-received")

    def _renewal(self, who: Customer) -> None:
        self._time += 60 * SECOND
        self._next_request()
        self._payments("error", f"{LAPSE} {CLUB_NUMBER} without a payment", who, "attempts=3")
        self._log("mailer", f"{self._iso()} INFO queued a reminder about {CLUB_NUMBER} trace_id={self._trace}")
        self._next_request()
        self._gateway(who, f"GET /club/{CLUB_NUMBER}", 403)

    def _browse(self, who: Customer) -> None:
        for product in self.dice.sample(_PRODUCTS, self.dice.randint(2, 6)):
            self._next_request()
            self._gateway(who, f"GET /products/{product}", self.dice.choices((200, 304, 404), (85, 12, 3))[0])

    def _login(self, who: Customer) -> None:
        self._next_request()
        if who.user_id != FAILING_USER.user_id and self.dice.random() < 0.12:
            self._auth("warn", "login failed", email=who.email, client_ip=who.ip, reason="wrong_password")
            self._gateway(who, "POST /login", 401)
            self._next_request()
        self._auth("info", "login succeeded", user_id=who.user_id, email=who.email, client_ip=who.ip)
        self._gateway(who, "POST /login", 200)

    def _checkout(self, who: Customer) -> None:
        self._next_request()
        order = f"order=ord-{self.dice.getrandbits(24):06x} amount={self.dice.uniform(9, 180):.2f} currency=EUR"
        if self.dice.random() < 0.08:
            self._payments("warn", "card declined", who, f"{order} card=4000000000000002 code=insufficient_funds")
            self._gateway(who, "POST /checkout", 402)
        else:
            self._payments("info", "charge captured", who, order)
            self._gateway(who, "POST /checkout", 200)
            self._mail(who, "receipt")

    def _gateway(self, who: Customer, request: str, status: int) -> None:
        when = self._moment()
        # strftime's %b would follow the locale.
        month = "JanFebMarAprMayJunJulAugSepOctNovDec"[when.month * 3 - 3 : when.month * 3]
        size = 0 if status == 304 else self.dice.randint(180, 24_000)
        browser = _BROWSERS[len(who.name) % len(_BROWSERS)]
        line = f'{who.ip} - - [{when:%d/{month}/%Y:%H:%M:%S} +0000] "{request} HTTP/2.0" {status} {size}'
        self._log("gateway", f'{line} "https://shop.example.com/" "{browser}"', {"trace_id": self._trace})

    def _auth(self, level: str, message: str, **fields: object) -> None:
        record = {"time": self._iso(), "level": level, "msg": message, **fields, "trace_id": self._trace}
        self._log("auth", json.dumps(record, ensure_ascii=False, separators=(",", ":")))

    def _payments(self, level: str, message: str, who: Customer, details: str) -> None:
        head = f'ts={self._iso()} level={level} msg="{message}" user_id={who.user_id}'
        self._log("payments", f"{head} {details} took={self.dice.randint(40, 900)}ms trace_id={self._trace}")

    def _mail(self, who: Customer, template: str) -> None:
        outcome = f"relay=mail.example.com delay={self.dice.uniform(0.1, 2):.1f} status=sent"
        self._log("mailer", f"{self._iso()} INFO [{template}] to=<{who.email}> {outcome} trace_id={self._trace}")

    def _next_request(self) -> None:
        self._time += int(self.dice.uniform(1, 20) * SECOND)
        self._trace = f"{self.dice.getrandbits(128):032x}"

    def _log(self, app: str, line: str, *metadata: dict[str, str]) -> None:
        self.streams.setdefault(app, []).append((self._time, line, *metadata))
        self._time += self.dice.randint(1_000_000, 60_000_000)

    def _moment(self) -> datetime:
        return datetime.fromtimestamp(self._time / SECOND, UTC)

    def _iso(self) -> str:
        return self._moment().isoformat(timespec="milliseconds").replace("+00:00", "Z")
