"""A stand-in for Loki, which has no package to install. tests/sources/test_stand_in.py holds it to recorded replies.

    with loki_holding(streams) as settings: ...     # a [loki] table; the real Loki at LOKI_URL, if that is set
    with running_loki(streams, version="2.9.8") as loki:    # always the stand-in: .settings, .queries, .fail(…)
    python loki.py --port 3100 --push body.json

`streams` is the list in a push body; `stream(labels, (time, line), …)` makes one item of it.
"""

import argparse
import base64
import gzip
import ipaddress
import json
import os
import re
import socket
import ssl
import sys
import threading
import time
import uuid
from bisect import bisect_left
from collections import deque
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import islice
from operator import attrgetter
from pathlib import Path
from socketserver import TCPServer
from urllib.parse import parse_qs, urlsplit

import requests
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from logcloak.base.errors import LogcloakError
from logcloak.base.times import HOUR, SECOND, parse_time
from logcloak.config.loki import Loki
from logcloak.logql.matching import matches
from logcloak.logql.metrics import Steps, evaluate_metric
from logcloak.logql.parser import parse, parse_selector
from logcloak.logql.pipeline import compile_pipeline
from logcloak.logql.quantities import format_number, parse_range
from logcloak.logql.syntax import LogQuery
from logcloak.sources.entry import RawEntry

API = "/loki/api/v1/"
ONLY_TENANT = "fake"
_TIME = attrgetter("time")


def stream(labels, *entries):
    """Each entry is (time, line) or (time, line, metadata)."""
    return {"stream": labels, "values": [[str(at), *rest] for at, *rest in entries]}


@dataclass(frozen=True)
class Fault:
    """What goes wrong with one request. A `status` with no `text` quotes the query and a stored line."""

    status: int | None = None
    text: str | None = None
    headers: tuple[tuple[str, str], ...] = ()
    delay: float = 0
    # Seconds between the bytes of the body.
    drip: float = 0
    # Half of the body: "connection" drops the rest, and "body" passes the half off as whole.
    cut: str | None = None
    warning: str | None = None


@dataclass(frozen=True)
class Request:
    method: str
    path: str
    params: dict[str, list[str]]
    headers: dict[str, str]


class RefusalError(Exception):
    def __init__(self, text, status=400):
        self.text, self.status = text, status


