"""The two properties of the view, over generated queries of the whole grammar.

Two worlds have the same logs about different people. A person has the same tokens in both, so their answers must be
the same to the byte.
"""

import base64
import hashlib
import html
import ipaddress
import json
import os
import random
from contextlib import ExitStack
from urllib.parse import quote

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from logcloak import marks
from logcloak.config import Config
from logcloak.errors import BadRequestError
from logcloak.scrub.resolve.canonical import identify
from logcloak.wire.view import TraceRequest
from tests.support.loki import stream
from tests.support.queries import log_queries, metric_queries
from tests.support.views import at, view_of

EXAMPLES = int(os.environ.get("PROPERTY_EXAMPLES", "120"))
KINDS = {"email": "EMAIL", "user_id": "USER", "ip": "IP", "ip6": "IP", "name": "NAME", "phone": "PHONE"}
HERE = [
    ("alice@example.org", "480123", "203.0.113.9", "2001:db8::a:1", "Alice Marsh", "+14155552671"),
    ("bob.o+shop@example.com", "bobo77", "198.51.100.77", "2001:db8:0:7::ff", "Zoë Müller", "+442079460958"),
    ("jürgen@example.net", "9000017", "192.0.2.140", "2001:db8:1::", "Jürgen Groß", "+4930901820"),
]
THERE = [
    ("zed@example.net", "77", "192.0.2.1", "2001:db8:ffff::2", "Zed Ono", "+33142685300"),
    ("a.very.long.address@example.org", "51234567", "203.0.113.250", "2001:db8::beef", "Ana Li", "+12125550123"),
    ("m@example.com", "carla_m", "198.51.100.3", "2001:db8:2:2:2:2:2:2", "Carla Müller", "+81312345678"),
]


def token(index, field):
    return f"{KINDS[field]}_{hashlib.sha256(f'{index}{field}'.encode()).hexdigest()[:12]}"


class NamedTokens:
    """A token store in which a person's tokens are fixed beforehand. Any other value is a fault of the corpus."""

    def __init__(self, people):
        self.tokens = {
            identify(KINDS[field], value): token(index, field)
            for index, person in enumerate(people)
            for field, value in zip(KINDS, person, strict=True)
        }

    def tokenize(self, values):
        return [self.tokens[tuple(value)] for value in values]

    def reveal(self, tokens):
        return {name: value for value, name in self.tokens.items() if name in tokens}

    def mode(self):
        return "open"

    def known(self):
        return []

    def generation(self):
        return 0

    def epoch(self):
        return 0

    def derive(self, purpose):
        return bytes(32)


def every_byte(text):
    return "".join(f"%{byte:02X}" for byte in text.encode())


def escaped(text):
    return "".join(f"\\u{ord(character):04x}" for character in text)


def lines_about(person, chance):
    """The same sentences for anyone, in each spelling that the scrubber sees through."""
    email, user_id, ip, ip6, name, phone = person
    status, took = chance.choice([200, 404, 500]), chance.randrange(1, 900)
    level, secret = chance.choice(["info", "error"]), hashlib.sha256(email.encode()).hexdigest()[: 20 + len(email)]
    common = {"level": level, "status": status, "took": took}
    inner = json.dumps({"user_id": user_id, "name": name, "email": email})
    return [
        json.dumps({**common, "msg": "login failed", "email": email, "user_id": user_id, "ip": ip}),
        json.dumps({**common, "user_id": int(user_id) if user_id.isdigit() else user_id, "full_name": name}),
        json.dumps(
            {**common, "email": email.upper(), "phone": phone, "lat": 51.5012 + len(name) / 1e6}, ensure_ascii=False
        ),
        json.dumps({**common, "body": inner, "password": secret}),
        json.dumps({**common, "subject": f"{'please ' * len(name)}write to {email}"}),
        f'{{"level": "{level}", "email": "{escaped(email)}", "user_id": "{escaped(user_id)}"}}',
        f'level={level} status={status} took={took}ms email={email} user_id={user_id} msg="timeout at {ip}"',
        f"GET /user/{user_id}?email={quote(email)}&next={quote(quote(f'/?email={email}'))} {status}",
        f"GET /reset?email={every_byte(email)}&ip={quote(ip6)} {status}",
        f"connect from [{ipaddress.ip_address(ip6).exploded.upper()}]:443 and {ip6} and ::ffff:{ip}",
        f"\x1b[31m{level}\x1b[0m sent to {html.escape(f'<{email}>').replace('@', '&#64;')}",
        f"state={base64.b64encode(inner.encode()).decode()} status={status}",
        f"cache warmed in {took}ms",
    ]


