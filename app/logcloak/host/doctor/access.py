"""The doctor's checks of access to files and processes."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from logcloak.host.doctor.probe import Attempt
from logcloak.host.doctor.probing import Target
from logcloak.host.topology import Topology, unit_of

SECTION = "Files: who can"
_PROGRAM = ("/opt/logcloak/current", "/etc/logcloak", "/etc/logcloak/config.toml", "/etc/systemd/system", "/usr")
_SECRETS_AT_REST = ("/etc/logcloak/credentials", "/var/lib/logcloak-host", "/var/lib/logcloak-vault")


def targets(walls: Topology, pids: Mapping[str, int]) -> Iterator[Target]:
    for name in walls.services:
        state = f"/var/lib/logcloak/{name}"
        yield Target(SECTION, f"open the {name}'s state", [Attempt("read", state), Attempt("write", state)], [name])
    for name in walls.services:
        folder = Path("/run/credentials", unit_of(name))
        if secrets := sorted(folder.glob("*")):
            attempts = [Attempt("read", str(path)) for path in (folder, *secrets)]
            yield Target(SECTION, f"read the {name}'s credentials", attempts, exempt=[name])
    for name, pid in pids.items():
        yield Target(SECTION, f"see the {name} in /proc", [Attempt("see", f"/proc/{pid}")], exempt=[name])
    yield Target(SECTION, "read stored secrets or Vault's data", [Attempt("read", path) for path in _SECRETS_AT_REST])
    yield Target(SECTION, "read the journal", [Attempt("read", "/var/log/journal")], ["monitor"])
    yield Target(SECTION, "change code, config or units", [Attempt("write", path) for path in _PROGRAM])