class StandIn:
    """With a `tenant`, every request must name one. Attributes may be changed while it runs."""

    def __init__(
        self,
        *,
        version="3.5.0",
        tenant=None,
        basic=None,
        bearer=None,
        max_entries=5000,
        max_hours=721,
        max_series=500,
        aligns_steps=True,
    ):
        self.version, self.tenant, self.basic, self.bearer = version, tenant, basic, bearer
        self.max_entries, self.max_hours, self.max_series = max_entries, max_hours, max_series
        self.aligns_steps = aligns_steps
        self.url = self.ca_file = None
        self.received = deque(maxlen=100_000)
        self.stopping = threading.Event()
        self._faults = deque()
        self._lasting = None
        self._tenants = {}
        self._lock = threading.Lock()

    @property
    def settings(self):
        return Loki(url=self.url, tenant=self.tenant, ca_file=self.ca_file)

    @property
    def queries(self):
        """The text of each query and selector received."""
        return [
            text for each in list(self.received) for key in ("query", "match[]") for text in each.params.get(key, ())
        ]

    def fail(self, *faults, then=None):
        """One fault (or None) for each of the next requests, and `then` for all after. `fail()` heals."""
        with self._lock:
            self._faults, self._lasting = deque(faults), then

    def push(self, streams, tenant=None):
        with self._lock:
            stored = self._tenants.setdefault(tenant or self.tenant or ONLY_TENANT, {})
            for item in streams:
                labels = dict(sorted((name, value) for name, value in item["stream"].items() if value))
                entries = list(stored.get(tuple(labels.items()), ()))
                for at, line, *metadata in item["values"]:
                    pairs = metadata[0].items() if metadata and not self.version.startswith("2.") else ()
                    entries.append(RawEntry(int(at), line, labels, {re.sub(r"\W", "_", k): v for k, v in pairs}))
                # Loki keeps one of several entries that are the same in every way.
                distinct = {(entry.time, entry.line, *entry.metadata.items()): entry for entry in entries}
                stored[tuple(labels.items())] = sorted(distinct.values(), key=_TIME)

    def answer(self, request, body):
        """The status, the body, and the fault with which to send it."""
        if request.path == "/ready":
            return 200, "ready\n", Fault()
        with self._lock:
            self.received.append(request)
            fault = (self._faults.popleft() if self._faults else self._lasting) or Fault()
            lines = (entries[0].line for streams in self._tenants.values() for entries in streams.values() if entries)
            quoting = f"failed to run {request.params.get('query')} at line {next(lines, '')}"
        self.stopping.wait(fault.delay)
        if fault.status:
            return fault.status, quoting if fault.text is None else fault.text, fault
        try:
            status, reply = self._route(request, body, self._tenant_of(request))
        except RefusalError as refusal:
            return refusal.status, refusal.text, fault
        except (LogcloakError, ValueError, KeyError) as error:
            return 400, f"{error} ({quoting})", fault
        return status, {**reply, "warnings": [fault.warning]} if fault.warning else reply, fault

    def _tenant_of(self, request):
        expected = self.bearer and f"Bearer {self.bearer}"
        if self.basic:
            expected = "Basic " + base64.b64encode(":".join(self.basic).encode()).decode()
        if expected and request.headers.get("authorization") != expected:
            raise RefusalError("authentication error: invalid credentials", 401)
        if self.tenant and "x-scope-orgid" not in request.headers:
            raise RefusalError("no org id", 401)
        return request.headers["x-scope-orgid"] if self.tenant else ONLY_TENANT

    def _route(self, request, body, tenant):
        route = request.path.removeprefix(API)
        if route == "push":
            self.push(json.loads(body)["streams"], tenant)
            return 204, ""
        if route == "status/buildinfo":
            return 200, {"version": self.version, "revision": "", "branch": "", "goVersion": ""}
        with self._lock:
            stored = [(dict(labels), entries) for labels, entries in self._tenants.get(tenant, {}).items()]
        if route in ("query", "query_range"):
            data = self._query(route, request, stored)
        elif route == "series":
            data = self._series(request, stored)
        elif route in ("label", "labels"):
            data = sorted({name for labels in self._series(request, stored) for name in labels})
        elif named := re.fullmatch(r"label/(\w+)/values", route):
            data = sorted({labels[named[1]] for labels in self._series(request, stored) if named[1] in labels})
        else:
            raise RefusalError("404 page not found", 404)
        return 200, {"status": "success", "data": data}

    def _range(self, request):
        end = _time(request, "end", time.time_ns())
        start = _time(request, "start", end - HOUR)
        if end < start:
            raise RefusalError("end timestamp must not be before or equal to start time")
        if end - start > self.max_hours * HOUR:
            lengths = f"query length: {(end - start) // HOUR}h0m0s, limit: {self.max_hours}h0m0s"
            raise RefusalError(f"the query time range exceeds the limit ({lengths})")
        return start, end

    def _series(self, request, stored):
        # Loki's index knows whole milliseconds only.
        start, end = (time - time % 10**6 for time in self._range(request))
        texts = [text for key in ("match[]", "match", "query") for text in request.params.get(key, ()) if text != "{}"]
        selectors = [parse_selector(text) for text in texts] or [()]
        return [
            labels
            for labels, entries in stored
            if entries and entries[0].time <= end and entries[-1].time >= start
            if any(matches(selector, labels) for selector in selectors)
        ]

    def _query(self, route, request, stored):
        text = _param(request, "query", "")
        most = 5120 if self.version.startswith("2.") else 131_072
        if len(text.encode()) >= most:
            raise RefusalError(f"parse error : input size too long ({len(text.encode())} > {most})")
        expr = parse(text)
        if route == "query":
            if isinstance(expr, LogQuery):
                raise RefusalError(
                    "log queries are not supported as an instant query type, "
                    "please change your query to a range query type"
                )
            at = _time(request, "time", time.time_ns())
            series = self._metric(expr, stored, Steps(at, at))
            return {"resultType": "vector", "result": [{"metric": m, "value": points[0]} for m, points in series]}
        start, end = self._range(request)
        step = _param(request, "step", str(max((end - start) // 250 // SECOND, 1)))
        step = round(float(step) * SECOND) if re.fullmatch(r"[\d.]+", step) else parse_range(step)
        if step <= 0 or (end - start) // step > 11_000:
            raise RefusalError(
                "exceeded maximum resolution of 11,000 points per time series. "
                "Try increasing the value of the step parameter"
            )
        if isinstance(expr, LogQuery):
            return self._logs(expr, request, stored, start, end)
        series = self._metric(expr, stored, (Steps.aligned if self.aligns_steps else Steps)(start, end, step))
        return {"resultType": "matrix", "result": [{"metric": m, "values": points} for m, points in series]}

    def _logs(self, query, request, stored, start, end):
        limit = int(_param(request, "limit", "100"))
        if limit <= 0:
            raise RefusalError("limit must be a positive value")
        if limit > self.max_entries:
            excess = f"limit > max_entries_limit_per_query ({limit} > {self.max_entries})"
            raise RefusalError(f"max entries limit per query exceeded, {excess}")
        asked = request.headers.get("x-loki-response-encoding-flags", "")
        apart = "categorize-labels" in asked and not self.version.startswith("2.")
        rows = _select(query.matchers, stored, start, end)
        if _param(request, "direction", "backward").lower() == "backward":
            rows.reverse()
        streams = {}
        for record in islice(filter(None, map(compile_pipeline(query.stages), rows)), limit):
            at, line = record.entry.time, record.line
            labels, metadata, parsed = record.labels, record.metadata, record.parsed
            categories = {key: part for key, part in (("structuredMetadata", metadata), ("parsed", parsed)) if part}
            key = tuple(sorted((labels if apart else labels | metadata | parsed).items()))
            streams.setdefault(key, []).append([str(at), line, categories] if apart else [str(at), line])
        result = [{"stream": dict(key), "values": streams[key]} for key in sorted(streams)]
        flags = {"encodingFlags": ["categorize-labels"]} if apart else {}
        return {"resultType": "streams", **flags, "result": result, "stats": {"summary": {"totalLines": len(rows)}}}

    def _metric(self, expr, stored, steps):
        def read(query, start, end):
            return [_select(query.matchers, stored, start, end)]

        series = evaluate_metric(expr, steps, read, max_series=10**6).series
        if len(series) > self.max_series:
            raise RefusalError(f"maximum number of series ({self.max_series}) reached for a single query")
        return [
            (each.labels, [[at // 10**6 / 1000, format_number(value)] for at, value in each.points]) for each in series
        ]


def _param(request, name, default):
    return request.params.get(name, [default])[0]


def _time(request, name, default):
    text = _param(request, name, f"{default:019d}")
    return int(text) * (SECOND if len(text) <= 10 else 1) if text.isdecimal() else parse_time(text, default)


def _select(matchers, stored, start, end):
    """The entries of [start, end), oldest first."""
    return sorted(
        (
            entry
            for labels, entries in stored
            if matches(matchers, labels)
            for entry in entries[bisect_left(entries, start, key=_TIME) : bisect_left(entries, end, key=_TIME)]
        ),
        key=_TIME,
    )


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        loki = self.server.loki
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if self.headers.get("Content-Encoding") == "gzip":
            body = gzip.decompress(body)
        address = urlsplit(self.path)
        form = body.decode() if "x-www-form-urlencoded" in self.headers.get("Content-Type", "") else ""
        headers = {name.lower(): value for name, value in self.headers.items()}
        request = Request(self.command, address.path, parse_qs(f"{form}&{address.query}"), headers)
        status, reply, fault = loki.answer(request, body)
        text = reply if isinstance(reply, str) else json.dumps(reply, ensure_ascii=False)
        data = text.encode(errors="surrogateescape")
        sent = data[: len(data) // 2] if fault.cut else data
        self.send_response(status)
        self.send_header("Content-Type", "text/plain" if isinstance(reply, str) else "application/json")
        self.send_header("Content-Length", str(len(sent if fault.cut == "body" else data)))
        for name, value in fault.headers:
            self.send_header(name, value)
        self.end_headers()
        for piece in (sent[at : at + 1] for at in range(len(sent))) if fault.drip else [sent]:
            self.wfile.write(piece)
            loki.stopping.wait(fault.drip)
        self.close_connection |= fault.cut == "connection"

    def do_POST(self):
        self.do_GET()

    def log_message(self, *_):
        """`StandIn.received` is the log."""


class _Server(ThreadingHTTPServer):
    daemon_threads = False
    request_queue_size = 128

    def __init__(self, address, loki, tls):
        self.loki, self._tls, self._open = loki, tls, set()
        super().__init__(address, _Handler)

    def server_bind(self):
        # HTTPServer's own would ask DNS for this machine's name.
        TCPServer.server_bind(self)

    def get_request(self):
        connection, peer = super().get_request()
        if self._tls:
            connection = self._tls.wrap_socket(connection, server_side=True, do_handshake_on_connect=False)
        self._open.add(connection)
        return connection, peer

    def shutdown_request(self, request):
        self._open.discard(request)
        super().shutdown_request(request)

    def handle_error(self, request, client_address):
        # Clients hang up on purpose.
        if not isinstance(sys.exception(), OSError):
            super().handle_error(request, client_address)

    def server_close(self):
        """Kept-alive connections end too, as they would if Loki had stopped."""
        self.loki.stopping.set()
        for connection in list(self._open):
            with suppress(OSError):
                socket.socket.shutdown(connection, socket.SHUT_RDWR)
        super().server_close()


def self_signed(folder, host):
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "stand-in Loki")])
    now, day = datetime.now(UTC), timedelta(days=1)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number(), now - day, now + day)
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(host))]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem, public, private = serialization.Encoding.PEM, folder / "loki.crt", folder / "loki.key"
    public.write_bytes(certificate.public_bytes(pem))
    private.write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(public, private)
    return context, str(public)


@contextmanager
def running_loki(streams=(), *, host="127.0.0.1", port=0, tls_folder=None, **options):
    """The options are StandIn's. With a `tls_folder`, it speaks HTTPS under a certificate that it writes there."""
    loki = StandIn(**options)
    loki.push(streams)
    tls, loki.ca_file = self_signed(tls_folder, host) if tls_folder else (None, None)
    with _Server((host, port), loki, tls) as server:
        loki.url = f"{'https' if tls else 'http'}://{host}:{server.server_address[1]}"
        thread = threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True)
        thread.start()
        try:
            yield loki
        finally:
            server.shutdown()
            thread.join()


