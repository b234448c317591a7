import pytest

from logcloak.base.errors import ConfigError
from logcloak.tokens import inspection, known, rotation
from logcloak.tokens.store import open_store
from logcloak.view.scrubbing import scrubber_for

NAMES = {("NAME", f"Table{letter} Chair{letter}") for letter in "abcdefghijklmnopqrstuvwxyz"} | {("NAME", "Queue Job")}


def hides(config, store):
    return scrubber_for(config, store).lines(["queue job done"])[0].startswith("NAME_")


@pytest.fixture
def listed(store):
    known.change(store.storage, lambda _: NAMES)


def test_a_scrubber_follows_each_change_by_another_process(config, store, other):
    scrubber = scrubber_for(config, other)
    for values in (NAMES, NAMES - {("NAME", "Queue Job")}, NAMES, set()):
        known.change(store.storage, lambda _, values=values: values)
        assert scrubber.lines(["queue job done"])[0].startswith("NAME_") == (values == NAMES)


def test_neither_scrubbing_nor_erasing_reads_the_whole_list(config, store, listed, monkeypatch):
    monkeypatch.setattr(known, "read", None)
    assert store.erase([("NAME", "Tablea Chaira")])[0].listed
    with open_store(config) as fresh:
        assert hides(config, fresh)


def test_the_index_outlives_the_old_key(config, store, other, clock, listed):
    assert hides(config, other)
    rotation.rotate(store.storage, clock.now)
    while store.maintain(clock.now):
        pass
    assert hides(config, other)
    inspection.verify(other.storage, lambda rows: None)


def test_the_same_list_leaves_other_bytes_each_time_and_no_value(store, listed, on_disk):
    first = store.storage.database.query("SELECT sealed FROM known_index")
    known.change(store.storage, lambda _: set())
    assert not any(sealed[:64] in on_disk() for (sealed,) in first)
    known.change(store.storage, lambda _: NAMES)
    assert set(first).isdisjoint(store.storage.database.query("SELECT sealed FROM known_index"))
    assert b"chair" not in on_disk().lower()


@pytest.mark.parametrize(
    "harm",
    [
        "DELETE FROM known_index WHERE number > 0",
        "DELETE FROM known_index WHERE number = 0",
        "UPDATE known_index SET sealed = (SELECT sealed FROM known_index WHERE number = 0)",
    ],
)
def test_a_damaged_index_fails_and_shows_nothing(config, store, listed, harm):
    store.storage.database.query(harm)
    with pytest.raises(ConfigError, match="damaged"):
        hides(config, store)
    with pytest.raises(ConfigError, match="damaged"):
        inspection.verify(store.storage, lambda rows: None)


def test_an_index_of_another_format_is_built_again(config, store, listed):
    store.storage.database.query("UPDATE state SET known_format = 0")
    store.storage.database.query("DELETE FROM known_index")
    with open_store(config) as fresh:
        assert hides(config, fresh)


def test_two_imports_at_once_lose_nothing(store, other):
    def slow(listed):
        known.change(other.storage, lambda listed: listed | {("NAME", "Second")})
        return listed | {("NAME", "First")}

    known.change(store.storage, slow)
    assert store.known() == [("NAME", "First"), ("NAME", "Second")]


def test_the_copy_beside_the_store_keeps_no_retired_key(store, clock, listed, on_disk):
    [(wrapped,)] = store.storage.database.query("SELECT wrapped FROM keys WHERE version = 1")
    assert wrapped.encode() in store.storage.database.path.with_name("known-values").read_bytes()
    rotation.rotate(store.storage, clock.now)
    while store.maintain(clock.now):
        pass
    assert wrapped.encode() not in on_disk()
