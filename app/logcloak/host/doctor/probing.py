"""Runs the probe as each service, inside that service's confinement, against every target."""

import subprocess
import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import msgspec

from logcloak.base.errors import UnavailableError
from logcloak.host.confinement import confined
from logcloak.host.doctor.findings import Cell
from logcloak.host.doctor.probe import Attempt, Outcome
from logcloak.host.topology import user_of

Outcomes = Mapping[str, Mapping[Attempt, Outcome]]


@dataclass(frozen=True)
class Target:
    """A row of the matrix. It counts as reached if any one attempt succeeds."""

    section: str
    name: str
    attempts: Sequence[Attempt]
    allowed: Collection[str] = ()
    # Services that this row does not apply to, such as a service and its own port.
    exempt: Collection[str] = ()


def try_confined(service: str, attempts: list[Attempt]) -> list[Outcome]:
    # The firewall drops this group's packets like any others, but raises no alert for them.
    settings = ["Group=logcloak-doctor", f"SupplementaryGroups={user_of(service)}", "RuntimeMaxSec=120"]
    with confined(service, settings) as prefix:
        command = [*prefix, sys.executable, "-I", "-m", "logcloak.host.doctor.probe"]
        done = subprocess.run(command, input=msgspec.json.encode(attempts), capture_output=True, check=False)
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip() or f"status {done.returncode}"
        raise UnavailableError(f"Nothing can run as the {service} ({cause}). See `systemctl status 'logcloak*'`.")
    return msgspec.json.decode(done.stdout, type=list[Outcome])


def run(
    asked: Mapping[str, list[Attempt]], runner: Callable[[str, list[Attempt]], list[Outcome]] = try_confined
) -> Outcomes:
    with ThreadPoolExecutor(len(asked)) as pool:
        answers = pool.map(runner, asked, asked.values())
        return {name: dict(zip(asked[name], answer, strict=True)) for name, answer in zip(asked, answers, strict=True)}


def attempts_of(service: str, targets: Sequence[Target]) -> list[Attempt]:
    return [attempt for target in targets if service not in target.exempt for attempt in target.attempts]


def judge(targets: Sequence[Target], outcomes: Outcomes) -> list[Cell]:
    return [
        Cell(t.section, name, t.name, name in t.allowed, any(tried[attempt].reached for attempt in t.attempts))
        for t in targets
        for name, tried in outcomes.items()
        if name not in t.exempt
    ]
