"""What must hold after any fault, for the tests that break a running logcloak."""

import secrets
import time
from contextlib import contextmanager

from logcloak.base.times import MINUTE
from tests.support.loki import stream
from tests.support.timing import eventually

KNOWN = '{app="auth"}'
# Every raw value in these tests holds it.
RAW = "raw-domain"


def streams():
    return [stream({"app": "auth"}, (time.time_ns() - MINUTE, f"login failed for jo@{RAW}.org"))]


def newcomers(whole, count=1):
    """The selector of new lines, each with a value that has no token yet."""
    name, now = f"n{secrets.token_hex(4)}", time.time_ns() - MINUTE
    lines = [(now + index, f"mail to {name}.{index}@{RAW}.org") for index in range(count)]
    whole.loki.push([stream({"app": name}, *lines)])
    return f'{{app="{name}"}}'


@contextmanager
def unharmed(whole):
    """Service resumes by itself, no token changes, nothing raw gets out, and no audit event is lost."""
    before = eventually(lambda: whole.lines(KNOWN))
    whole.replies.clear()
    try:
        yield whole
    finally:
        whole.loki.fail()
    assert eventually(lambda: whole.lines(KNOWN)) == before
    fresh = newcomers(whole)
    eventually(lambda: whole.lines(fresh))

    answered = [reply for reply in whole.replies if reply.ok and reply.request.path_url == "/mcp/loki/query"]
    names = ("tool.call", "console.request")
    expected = {(name, reply.headers["X-Request-Id"]) for reply in answered for name in names}
    eventually(lambda: expected <= {(event["event"], event["request_id"]) for event in whole.events()}, 60)

    outside = [whole.up.output.encode(), whole.model.everything, *(reply.content for reply in whole.replies)]
    outside += [sent.body for sent in list(whole.receiver.received)]
    assert not any(RAW.encode() in data for data in outside)


def assert_sound(whole):
    for store in ("audit", "keys"):
        done = whole.operate(store, "verify")
        assert done.returncode == 0, done.stdout + done.stderr
