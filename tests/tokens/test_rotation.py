from concurrent.futures import ThreadPoolExecutor

import pytest
from msgspec.structs import replace

from logcloak.base import marks
from logcloak.config.keys import Keys
from logcloak.tokens import expiry, inspection, known, rotation
from logcloak.tokens.store import open_store


@pytest.fixture(autouse=True)
def small_steps(monkeypatch):
    monkeypatch.setattr(rotation, "STEP_ROWS", 10)
    monkeypatch.setattr(expiry, "STEP_IDS", 10)


def settle(store, now):
    for _ in range(1000):
        if not store.maintain(now):
            return
    pytest.fail("maintenance never ends")


def versions(store):
    return dict(store.storage.database.query("SELECT version, count(*) FROM mappings GROUP BY version"))


def test_the_key_turns_after_thirty_days_and_only_once(store, other, clock, people, audit):
    store.tokenize(people)
    settle(store, clock.skip(29.9))
    assert versions(store) == {1: 50}
    settle(store, clock.skip(0.2))
    settle(other, clock.now)
    assert versions(store) == {2: 50}
    assert [event["event"] for event in audit.events] == ["key.rotated", "key.destroyed"]


def test_a_clock_that_steps_back_changes_nothing(store, clock, people):
    tokens = store.tokenize(people)
    assert not store.maintain(clock.skip(-400))
    assert store.tokenize(people) == tokens


def test_tokens_hold_at_every_step_of_overlapping_rotations(store, other, clock, people):
    tokens, derived, generation = store.tokenize(people[:45]), store.derive("cursor"), store.generation()
    rotation.rotate(store.storage, clock.now)
    tokens += other.tokenize(people[45:])
    assert versions(store) == {1: 45, 2: 5}
    store.maintain(clock.now)
    rotation.rotate(other.storage, clock.now)
    while store.maintain(clock.now):
        assert other.find(people) == tokens
        assert list(other.reveal(tokens).values()) == people
    assert versions(store) == {3: 50}
    assert (other.derive("cursor"), other.generation()) == (derived, generation)


def test_nothing_made_with_the_old_key_stays_on_disk(store, clock, people, on_disk):
    store.tokenize(people)
    query = store.storage.database.query
    old = [blob for row in query("SELECT digest, sealed FROM mappings") for blob in row]
    old.append(query("SELECT wrapped FROM keys WHERE version = 1")[0][0].encode())
    settle(store, clock.skip(30))
    content = on_disk()
    assert not any(blob in content for blob in old)


def test_tombstones_and_known_values_outlive_the_old_key(store, other, clock, people):
    known.change(store.storage, lambda listed: {("NAME", "ada lovelace")})
    store.erase(people[:1])
    settle(store, clock.skip(30))
    assert other.tokenize(people[:1]) == [marks.ERASED]
    assert other.known() == [("NAME", "ada lovelace")]


def test_rotation_under_load_changes_no_token(store, other, clock):
    values = [("USER", str(number)) for number in range(150)]

    def rotate_often():
        for _ in range(4):
            settle(other, clock.skip(30))

    with ThreadPoolExecutor(4) as pool:
        rotating = pool.submit(rotate_often)
        runs = list(pool.map(lambda _: [store.tokenize([value])[0] for value in values], range(3)))
        rotating.result()
    assert runs == [other.find(values)] * 3
    inspection.verify(store.storage, lambda rows: None)


def test_mappings_never_expire_by_default(store, clock, people):
    tokens = store.tokenize(people)
    settle(store, clock.skip(3650))
    assert store.find(people) == tokens


def test_only_unused_mappings_expire(config, store, clock, people, audit):
    tokens, generation = store.tokenize(people), store.generation()
    with open_store(replace(config, keys=Keys(expire_unused_days=90)), clock) as sweeper:
        settle(sweeper, clock.skip(90))
        assert store.find(people) == tokens
        store.tokenize(people[:1])
        store.reveal(tokens[1:2])
        settle(sweeper, clock.skip(1))
    assert store.find(people) == tokens[:2] + [None] * 48
    assert sum(event["count"] for event in audit.named("mappings.expired")) == 48
    assert store.generation() != generation
    assert store.tokenize(people[2:3])[0] not in (*tokens, marks.ERASED)
