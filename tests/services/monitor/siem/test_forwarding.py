import json
import re
import socket
import socketserver
import ssl
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler

import msgspec
import pytest
from msgspec.structs import replace

from logcloak.config.siem import Siem
from logcloak.events.catalogue.console import LoginFailure
from logcloak.services.monitor.outbox import outboxes
from tests.support.loki import self_signed
from tests.support.timing import Clock
from tests.support.trail import running_harness

FAILURE = LoginFailure(method="password", reason="wrong_password")


class Web(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        if self.server.fault is None:
            self.server.taken.append(body)
            self.server.headers = self.headers
        self.send_response(503 if self.server.fault else 200)
        self.end_headers()

    def log_message(self, *_):
        """Keeps the tests' output clean."""


class Syslog(socketserver.StreamRequestHandler):
    def handle(self):
        if self.server.fault is None:
            self.server.taken.append(self.rfile.read())
            if self.server.polite:
                self.request.unwrap()
        elif self.server.fault == "dies":
            self.request.recv(10)

    rbufsize = 0


class Receiver(socketserver.TCPServer):
    fault, polite, tls = None, False, None

    def finish_request(self, request, address):
        with suppress(OSError), self.tls.wrap_socket(request, True) if self.tls else request as connection:
            super().finish_request(connection, address)


@contextmanager
def receiving(scheme, folder):
    with Receiver(("127.0.0.1", 0), Web if scheme.startswith("http") else Syslog) as server:
        server.taken, server.target = [], {"url": f"{scheme}://127.0.0.1:{server.server_address[1]}"}
        if scheme in ("https", "tls"):
            server.tls, ca_file = self_signed(folder, "127.0.0.1")
            server.target["ca_file"] = str(ca_file)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def forwarding(config, *targets, clock=None):
    return running_harness(replace(config, siem=msgspec.convert({"targets": targets}, Siem)), clock, ["siem"])


def deliver(harness, *actors):
    for actor in actors:
        harness.say(FAILURE, "203.0.113.9", actor=actor)
    harness.clock.now += 30
    harness.monitor.step()
    return outboxes(harness.monitor)[0].health()


@pytest.mark.parametrize("scheme", ["https", "tcp", "tls"])
@pytest.mark.parametrize("form", ["json", "cef", "leef"])
def test_each_format_arrives_by_each_way_and_never_with_a_name_and_an_address(config, tmp_path, scheme, form):
    with receiving(scheme, tmp_path) as siem, forwarding(config, siem.target | {"format": form}) as harness:
        siem.polite = scheme == "tls" and form == "cef"
        health = deliver(harness, "zoë", None)
    assert (health.delivered, health.waiting, health.problem) == (2, 0, None)
    data, messages = b"".join(siem.taken), []
    while scheme == "tls" and data:
        length, _, data = data.partition(b" ")
        messages.append(data[: int(length)])
        data = data[int(length) :]
    named, anonymous = [message.decode() for message in messages or data.splitlines()]
    head = "" if scheme == "https" else r"<108>1 2026-03-10T12:00:00\.\d+Z \S+ logcloak - login\.failure - "
    assert re.match(head + {"json": '{"ts"', "cef": r"CEF:0\|", "leef": r"LEEF:2\.0\|"}[form], named)
    assert re.search(r"zo(ë|\\u00eb)", named)
    assert "203.0.113" not in named
    assert "203.0.113.0/24" in anonymous
    assert not re.search(r"203\.0\.113\.9|sealed|curl", named + anonymous)


@pytest.mark.parametrize(
    ("scheme", "fault"), [("https", 503), ("tcp", "dies"), ("tcp", "hangs up"), ("tls", "dies"), ("tls", "hangs up")]
)
def test_an_outage_and_a_restart_lose_nothing(config, tmp_path, scheme, fault):
    clock, names = Clock(), [f"person{n}" for n in range(250)]
    with receiving(scheme, tmp_path) as siem:
        siem.fault = fault
        with forwarding(config, siem.target, clock=clock) as harness:
            health = deliver(harness, *names)
            assert (health.waiting, health.delivered) == (250, 0)
            assert health.problem
        siem.fault = None
        with forwarding(config, siem.target, clock=clock) as harness:
            assert deliver(harness).waiting == 0
    assert re.findall(r"person\d+", b"".join(siem.taken).decode()) == names


def test_a_dead_target_holds_up_no_other(config, tmp_path):
    with socket.socket() as deaf, receiving("tcp", tmp_path) as siem:
        deaf.bind(("127.0.0.1", 0))
        dead = {"name": "dead", "url": f"tcp://127.0.0.1:{deaf.getsockname()[1]}"}
        with forwarding(config, dead, siem.target) as harness:
            assert "cannot be reached" in deliver(harness, "ana").problem
    assert len(siem.taken) == 1


@pytest.mark.parametrize("scheme", ["https", "tls"])
def test_nothing_goes_to_a_receiver_that_cannot_prove_its_name(config, tmp_path, scheme):
    with receiving(scheme, tmp_path) as siem, forwarding(config, {"url": siem.target["url"]}) as harness:
        assert "ca_file" in deliver(harness, "ana").problem
    assert siem.taken == []


def test_events_wait_while_the_receiver_wants_a_client_certificate(config, tmp_path):
    with receiving("tls", tmp_path) as siem, forwarding(config, siem.target) as harness:
        siem.tls.verify_mode = ssl.CERT_REQUIRED
        assert deliver(harness, "ana").waiting == 1


def test_splunk_gets_its_envelope_and_its_header(config, tmp_path):
    (tmp_path / "token").write_bytes(b"\xef\xbb\xbfSplunk abc\r\n")
    settings = {"framing": "splunk", "authorization_file": str(tmp_path / "token"), "networks": False}
    with receiving("http", tmp_path) as siem, forwarding(config, siem.target | settings) as harness:
        deliver(harness, None)
    assert siem.headers["Authorization"] == "Splunk abc"
    assert json.loads(siem.taken[0])["event"]["event"] == "login.failure"
    assert b"203.0.113" not in siem.taken[0]


@pytest.mark.parametrize(
    ("settings", "sent"),
    [
        ({}, ["logout", "login.failure"]),
        ({"severity": "warning"}, ["login.failure"]),
        ({"events": ["login"]}, ["login.failure"]),
        ({"except_events": ["login.failure"]}, ["logout"]),
    ],
)
def test_a_target_takes_the_events_that_it_names(config, tmp_path, settings, sent):
    with (
        receiving("http", tmp_path) as siem,
        forwarding(config, siem.target | settings | {"framing": "array"}) as harness,
    ):
        harness.say()
        deliver(harness, "ana")
    assert [event["event"] for event in json.loads(siem.taken[0])] == sent


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ({"url": "udp://127.0.0.1:514"}, "UDP"),
        ({"url": "tls://127.0.0.1"}, "needs its port"),
        ({"url": "http://siem.invalid/"}, "must be https"),
        ({"url": "https://me:secret@127.0.0.1/"}, "authorization_file"),
        ({"url": "tcp://127.0.0.1:514", "framing": "splunk"}, "lines, octets"),
    ],
)
def test_a_target_that_could_not_work_is_refused(target, message):
    with pytest.raises(msgspec.ValidationError, match=message):
        msgspec.convert({"targets": [target]}, Siem)