def corpus(people):
    chance, clock, streams = random.Random(7), iter(range(1, 3600, 29)), []
    for index, person in enumerate(people):
        email, user_id, ip = person[:3]
        lines = lines_about(person, chance)
        streams.append(stream({"app": "api", "env": "prod"}, *((at(next(clock)), line) for line in lines)))
        streams.append(stream({"app": "sync", "user_id": user_id}, *((at(next(clock)), line) for line in lines[6:8])))
        metadata = [{"user_id": user_id}, {"email": email, "level": "error"}, {"ip": ip}]
        labels = {"app": "web", "env": ["prod", "test"][index % 2]}
        streams.append(stream(labels, *((at(next(clock)), "cart emptied", each) for each in metadata)))
    return streams


TOKENS = [token(index, field) for index in range(3) for field in KINDS]
GUESSES = [value for person in HERE for value in person]
LITERALS = [
    *TOKENS,
    *GUESSES,
    *marks.MARKS[:3],
    *("error", "login failed", "500", "51.50", '"lat": 51.50}', "took", 'email": "', '"user_id": "USER_', "] EMAIL_"),
    *(f"user_id={TOKENS[1]} msg", f"email={TOKENS[0][:9]}", f'{TOKENS[0][-5:]}", "user_id', "USER_ffffffffffff"),
]
SELECTORS = [
    *('{app="api"}', '{app=~".+"}', '{env="prod"}', '{app=~"api|web"}', '{app=~"a.*|sync", env!="test"}'),
    *(f'{{user_id="{TOKENS[1]}"}}', f'{{app=~".+", user_id!="{TOKENS[7]}"}}', '{user_id=~"USER_[0-7].*"}'),
    *('{user_id="480123"}', '{app=~".+", user_id!~"4.*"}', '{app=~".+", user_id=""}'),
]
FIELDS = ["email", "user_id", "ip", "level", "status", "took", "app", "full_name", "lat"]
# The grammar at large seldom makes the queries that narrowing works hardest on.
NARROWED = st.builds(
    str.format,
    st.sampled_from(["{0} |= {1}", "{0} |= {1} or {3}", "{0} | json | {2}={1}", "{0} | logfmt | {2}={1} |= {3}"]),
    st.sampled_from(SELECTORS[:5]),
    st.sampled_from(LITERALS).map(json.dumps),
    st.sampled_from(FIELDS),
    st.sampled_from(LITERALS).map(json.dumps),
)
QUERIES = st.one_of(NARROWED, log_queries(SELECTORS, FIELDS, LITERALS), metric_queries(SELECTORS, FIELDS, LITERALS))


@pytest.fixture(scope="module")
def views(tmp_path_factory):
    with ExitStack() as stack:

        def opened(people, source):
            config = Config(state=str(tmp_path_factory.mktemp("state")))
            return stack.enter_context(view_of(config, corpus(people), source, NamedTokens(people)))

        yield {
            "narrowed": opened(HERE, "loki"),
            "strict": opened(HERE, "strict"),
            "whole": opened(HERE, "files"),
            "other people": opened(THERE, "loki"),
        }


def outcome(asker, query, **arguments):
    try:
        return msgspec.to_builtins(asker.query(query, step="5m", **arguments))
    except BadRequestError as refusal:
        return {"refusal": str(refusal)}


def without_notes(answer):
    """Files know where they end, and their notes say so."""
    return {key: value for key, value in answer.items() if key != "notes"}


@settings(max_examples=EXAMPLES)
@given(query=QUERIES, limit=st.sampled_from([3, 100]), direction=st.sampled_from(["forward", "backward"]))
def test_narrowing_is_invisible(views, query, limit, direction):
    narrowed, strict, whole = (
        outcome(views[name], query, limit=limit, direction=direction) for name in ("narrowed", "strict", "whole")
    )
    assert narrowed == strict
    assert without_notes(narrowed) == without_notes(whole)


@settings(max_examples=EXAMPLES)
@given(query=QUERIES, limit=st.sampled_from([3, 100]))
def test_values_do_not_matter(views, query, limit):
    assert outcome(views["narrowed"], query, limit=limit) == outcome(views["other people"], query, limit=limit)


@settings(max_examples=EXAMPLES)
@given(data=st.data())
def test_any_piece_of_a_line_of_the_view_finds_that_line(views, data):
    line = data.draw(st.sampled_from(views["whole"].lines('{app="api"}')))
    start = data.draw(st.integers(0, len(line) - 1))
    piece = line[start : start + data.draw(st.integers(1, 40))]
    assert line in views["narrowed"].lines(f'{{app="api"}} |= {json.dumps(piece)}')


@pytest.mark.parametrize("followed", TOKENS)
def test_a_token_is_followed_through_every_spelling(views, followed):
    expected = [line for line in views["whole"].lines('{app=~".+"}') if followed in line]
    assert expected
    assert views["narrowed"].lines(f'{{app=~".+"}} |= "{followed}"') == expected
    assert views["narrowed"].ask(TraceRequest, token=followed) == views["whole"].ask(TraceRequest, token=followed)
