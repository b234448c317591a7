"""Speaks to a private journald as several users, and prints what the ledger took. Runs under `unshare` alone."""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import msgspec

from logcloak.base.errors import UnavailableError
from logcloak.config import Config
from logcloak.events import emit, sinks
from logcloak.events.catalogue.console import Logout
from logcloak.ledger.records import search
from logcloak.ledger.tiers import check_tiers
from logcloak.ledger.trail import Trail
from logcloak.wire.monitor import Filter
from systemd import journal
from tests.support.timing import eventually

CONSOLE, SANDBOX, STRANGER = 61001, 61002, 61003
JOURNALD = "/usr/lib/systemd/systemd-journald"
NAMESPACE_SOCKET = Path("/run/systemd/journal.logcloak/socket")


def start_journald(stack, socket, *namespace):
    environment = {"RUNTIME_DIRECTORY": str(socket.parent)} if namespace else {}
    process = stack.enter_context(subprocess.Popen([JOURNALD, *namespace], env=environment, stdout=sys.stderr))
    stack.callback(process.kill)
    eventually(socket.exists)


def as_user(uid, act):
    if (child := os.fork()) == 0:
        os.setuid(uid)
        act()
        os._exit(0)
    assert os.waitpid(child, 0)[1] == 0


def say(config, uid, actor):
    emit.configure(config, "console")
    as_user(uid, lambda: emit.emit(Logout(reason="idle"), actor=actor))


def taken(trail, count):
    def enough():
        trail.catch_up()
        return sum(record.get("count", 1) for record in search(trail, Filter(), with_prefix=False)) >= count

    eventually(enough)


def main(state):
    assert Path("/proc/self/ns/mnt").readlink() != Path(f"/proc/{os.getppid()}/ns/mnt").readlink()
    for folder in ("/run", "/var/log"):
        subprocess.run(["mount", "-t", "tmpfs", "-o", "mode=755", "none", folder], check=True)
    Path("/run/systemd/journal").mkdir(parents=True)
    NAMESPACE_SOCKET.parent.mkdir()
    # The host's kernel log and audit socket are none of this test's business.
    Path("/run/systemd/journald.conf.d").mkdir()
    Path("/run/systemd/journald.conf.d/test.conf").write_text("[Journal]\nReadKMsg=no\nAudit=\nForwardToWall=no\n")
    users = {"console": str(CONSOLE), "sandbox": str(SANDBOX)}
    settings = {"bus": "journal", "journal_namespace": "logcloak", "users": users}
    config = msgspec.convert({"state": state, "audit": settings}, Config)
    with ExitStack() as stack:
        start_journald(stack, sinks.JOURNAL_SOCKET)
        with Trail(config) as trail:
            say(config, 0, "root")
            say(config, CONSOLE, "console")
            taken(trail, 2)
            say(config, SANDBOX, "sandbox")
            line = emit.render(Logout(reason="idle"), "console", time.time(), {"actor": "stranger"})
            claims = (f"MESSAGE={line}", "SYSLOG_IDENTIFIER=robot.audit", f"_UID={CONSOLE}")
            as_user(STRANGER, lambda: journal.sendv(*claims))
            taken(trail, 4)
        say(config, CONSOLE, "while the monitor is down")
        with Trail(config) as trail:
            taken(trail, 5)
            # As systemd does for a unit with LogNamespace=. The namespace's journal starts after the reader did.
            start_journald(stack, NAMESPACE_SOCKET, "logcloak")
            subprocess.run(["mount", "--bind", NAMESPACE_SOCKET.parent, sinks.JOURNAL_SOCKET.parent], check=True)
            say(config, CONSOLE, "in the namespace")
            taken(trail, 6)
            records = list(search(trail, Filter(), with_prefix=False))
            tiers = {tier.name: tier.problem for tier in check_tiers(trail, time.time() + 32 * 86_400)}
            sinks.JOURNAL_SOCKET.unlink()
            try:
                emit.emit(Logout(reason="idle"))
                refusal = None
            except UnavailableError as error:
                refusal = str(error)
            print(json.dumps({"records": records, "tiers": tiers, "refusal": refusal}))


if __name__ == "__main__":
    main(sys.argv[1])
