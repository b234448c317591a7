import json
import os
import signal
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.timing import eventually
from tests.support.up import run, running_up

QUERIES = 40


def monitor_workers(up):
    """Those of this `up`'s own processes that have its ledger open."""
    for worker in (worker for master in up.children() for worker in up.children(master)):
        with suppress(FileNotFoundError):
            if any(link.readlink().name == "ledger.db" for link in Path(f"/proc/{worker}/fd").iterdir()):
                yield worker


@pytest.mark.system
def test_killing_the_running_monitor_loses_and_repeats_no_query(tmp_path):
    (tmp_path / "app.log").write_text("hello ana@example.org\n")
    with running_up(tmp_path, "--logs", tmp_path / "app.log", settings="[limits]\nrequests_per_minute = 0") as up:
        sent, killed = [], set()
        for number in range(QUERIES):
            sent.append(up.query('{job="file"} |= "hello"').headers["X-Request-Id"])
            if number % 10 == 5:
                # The last one may not have been replaced yet.
                (worker,) = eventually(lambda: set(monitor_workers(up)) - killed)
                os.kill(worker, signal.SIGKILL)
                killed.add(worker)
        shown = run("audit", "show", "--state", up.state).stdout
        assert run("audit", "verify", "--state", up.state).returncode == 0
    events = [json.loads(line) for line in shown.splitlines()]
    assert [event["request_id"] for event in events if event["event"] == "tool.call"] == sent
    assert {event["request_id"] for event in events if event["event"] == "console.request"} >= set(sent)
    assert [text for text in ("hello", "ana@", up.secret, "127.0.0.1", "audit.rejected") if text in shown] == []
