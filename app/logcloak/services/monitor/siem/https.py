"""A batch of events as one POST."""

import json
from collections.abc import Sequence

import requests

from logcloak.base.errors import ConfigError, UnavailableError, UpstreamError
from logcloak.base.outgoing import OutgoingSession, is_remote
from logcloak.config.section import read_secret
from logcloak.config.siem import Target
from logcloak.services.monitor.outbox import check_status
from logcloak.services.monitor.siem.formats import FORMATS, PRODUCT, seconds_of
from logcloak.services.monitor.siem.outgoing import Outgoing

TIMEOUT = 15


def send(target: Target, events: Sequence[Outgoing]) -> None:
    kind, body = _body(target, events)
    headers = {"Content-Type": kind, "User-Agent": PRODUCT}
    if secret := read_secret(target.authorization_file):
        if not (secret.isascii() and secret.isprintable()):
            raise ConfigError(f"{target.authorization_file} must hold one line, such as `Bearer TOKEN`.")
        headers["Authorization"] = secret if " " in secret else f"Bearer {secret}"
    try:
        with OutgoingSession(
            TIMEOUT, ca_file=target.ca_file, environment_proxy=is_remote, environment_ca=is_remote
        ) as session:
            session.cert = (
                (target.cert_file, target.key_file) if target.cert_file and target.key_file else target.cert_file
            )
            with session.post(target.url, body, headers=headers, stream=True) as response:
                check_status(response.status_code)
    except requests.exceptions.SSLError:
        raise UpstreamError("TLS with the receiver failed. Check ca_file, and cert_file if it asks for one.") from None
    except requests.RequestException:
        raise UnavailableError("The receiver cannot be reached, or did not answer in time.") from None
    except OSError:
        raise ConfigError("ca_file, cert_file or key_file cannot be read.") from None


def _body(target: Target, events: Sequence[Outgoing]) -> tuple[str, bytes]:
    is_json, render = target.format == "json", FORMATS[target.format]
    if target.frame == "lines":
        kind = "application/x-ndjson" if is_json else "text/plain; charset=utf-8"
        return kind, "".join(f"{render(event)}\n" for event in events).encode(errors="replace")
    values = [event if is_json else render(event) for event in events]
    if target.frame == "array":
        return "application/json", json.dumps(values).encode()
    wrapped = (
        {"time": seconds_of(event), "source": PRODUCT, "sourcetype": f"{PRODUCT}:{target.format}", "event": value}
        for event, value in zip(events, values, strict=True)
    )
    return "application/json", "\n".join(map(json.dumps, wrapped)).encode()
