import json
import subprocess
import sys
from pathlib import Path

import pytest

from logcloak.ledger.journal import senders

UIDS = {"cli": 0, "console": 901, "sandbox": 902, "relay": 902}


@pytest.mark.parametrize(
    ("entry", "services"),
    [
        ({"_UID": 0}, {"cli"}),
        ({"_UID": 901}, {"console"}),
        ({"_UID": 1000, "_SYSTEMD_UNIT": "logcloak@console.service"}, set()),
        ({"_UID": 902, "_SYSTEMD_UNIT": "logcloak@relay.service"}, {"relay"}),
        ({"_UID": 902}, set()),
        ({"_UID": 901, "_TRANSPORT": "stdout"}, set()),
        ({}, set()),
    ],
)
def test_the_sender_is_read_from_the_journal_s_own_fields(entry, services):
    assert senders({"_TRANSPORT": "journal", **entry}, UIDS) == services


@pytest.mark.system
def test_through_a_real_journal_nobody_speaks_as_another_and_nothing_is_lost(config):
    command = ["unshare", "--mount", "--net", sys.executable, "-m", "tests.ledger.journal_scenario", config.state]
    result = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    seen = json.loads(result.stdout)
    assert [(r["service"], r["actor"] or r["sender"], r["event"]) for r in seen["records"]] == [
        ("cli", "root", "logout"),
        ("console", "console", "logout"),
        ("monitor", "uid 61002", "audit.rejected"),
        ("monitor", "uid 61003", "audit.rejected"),
        ("console", "while the monitor is down", "logout"),
        ("console", "in the namespace", "logout"),
    ]
    assert "32.0 days old" in seen["tiers"]["operational"]
    assert "32.0 days old" in seen["tiers"]["debug logs"]
    assert "could not be written" in seen["refusal"]
    assert not (config.state_dir / "audit").exists()
