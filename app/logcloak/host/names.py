"""Resolves the gates' names on the host, into firewall sets and hosts files. The services themselves have no DNS."""

import os
import socket
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from logcloak.host import topology
from logcloak.host.topology import Gate, Topology

FOLDER = Path("/run/logcloak/names")


def look_up(gate: Gate) -> list[str]:
    """The gate uses the first address, so one that answers goes first."""
    try:
        found = sorted({str(info[4][0]) for info in socket.getaddrinfo(gate.host, None, socket.AF_INET)})
    except OSError:
        return []
    if len(found) > 1:
        for address in found[:8]:
            with suppress(OSError), socket.create_connection((address, gate.port), timeout=2):
                return sorted(found, key=address.__ne__)
    return found


def addresses_of(service: str, gate: Gate, folder: Path = FOLDER) -> list[str]:
    """The addresses from the last lookup."""
    try:
        lines = (folder / f"{service}.hosts").read_text().splitlines()
    except FileNotFoundError:
        return []
    return list(dict.fromkeys(line.split()[0] for line in lines if line.split()[1:] == [gate.host]))


def refresh(
    table: Topology, folder: Path, resolve: Callable[[Gate], list[str]], say: Callable[[str], None]
) -> list[str]:
    """Returns the services whose sets changed. A name that fails keeps the addresses that it had."""
    gates = list({gate for service in table.services.values() for gate in service.gates})
    with ThreadPoolExecutor(16) as pool:
        fresh = dict(zip(gates, pool.map(resolve, gates), strict=True))
    changed = []
    for name, service in table.services.items():
        found = {}
        for gate in service.gates:
            before = addresses_of(name, gate, folder)
            found[gate] = fresh[gate] or before
            if not fresh[gate]:
                say(f"{gate.host} has no IPv4 address. The {name} keeps the {len(before)} that it had.")
            elif set(before) != set(found[gate]):
                say(f"The {name} reaches {gate.host} at {', '.join(found[gate])}.")
            _overwrite(folder / f"{name}-{gate.label}.hosts", _hosts({gate: found[gate][:1]}))
        _overwrite(folder / f"{name}.hosts", _hosts(found))
        if _overwrite(folder / f"{name}.nft", _sets(found)):
            changed.append(name)
    return changed


def _hosts(found: Mapping[Gate, Sequence[str]]) -> str:
    lines = [f"{address} {gate.host}\n" for gate, addresses in found.items() for address in addresses]
    return "".join(dict.fromkeys([*lines, "127.0.0.1 localhost\n"]))


def _sets(found: Mapping[Gate, Sequence[str]]) -> str:
    text = "# Written by logcloak-names.service.\n"
    for gate, addresses in found.items():
        text += f"flush set inet logcloak to_{gate.label}\n"
        if addresses:
            text += f"add element inet logcloak to_{gate.label} {{ {', '.join(sorted(addresses))} }}\n"
    return text


def _overwrite(path: Path, text: str) -> bool:
    """In place, because a unit's bind mount would keep a replaced file, and in one write, so it is never cut short."""
    path.touch()
    path.chmod(0o644)
    with path.open("r+b", buffering=0) as file:
        before = file.read()
        after = text.encode().ljust(len(before), b"\n")
        if after != before:
            os.pwrite(file.fileno(), after, 0)
        return after != before


def main() -> None:
    table = topology.load()
    if refresh(table, FOLDER, look_up, lambda line: print(table.marker, line)):
        # The unit's next step checks this, and reloads the firewalls' address sets.
        (FOLDER / "changed").touch()


if __name__ == "__main__":
    main()
