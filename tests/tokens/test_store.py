from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from logcloak.base import marks
from logcloak.base.errors import ConfigError
from logcloak.config import Config
from logcloak.tokens import mappings, rotation
from logcloak.tokens import store as store_module
from logcloak.tokens.store import open_store

ALICE = ("EMAIL", "alice@example.com")
any_text = st.text(st.characters(exclude_categories=())) | st.sampled_from(["", "\0", "\ud800", "a\0b", "x" * 300_000])


def test_one_value_has_one_token_also_after_a_restart(config, store):
    first, second, again = store.tokenize([ALICE, ("USER", ALICE[1]), ALICE])
    assert (first[:6], second[:5], again) == ("EMAIL_", "USER_", first)
    assert first[-12:] != second[-12:]
    store.close()
    with open_store(config) as restarted:
        assert restarted.tokenize([ALICE]) == [first]


@settings(max_examples=40)
@given(st.lists(st.tuples(st.sampled_from(marks.KINDS), any_text), max_size=8))
def test_any_text_comes_back(store, other, values):
    tokens = store.tokenize(values)
    assert all(map(marks.TOKEN.fullmatch, tokens))
    assert other.find(values) == tokens
    # A WORD comes back with single spaces.
    assert other.reveal(tokens) == dict(zip(tokens, store.twins().stored(values), strict=True))


def test_tokens_are_random_even_under_the_same_key(tmp_path, monkeypatch):
    monkeypatch.setenv("PSEUDONYMIZATION_KEY", "the same key for both stores")
    with open_store(Config(state=f"{tmp_path}/a")) as one, open_store(Config(state=f"{tmp_path}/b")) as two:
        assert one.tokenize([ALICE]) != two.tokenize([ALICE])


def test_finding_creates_nothing(store):
    assert store.find([ALICE]) == store.find([ALICE]) == [None]


def test_only_the_exact_token_is_revealed(store):
    (token,) = store.tokenize([ALICE])
    assert store.reveal([f"USER_{token[-12:]}", f"{token}\n", "EMAIL_000000000000", "nonsense", ""]) == {}


def test_no_value_and_no_key_is_on_disk(store, on_disk):
    store.tokenize([ALICE])
    assert b"alice" not in on_disk()
    assert store.storage.keyring().root not in on_disk()


def test_derived_keys_are_shared_and_differ_by_purpose(store, other):
    assert store.derive("cursor") == other.derive("cursor") != store.derive("grant")
    assert len(store.derive("cursor")) == 32


def test_workers_that_start_together_agree(config, people):
    def work(turn):
        with open_store(config) as store:
            return {value: store.tokenize([value, people[turn]])[0] for value in people[:: 1 if turn % 2 else -1]}

    with ThreadPoolExecutor(6) as pool:
        first, *rest = pool.map(work, range(6))
    assert rest == [first] * 5


def test_a_token_that_is_taken_is_drawn_again(store, people, monkeypatch):
    draws = iter([[bytes(6)] * 3, [bytes(6), b"second"], [b"third!"]])
    monkeypatch.setattr(mappings, "random_chunks", lambda count, size: next(draws))
    tokens = store.tokenize(people[:3])
    assert list(store.reveal(tokens).values()) == people[:3]


@pytest.mark.parametrize("event", ["tokenize", "rotate", "erase"])
def test_what_another_worker_does_between_read_and_write_counts(store, other, clock, monkeypatch, event):
    writing = store.storage.writing

    def interrupted():
        monkeypatch.undo()
        if event == "rotate":
            rotation.rotate(other.storage, clock.now)
        other.tokenize([ALICE])
        if event == "erase":
            other.erase([ALICE])
        return writing()

    monkeypatch.setattr(store.storage, "writing", interrupted)
    assert store.tokenize([ALICE]) == other.tokenize([ALICE])


def test_the_cache_is_bounded_and_tokens_outlive_it(store, people, monkeypatch):
    monkeypatch.setattr(store_module, "CACHE_BYTES", 3000)
    tokens = [store.tokenize([value])[0] for value in people]
    assert store.tokenize(people) == tokens
    assert len(store._cache.tokens) <= 10


def test_the_wrong_key_is_an_error_and_harms_nothing(config, monkeypatch):
    monkeypatch.setenv("PSEUDONYMIZATION_KEY", "the key that made the store")
    with open_store(config) as store:
        tokens = store.tokenize([ALICE])
    with monkeypatch.context() as mistake:
        mistake.setenv("PSEUDONYMIZATION_KEY", "some other key entirely")
        with pytest.raises(ConfigError, match="Wrong key"):
            open_store(config)
    with open_store(config) as store:
        assert store.tokenize([ALICE]) == tokens


def test_a_store_from_a_newer_release_is_refused(config, store):
    store.storage.database.query("PRAGMA user_version = 99")
    with pytest.raises(ConfigError, match="newer release"):
        open_store(config)


def test_no_token_of_the_closed_view_looks_like_a_sites_own_id(store):
    tokens = store.tokenize([("ID", f"q{number}") for number in range(4000)])
    assert [token for token in tokens if token.removeprefix("ID_").isdigit()] == []
