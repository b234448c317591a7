"""The tables of the monitor's database. One transaction adds an event to all of them and advances the bus position."""

import re
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import msgspec

from logcloak.base.errors import ConfigError
from logcloak.storage.database import Database

FILE_NAME = "ledger.db"

_MIGRATIONS = (
    """
    CREATE TABLE ledger (
        seq INTEGER PRIMARY KEY,
        chain TEXT NOT NULL,
        previous INTEGER NOT NULL,
        at INTEGER NOT NULL,
        event TEXT NOT NULL,
        uid TEXT NOT NULL,
        body TEXT NOT NULL,
        link BLOB NOT NULL,
        mac BLOB NOT NULL
    );
    CREATE INDEX ledger_by_chain ON ledger (chain);
    CREATE INDEX ledger_by_event ON ledger (event);
    CREATE INDEX ledger_by_uid ON ledger (uid);
    CREATE TABLE anchors (chain TEXT PRIMARY KEY, signed BLOB NOT NULL);
    CREATE TABLE positions (source TEXT PRIMARY KEY, position TEXT NOT NULL);
    CREATE TABLE prefixes (seq INTEGER PRIMARY KEY, at INTEGER NOT NULL, ip TEXT NOT NULL);
    CREATE TABLE sightings (seq INTEGER PRIMARY KEY, day TEXT NOT NULL, box BLOB NOT NULL);
    CREATE TABLE performance (at INTEGER NOT NULL, operation TEXT NOT NULL, milliseconds REAL NOT NULL);
    CREATE TABLE counts (
        at INTEGER NOT NULL,
        event TEXT NOT NULL,
        severity TEXT NOT NULL,
        outcome TEXT NOT NULL,
        count INTEGER NOT NULL,
        PRIMARY KEY (at, event, severity, outcome)
    ) WITHOUT ROWID;
    CREATE TABLE totals (metric TEXT NOT NULL, labels TEXT NOT NULL, value REAL NOT NULL, PRIMARY KEY (metric, labels));
    CREATE TABLE notes (name TEXT PRIMARY KEY, value BLOB NOT NULL);
    """,
)

Value = TypeVar("Value")


def open_store(folder: Path) -> Database:
    database = Database(folder / FILE_NAME, "audit ledger", _MIGRATIONS)
    present = {name for (name,) in database.query("SELECT name FROM sqlite_schema")}
    if lost := sorted(set(re.findall(r"CREATE TABLE (\w+)", "".join(_MIGRATIONS))) - present):
        database.close()
        raise ConfigError(f"The ledger ({database.path}) has lost the table {lost[0]}. Restore it from a backup.")
    return database


def read_note(database: Database, name: str, kind: type[Value]) -> Value | None:
    """Read a small value that survives restarts, such as when a job last ran. A damaged one reads as None."""
    for (value,) in database.query("SELECT CAST(value AS BLOB) FROM notes WHERE name = ?", (name,)):
        with suppress(msgspec.DecodeError, UnicodeError):
            return msgspec.json.decode(value, type=kind)
    return None


def write_note(database: Database, name: str, value: object) -> None:
    with database.write() as connection:
        connection.execute("INSERT OR REPLACE INTO notes VALUES (?, ?)", (name, msgspec.json.encode(value)))
