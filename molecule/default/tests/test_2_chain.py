"""Requests from another machine, through every service."""

import json
import re

from machine import EMAIL, eventually


def test_an_mcp_query_returns_tokens_and_is_in_the_journal(machine, agent):
    answer = machine.search(agent)
    assert re.search(r"EMAIL_[0-9a-f]{12}", answer)
    assert "password expired" in answer
    assert EMAIL not in answer
    assert "203.0.113.9" not in answer
    assert eventually(lambda: [event for event in machine.journal("robot.audit") if event.get("tool") == "loki_query"])


def test_a_new_host_is_closed_and_a_vocabulary_opens_only_its_own_streams(machine, agent):
    assert re.search(r"Quillmark rebuilt the basket of [A-Z]+_[0-9a-f]{12}", machine.search(agent))
    elsewhere = machine.search(agent, '{app="search"}')
    assert re.search(r"[A-Z]+_[0-9a-f]{12}|\[TEXT]", elsewhere)
    assert not re.search("Quillmark|zq7k41xw9", elsewhere)


def test_the_monitor_takes_events_from_the_journal_into_a_sound_ledger(machine, agent):
    machine.search(agent)
    assert eventually(lambda: '"loki_query"' in machine.check_output("logcloak audit show"))
    machine.check_output("logcloak audit verify")


def test_the_console_sees_the_clients_own_address(machine):
    assert machine.post("/mcp", "not-a-secret", {})[0] == 401
    refusals = eventually(lambda: [e for e in machine.journal("robot.audit") if e["event"] == "auth.bearer_invalid"])
    assert refusals[-1]["ip"] == "10.99.0.0/24"


def test_a_question_is_answered_and_the_model_sees_tokens_only(machine):
    secret = machine.check_output("logcloak client create helpdesk-$RANDOM --scope ask")
    drops = machine.journal("logcloak-wall")
    status, text = machine.post("/ask", secret, {"question": f"why can't {EMAIL} log in?"})
    assert status == 200, text
    assert "password expired" in json.loads(text)["answer"]
    sent = machine.file("/root/model.received").content_string
    assert re.search(r"why can't EMAIL_[0-9a-f]{12}", sent)
    assert "sk-ant-scripted-model-key" in sent
    assert EMAIL not in sent
    assert "203.0.113.9" not in sent
    assert machine.journal("logcloak-wall") == drops, "an ordinary question must set off no alarm"


def test_a_deployment_a_reboot_and_ordinary_use_raise_no_alert(machine):
    assert machine.run("cat /root/webhook.received").stdout == ""


def test_audit_events_are_never_rate_limited_away(machine):
    """The journal's default is 10,000 in 30 seconds, times a factor of up to 6 for free disk space."""
    limits = machine.check_output("systemctl cat logcloak@interface | grep ^LogRate | sed 's/^/--property=/'").split()
    # It stays, as a service does: the journal can only look up the limits of a unit that is still there.
    limits.append("--property=SyslogIdentifier=flood")
    machine.check_output(f"systemd-run {' '.join(limits)} sh -c 'seq 70000; sleep 60'")
    assert eventually(lambda: machine.check_output("journalctl -t flood -o cat -n 1") == "70000")
    assert machine.check_output("journalctl -t flood -o cat | wc -l") == "70000"