@contextmanager
def loki_holding(streams):
    """The `[loki]` settings of a Loki that holds just these streams. A real one must accept samples of any age."""
    tenant = f"test-{uuid.uuid4().hex}"
    url = os.environ.get("LOKI_URL")
    if not url:
        with running_loki(streams, tenant=tenant) as loki:
            yield loki.settings
        return
    with requests.Session() as session:
        session.trust_env = False
        for item in streams:
            values = sorted(item["values"], key=lambda value: int(value[0]))
            for at in range(0, len(values), 2000):
                body = {"streams": [{**item, "values": values[at : at + 2000]}]}
                reply = session.post(f"{url}{API}push", json=body, headers={"X-Scope-OrgID": tenant}, timeout=30)
                assert reply.status_code == 204, reply.text
    yield Loki(url=url, tenant=tenant)


def main():
    parser = argparse.ArgumentParser(description="Run a stand-in Loki until it is stopped.")
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=3100)
    parser.add_argument("--push", type=Path, action="append", default=[], help="a file with a push body to start with")
    parser.add_argument("--version", default="3.5.0")
    parser.add_argument("--tenant")
    parser.add_argument("--bearer")
    options = vars(parser.parse_args())
    streams = [item for path in options.pop("push") for item in json.loads(path.read_bytes())["streams"]]
    with running_loki(streams, **options) as loki, suppress(KeyboardInterrupt):
        print(loki.url, flush=True)
        loki.stopping.wait()


if __name__ == "__main__":
    main()
