"""The expiry of the closed view's WORD and ID rows."""

import pytest
from msgspec.structs import replace

from logcloak.config.files import Files
from logcloak.config.keys import Keys
from logcloak.config.policy import KeyRule, Policy
from logcloak.services.pseudonymizer.local import open_local
from logcloak.tokens import expiry
from logcloak.tokens.store import open_store
from logcloak.wire.view import QueryRequest
from tests.support.commands import run

UNKNOWN = [("WORD", "zvrkqoth"), *(("ID", f"qx7k29zt{number}") for number in range(24))]
ALL = '{job="file"}'


@pytest.fixture(autouse=True)
def small_steps(monkeypatch):
    monkeypatch.setattr(expiry, "STEP_IDS", 10)


@pytest.fixture
def log(tmp_path):
    (tmp_path / "app.log").write_text("lookup failed for qx7k29zt41\nretry failed for 9zz81kq0x\n")
    return tmp_path / "app.log"


def settle(store, now):
    assert not all(store.maintain(now) for _ in range(100))


def age(config, days):
    with open_store(config) as store:
        store.storage.database.query("UPDATE mappings SET used = used - ?", (days,))


def rows(config):
    with open_store(config) as store:
        return store.storage.database.query("SELECT count(*) FROM mappings")[0][0]


def test_unused_words_and_ids_expire_after_thirty_days_and_nothing_else_does(store, clock, people, audit):
    tokens, others = store.tokenize(UNKNOWN), store.tokenize(people)
    settle(store, clock.skip(30))
    assert store.find(UNKNOWN) == tokens
    store.tokenize(UNKNOWN[:1])
    store.reveal(tokens[1:2])
    settle(store, clock.skip(1))
    assert store.find(UNKNOWN + people) == tokens[:2] + [None] * 23 + others
    assert sum(event["count"] for event in audit.named("mappings.expired")) == 23
    assert store.tokenize(UNKNOWN[2:3]) != tokens[2:3]


@pytest.mark.parametrize(("days", "kept"), [(0, True), (2, False), (400, True)])
def test_the_period_is_a_setting(config, clock, days, kept):
    with open_store(replace(config, keys=Keys(expire_unknown_days=days)), clock) as store:
        store.tokenize(UNKNOWN)
        settle(store, clock.skip(3 if days == 2 else 365))
        assert all(store.find(UNKNOWN)) == any(store.find(UNKNOWN)) == kept


@pytest.mark.parametrize("mode", ["open", "closed"])
def test_an_operators_own_kind_of_that_name_does_not_expire_even_once_its_rule_is_gone(config, clock, mode):
    own = Policy(mode=mode, keys=(KeyRule(kind="ID", names=("badge",)),))
    with open_store(replace(config, policy=own), clock) as store:
        tokens = store.tokenize(UNKNOWN)
    with open_store(config, clock) as store:
        settle(store, clock.skip(365))
        assert store.find(UNKNOWN) == [None, *tokens[1:]]


@pytest.mark.parametrize("command", ["scrub", "query"])
def test_commands_expire_them_where_no_service_runs(config, log, tmp_path, command):
    run(config, "scrub", log)
    age(config, 31)
    (other := tmp_path / "other.log").write_text("mail to jo@example.org\n")
    run(config, *(("scrub", other) if command == "scrub" else ("query", ALL, "--logs", other)))
    assert rows(config) == 1
    assert any('"mappings.expired"' in path.read_text() for path in (config.state_dir / "audit").glob("*.jsonl"))


def test_a_cached_file_keeps_the_tokens_that_it_shows_and_never_shows_an_expired_one(config, log):
    with open_local(replace(config, files=Files(paths=(str(log),)))) as local:

        def tokens(query):
            lines = local(QueryRequest(query=query, direction="forward"), via="cli").lines
            return [line.text.split()[-1] for line in lines]

        used, unused = tokens(ALL)
        age(config, 20)
        assert tokens(f'{ALL} |= "lookup"') == [used]
        age(config, 20)
        now = tokens(ALL)
        assert (now[0], unused in now) == (used, False)
        assert list(local.store.reveal([*now, unused])) == now
