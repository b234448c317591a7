"""WORD and ID rows, and the rows that hold the same text as another kind."""

import shutil

import pytest
from msgspec.structs import replace

from logcloak.base import marks
from logcloak.config.policy import KeyRule, Policy
from logcloak.scrub.resolve.canonical import identify
from logcloak.tokens import inspection, rotation
from logcloak.tokens.keyring import encode
from logcloak.tokens.store import open_store

UUID = "3f2504e0-4f89-11d3-9a0c-0305e82c3301"
# A value as its key gives it, and as it stands in a sentence.
TWINS = [
    (identify("USER", "48012377"), ("ID", "48012377")),
    (identify("USER", "zvrkqoth"), ("WORD", "zvrkqoth")),
    (identify("USER", UUID.upper()), ("ID", UUID.upper())),
    (identify("NAME", "Hunter Lane"), ("WORD", "Hunter  Lane")),
    (identify("NAME", "Hunter Lane"), ("WORD", "Hunter+Lane")),
    (identify("NAME", "王小明"), ("WORD", "王小明")),
    (identify("ADDRESS", "12 Example Street"), ("ID", "12 Example Street")),
    (identify("PHONE", "020 7946 0958"), ("ID", "02079460958")),
    (identify("PHONE", "020 7946 0958"), ("ID", "020-7946-0958")),
    (identify("PHONE", "+44 20 7946 0958"), ("ID", "442079460958")),
    (identify("PHONE", "+44 20 7946 0958"), ("ID", "0044 (0)20 7946 0958")),
    (identify("NATID", "QQ 12 34 56 C"), ("ID", "qq-123456-c")),
    (identify("POSTCODE", "1010"), ("ID", "1010")),
    (identify("POSTCODE", "N1 9"), ("ID", "N19")),
    (identify("MAC", "00:00:5e:00:53:2a"), ("ID", "00005E00532A")),
    (identify("IP", "10.2.3.4"), ("ID", "10.2.3.4")),
    (identify("EMAIL", "Zvrkqoth"), ("WORD", "zvrkqoth")),
    (("BADGE", "b-77x"), ("ID", "b-77x")),
]
each_pair = pytest.mark.parametrize(("keyed", "bare"), TWINS)


def with_own(config, kind, mode):
    return replace(config, policy=Policy(mode=mode, keys=(KeyRule(kind=kind, names=("badge",)),)))


@pytest.fixture
def config(config):
    return with_own(config, "BADGE", "closed")


@each_pair
def test_each_twin_leads_to_the_other_through_a_rotation(store, clock, keyed, bare):
    tokens = store.tokenize([keyed, bare])
    values = [store.reveal([token])[token] for token in tokens]
    for step in (lambda: None, lambda: rotation.rotate(store.storage, clock.now), lambda: store.maintain(clock.now)):
        step()
        assert [store.twin_tokens(value) for value in values] == [tokens[1:], tokens[:1]]
    assert list(store.storage.keyring().data) == [2]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (("USER", "4711"), ("POSTCODE", "4711")),
        (("USER", "48012377"), ("ID", "4801-2377")),
        (("PHONE", "5551234"), ("ID", "bob5551234")),
        (("NATID", "0012345"), ("ID", "12345")),
        (("NAME", "Hunter Lane"), ("WORD", "Hunter")),
    ],
)
def test_other_texts_are_no_twins(store, one, other):
    token = store.tokenize([one, other])[1]
    assert store.twin_tokens(one) == store.twin_tokens(other) == []
    store.erase([one])
    assert store.tokenize([other]) == [token]


def test_looking_for_twins_makes_none(config, store):
    store.tokenize([("USER", "48012377")])
    assert store.twin_tokens(("USER", "48012377")) == []
    assert inspection.status(store.storage, config.keys).tokens == 1


def test_a_uuid_has_one_token_in_either_case(store):
    upper, lower = store.tokenize([("ID", UUID.upper()), ("ID", UUID)])
    assert (upper, store.reveal([upper])) == (lower, {lower: ("ID", UUID)})


@each_pair
@pytest.mark.parametrize("seen", [True, False])
def test_an_erasure_covers_the_twin_whether_or_not_it_was_seen(store, keyed, bare, seen):
    tokens = store.tokenize([keyed, bare] if seen else [keyed])
    assert {holding.token for holding in store.erase([keyed])} - {None} == set(tokens)
    assert store.reveal(tokens) == {}
    assert store.tokenize([bare]) == [marks.ERASED]


@each_pair
def test_a_tombstone_that_0_1_0_left_covers_the_twin(store, keyed, bare):
    with store.storage.writing() as (connection, keyring):
        connection.execute("INSERT INTO tombstones VALUES (?)", keyring.tombstones(encode([keyed])))
    assert store.tokenize([bare]) == [marks.ERASED]


@each_pair
def test_an_older_copy_brings_back_no_twin_that_had_expired_before_the_erasure(config, clock, tmp_path, keyed, bare):
    path = config.folder("pseudonymizer") / "tokens.db"
    with open_store(config, clock) as store:
        tokens = store.tokenize([bare, ("ID", "unrelated7")])
    shutil.copy(path, tmp_path / "old.db")
    clock.skip(31)
    with open_store(config, clock) as store:
        store.expire_overdue()
        assert not any(holding.token for holding in store.erase([keyed]))
    shutil.copy(tmp_path / "old.db", path)
    with open_store(config, clock) as store:
        assert list(store.reveal(tokens)) == tokens[1:]


def test_in_open_mode_an_operators_own_id_is_a_kind_like_any_other(config):
    with open_store(with_own(config, "ID", "open")) as store:
        tokens = store.tokenize([("ID", UUID), ("ID", UUID.upper())])
        assert len(set(tokens)) == 2
        store.erase([("USER", UUID), ("USER", "4711")])
        assert len(store.reveal(tokens)) == 2
        assert store.tokenize([("ID", "4711")]) != [marks.ERASED]
