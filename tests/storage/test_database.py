import sqlite3
from concurrent.futures import ThreadPoolExecutor

import pytest

from logcloak.base.errors import ConfigError, UnavailableError
from logcloak.storage.database import Database, copy_database, is_sound

FIRST = "CREATE TABLE notes (text TEXT UNIQUE DEFAULT 'a;b'); -- a comment; with a semicolon\n"
SECOND = "ALTER TABLE notes ADD COLUMN day INTEGER"


@pytest.fixture
def database(tmp_path):
    with Database(tmp_path / "notes.db", "notebook", [FIRST]) as database:
        yield database


def add(database, *texts):
    with database.write() as connection:
        connection.executemany("INSERT INTO notes (text) VALUES (?)", [(text,) for text in texts])


def test_the_file_and_its_wal_are_private(database, tmp_path):
    add(database, "one")
    modes = {path.name: path.stat().st_mode & 0o777 for path in tmp_path.glob("notes.db*")}
    assert modes == {"notes.db": 0o600, "notes.db-wal": 0o600, "notes.db-shm": 0o600}


def test_a_failed_transaction_leaves_nothing(database):
    with pytest.raises(sqlite3.IntegrityError):
        add(database, "one", "one")
    assert database.query("SELECT * FROM notes") == []


def test_an_older_file_is_migrated_and_a_newer_one_refused(database):
    add(database, "one")
    with Database(database.path, "notebook", [FIRST, SECOND]) as newer:
        assert newer.query("SELECT * FROM notes") == [("one", None)]
    with pytest.raises(ConfigError, match="has format 2, and this logcloak reads up to 1"):
        Database(database.path, "notebook", [FIRST])


def test_a_failed_migration_changes_nothing(database):
    with pytest.raises(sqlite3.OperationalError):
        Database(database.path, "notebook", [FIRST, f"{SECOND}; NONSENSE"])
    assert database.query("PRAGMA user_version") == [(1,)]
    assert len(database.query("PRAGMA table_info(notes)")) == 1


def test_many_can_make_the_file_at_once(tmp_path):
    def open_and_add(number):
        with Database(tmp_path / "new.db", "notebook", [FIRST]) as database:
            add(database, str(number))
            return database.query("SELECT count(*) FROM notes")[0][0]

    with ThreadPoolExecutor(8) as pool:
        assert max(pool.map(open_and_add, range(8))) == 8


def test_purged_rows_are_in_no_file(database, tmp_path):
    add(database, *(f"canary {number}" for number in range(2000)))
    with database.write() as connection:
        connection.execute("DELETE FROM notes")
    database.purge()
    assert not any(b"canary" in path.read_bytes() for path in tmp_path.glob("notes.db*"))
    assert database.query("PRAGMA freelist_count") == [(0,)]


def test_a_full_disk_is_named_and_writing_resumes(database):
    database.query("PRAGMA max_page_count = 5")
    with pytest.raises(UnavailableError, match="disk is full"):
        add(database, "x" * 100_000)
    database.query("PRAGMA max_page_count = 1000")
    add(database, "x" * 100_000)
    assert database.query("SELECT count(*) FROM notes") == [(1,)]


def test_a_damaged_file_is_named_and_left_alone(tmp_path):
    path = tmp_path / "broken.db"
    path.write_bytes(b"not a database" * 100)
    with pytest.raises(ConfigError, match=r"damaged.*logcloak restore"):
        Database(path, "notebook", [FIRST])
    assert not is_sound(path)
    assert path.read_bytes() == b"not a database" * 100


def test_a_copy_goes_out_of_and_back_into_an_open_store(database, tmp_path):
    add(database, "one")
    copy_database(database.path, tmp_path / "copy.db")
    add(database, "two")
    copy_database(tmp_path / "copy.db", database.path)
    assert database.query("SELECT * FROM notes") == [("one",)]
