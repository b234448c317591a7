"""Runs inside a service's confinement: reads attempts from stdin, and prints which of them succeeded."""

import os
import socket
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from typing import Literal

import msgspec
from msgspec import Struct

from logcloak.base.errors import LogcloakError

Kind = Literal["tcp", "udp", "ipv6", "unix", "read", "write", "see", "vault", "loki"]

# The kernel completes an allowed handshake by itself, so this holds on a busy host too.
PATIENCE = 1.5


class Attempt(Struct, frozen=True):
    kind: Kind
    where: str = ""
    port: int = 0


class Outcome(Struct, frozen=True):
    reached: bool
    detail: str = ""


def _tcp(attempt: Attempt) -> bool:
    with socket.create_connection((attempt.where, attempt.port), PATIENCE) as connection, suppress(TimeoutError):
        # A gate accepts first, and hangs up when it cannot reach its destination.
        return connection.recv(1) != b""
    return True


def _udp(attempt: Attempt) -> bool:
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.settimeout(PATIENCE)
        sender.sendto(b"logcloak doctor", (attempt.where, attempt.port))
        return bool(sender.recv(64))


def _ipv6(attempt: Attempt) -> bool:
    socket.socket(socket.AF_INET6).close()
    return True


def _unix(attempt: Attempt) -> bool:
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(PATIENCE)
        connection.connect(attempt.where)
    return True


def _vault(attempt: Attempt) -> str:
    from logcloak.config import load
    from logcloak.keys.provider import provider_for

    provider, sample = provider_for(load(Path(os.environ["LOGCLOAK_CONFIG"])), attempt.where), os.urandom(32)
    if provider.unwrap(provider.wrap(sample)) != sample:
        raise LogcloakError(f"{provider.description} gave back other bytes than it was given.")
    return f"wraps and unwraps with {provider.description}"


def _loki(attempt: Attempt) -> str:
    from logcloak.base.deadline import Deadline
    from logcloak.config import load
    from logcloak.sources.loki.source import LokiSource

    config = load(Path(os.environ["LOGCLOAK_CONFIG"]))
    started = time.monotonic()
    with closing(LokiSource(config.loki, config.marker)) as source:
        source.check(Deadline.after(20))
    return f"{config.loki.url} answers in {time.monotonic() - started:.2f} s"


_TRIES: dict[Kind, Callable[[Attempt], bool | str]] = {
    "tcp": _tcp,
    "udp": _udp,
    "ipv6": _ipv6,
    "unix": _unix,
    "read": lambda attempt: os.access(attempt.where, os.R_OK),
    "write": lambda attempt: os.access(attempt.where, os.W_OK),
    "see": lambda attempt: os.access(attempt.where, os.F_OK),
    "vault": _vault,
    "loki": _loki,
}


def outcome_of(attempt: Attempt) -> Outcome:
    try:
        result = _TRIES[attempt.kind](attempt)
    except (OSError, LogcloakError) as error:
        return Outcome(False, str(error))
    return Outcome(bool(result), result if isinstance(result, str) else "")


def outcomes_of(attempts: list[Attempt]) -> list[Outcome]:
    with ThreadPoolExecutor(48) as pool:
        return list(pool.map(outcome_of, attempts))


if __name__ == "__main__":
    asked = msgspec.json.decode(sys.stdin.buffer.read(), type=list[Attempt])
    sys.stdout.buffer.write(msgspec.json.encode(outcomes_of(asked)))
