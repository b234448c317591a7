"""Whether each service runs and answers."""

import http.client
import socket
import ssl
import subprocess
import time
from contextlib import closing

from logcloak.host.doctor.findings import Check
from logcloak.host.doctor.namespaces import socket_in
from logcloak.host.doctor.network import console_address
from logcloak.host.topology import Topology, unit_of

SECTION = "Health"
# The pseudonymizer is alive while Vault is sealed, and ready only once it has its keys.
_ROUTES = {"pseudonymizer": "/readyz"}
_HOPELESS_RESTARTS = 2


def properties_of(unit: str) -> dict[str, str]:
    command = ["systemctl", "show", "--property=ActiveState,SubState,MainPID,NRestarts", unit]
    shown = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return dict(line.split("=", 1) for line in shown.splitlines())


def checks(walls: Topology, wait: float) -> list[Check]:
    """Waits up to `wait` seconds for all services to be healthy, but not for one that keeps crashing."""
    give_up = time.monotonic() + wait
    restarts = {name: _restarts(name) for name in walls.services}
    found: dict[str, Check] = {}
    while True:
        found |= {name: _check(walls, name) for name in walls.services if name not in found or not found[name].ok}
        failing = [name for name in found if not found[name].ok]
        crashing = any(_restarts(name) - restarts[name] >= _HOPELESS_RESTARTS for name in failing)
        if not failing or crashing or time.monotonic() >= give_up:
            return list(found.values())
        time.sleep(1)


def _restarts(name: str) -> int:
    return int(properties_of(unit_of(name))["NRestarts"])


def _check(walls: Topology, name: str) -> Check:
    unit, route = unit_of(name), _ROUTES.get(name, "/healthz")
    state = properties_of(unit)
    if state["ActiveState"] != "active":
        return Check(SECTION, name, False, f"{state['ActiveState']} ({state['SubState']}). See `journalctl -u {unit}`.")
    try:
        with closing(_connection(walls, name)) as connection:
            connection.request("GET", route)
            reply = connection.getresponse()
            body = reply.read(500).decode(errors="replace").strip()
    except (OSError, http.client.HTTPException) as error:
        return Check(SECTION, name, False, f"runs, but {route} does not answer: {error}")
    if reply.status != 200:
        return Check(SECTION, name, False, f"{route} answers {reply.status}: {body!r}")
    return Check(SECTION, name, True, f"answers {route}")


def _connection(walls: Topology, name: str) -> http.client.HTTPConnection:
    service = walls.services[name]
    if service.published:
        # The certificate is for the public name, and nothing secret is sent.
        unverified = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        unverified.check_hostname, unverified.verify_mode = False, ssl.CERT_NONE
        return http.client.HTTPSConnection(console_address(walls), service.port, timeout=10, context=unverified)
    connection = http.client.HTTPConnection(service.address, service.port)
    inside: socket.socket = socket_in(name)
    inside.settimeout(10)
    try:
        inside.connect((service.address, service.port))
    except OSError:
        inside.close()
        raise
    connection.sock = inside
    return connection
