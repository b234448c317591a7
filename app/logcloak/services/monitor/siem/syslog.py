"""RFC 5424 messages over TCP (RFC 6587) or TLS (RFC 5425)."""

import re
import socket
import ssl
import time
from collections.abc import Sequence
from contextlib import suppress
from urllib.parse import urlsplit

from logcloak.base.errors import ConfigError, UnavailableError, UpstreamError
from logcloak.config.siem import Target
from logcloak.services.monitor.siem.formats import FORMATS, PRODUCT
from logcloak.services.monitor.siem.outgoing import Outgoing

TIMEOUT = 15

_LOG_AUDIT = 13
_SEVERITIES = {"debug": 7, "info": 6, "warning": 4, "error": 3, "critical": 2}
_SETTLE_SECONDS = 0.02


def send(target: Target, events: Sequence[Outgoing]) -> None:
    """Syslog has no receipts. So each batch has its own connection, and counts as taken only if the receiver then
    closes in good order: one that closes with data unread resets the connection."""
    data, url = b"".join(_framed(target, event) for event in events), urlsplit(target.url)
    context = _context(target) if target.scheme == "tls" else None
    try:
        began = time.monotonic()
        with socket.create_connection((url.hostname, url.port or 0), TIMEOUT) as connection:
            round_trip = time.monotonic() - began
            if context is None:
                connection.sendall(data)
                _hang_up(connection, round_trip)
                return
            with context.wrap_socket(connection, server_hostname=url.hostname) as secured:
                secured.sendall(data)
                # Many receivers close without a TLS close_notify.
                with suppress(ssl.SSLEOFError):
                    secured.unwrap()
                _hang_up(secured, round_trip)
    except ssl.SSLError:
        raise UpstreamError("TLS with the receiver failed. Check ca_file, and cert_file if it asks for one.") from None
    except OSError:
        raise UnavailableError("The receiver cannot be reached, or did not take all that was sent.") from None


def _hang_up(connection: socket.socket, round_trip: float) -> None:
    # After both sides have closed, there is nothing left to shut.
    with suppress(OSError):
        connection.shutdown(socket.SHUT_WR)
    give_up = time.monotonic() + TIMEOUT
    while connection.recv(4096):
        if time.monotonic() > give_up:
            raise TimeoutError
    # A proxy with nothing behind it closes before our data arrives, and its reset comes a round trip later.
    time.sleep(min(2 * round_trip, 1) + _SETTLE_SECONDS)
    if connection.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
        raise ConnectionResetError


def _framed(target: Target, event: Outgoing) -> bytes:
    priority = 8 * _LOG_AUDIT + _SEVERITIES[event["severity"]]
    host = re.sub(r"[^!-~]", "", socket.gethostname()) or "-"
    head = f"<{priority}>1 {event['ts']} {host} {PRODUCT} - {event['event'][:32]} -"
    message = f"{head} {FORMATS[target.format](event)}".encode(errors="replace")
    return b"%d %b" % (len(message), message) if target.frame == "octets" else message + b"\n"


def _context(target: Target) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=target.ca_file)
        if target.cert_file:
            # With no password given, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(target.cert_file, target.key_file, password="")
    except OSError:
        raise ConfigError("ca_file, cert_file or key_file cannot be read. They take PEM, with no password.") from None
    return context
