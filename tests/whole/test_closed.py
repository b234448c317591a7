"""The closed view, through `logcloak up` and a real MCP client."""

import json
import re
import time

from logcloak.base.times import MINUTE
from tests.support.loki import loki_holding, stream
from tests.support.up import loki_table, run, running_up

ACCOUNT, WORD = "48012377", "zvrkqoth"
AT = time.time_ns() - MINUTE
STREAMS = [
    stream({"app": "worker"}, (AT, f"import failed for {ACCOUNT} in {WORD}"), (AT + 1, "import done for 59081726")),
    stream({"app": "auth"}, (AT + 2, json.dumps({"msg": "session closed", "user_id": ACCOUNT}))),
    stream({"app": "sync", "item": WORD}, (AT + 3, "cache cleared")),
]


def test_a_value_that_no_rule_knows_is_hidden_followed_across_services_and_erased(tmp_path):
    failures = ("loki_query", {"query": '{app="worker"} |= "import failed"'})
    with loki_holding(STREAMS) as loki, running_up(tmp_path, settings=loki_table(loki)) as up:
        [found] = up.call(failures)
        account, word = re.search(r"for (ID_\w+) in (WORD_\w+)", found).groups()
        by_account, by_word = up.call(*(("loki_trace", {"token": token}) for token in (account, word)))
        twin = re.search(rf"The same text as {account} also appears as (USER_\w+)\.", by_account)[1]
        [by_twin] = up.call(("loki_trace", {"token": twin}))
        assert run("erase", twin, "--state", up.state).returncode == 0
        [later] = up.call(failures)
    for text, other in ((by_account, "session closed"), (by_twin, "session closed"), (by_word, "cache cleared")):
        assert text.startswith("2 lines")
        assert "import failed" in text
        assert other in text
    assert f"for [ERASED] in {word}" in later
    assert not re.search(f"{ACCOUNT}|{WORD}", found + by_account + by_word + by_twin + up.output)


def test_a_missing_vocabulary_stops_the_start(tmp_path):
    (tmp_path / "app.log").write_text("started\n")
    (settings := tmp_path / "logcloak.toml").write_text(
        '[files]\npaths = ["app.log"]\n[policy]\nvocabulary = ["v.txt"]'
    )
    for words in (("up", "--listen", "127.0.0.1:0"), ("stdio",), ("scan",)):
        done = run(*words, "--config", settings, "--state", tmp_path / "state", input="")
        assert (done.returncode, done.stdout) == (1, "")
        assert f"Cannot read {tmp_path}/v.txt" in done.stderr
