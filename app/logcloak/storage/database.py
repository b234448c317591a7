"""The one way that a store opens SQLite: private, durable, versioned, and safe across threads and processes."""

import sqlite3
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from logcloak.base.errors import ConfigError, LogcloakError, UnavailableError
from logcloak.storage.privatefiles import create_private

BUSY_SECONDS = 20.0

Parameters = Sequence[Any] | Mapping[str, Any]

_DAMAGED = "is damaged. Keep a copy of the file, and run `logcloak restore` with the latest backup."
_NO_ACCESS = "cannot be opened for writing. Run this as the user who owns it, and check that its folder is writable."
_BUSY = "is locked by another process. Try again."
_FAULTS: dict[int, tuple[type[LogcloakError], str]] = {
    sqlite3.SQLITE_FULL: (UnavailableError, "cannot grow, because the disk is full. Free some space."),
    sqlite3.SQLITE_IOERR: (UnavailableError, "met a disk error. Check whether the disk is full or failing."),
    sqlite3.SQLITE_BUSY: (UnavailableError, _BUSY),
    sqlite3.SQLITE_PROTOCOL: (UnavailableError, _BUSY),
    sqlite3.SQLITE_CORRUPT: (ConfigError, _DAMAGED),
    sqlite3.SQLITE_NOTADB: (ConfigError, _DAMAGED),
    sqlite3.SQLITE_CANTOPEN: (ConfigError, _NO_ACCESS),
    sqlite3.SQLITE_READONLY: (ConfigError, _NO_ACCESS),
    sqlite3.SQLITE_PERM: (ConfigError, _NO_ACCESS),
}


class Database:
    """One SQLite file.

    `migrations` are SQL scripts: the first makes the tables, and each later release appends one. The file's format
    version is the number of scripts applied to it. `name` is what errors call it, such as "token store".
    `tuning` holds PRAGMA statements for each connection.
    """

    def __init__(self, path: Path, name: str, migrations: Sequence[str], tuning: str = "") -> None:
        self._tuning = tuning
        self.path = path
        self.name = name
        self._idle: list[tuple[sqlite3.Connection, int]] = []
        self._held = threading.local()
        # SQLite's own waiting is a poll with growing sleeps, so this process's writers queue here first.
        self._writer = threading.RLock()
        self._closed = False
        create_private(path, b"")
        try:
            self._migrate(migrations)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def query(self, sql: str, parameters: Parameters = ()) -> list[Any]:
        """All rows of one SELECT. Inside `read` or `write` it joins that transaction."""
        with self._connection() as connection:
            return connection.execute(sql, parameters).fetchall()

    @contextmanager
    def read(self) -> Iterator[sqlite3.Connection]:
        """One snapshot for several SELECTs, or for a cursor too large to fetch at once."""
        with self._transaction("BEGIN") as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[sqlite3.Connection]:
        """A transaction that is on disk when the block ends, or undone if it raises. An inner one joins the outer."""
        with self._writer, self._transaction("BEGIN IMMEDIATE") as connection:
            yield connection

    def purge(self) -> None:
        """Remove deleted rows from the disk. Deleting has zeroed their pages; this empties the WAL of older copies."""
        with self._writer, self._connection() as connection:
            connection.executescript("PRAGMA incremental_vacuum")
        give_up = time.monotonic() + BUSY_SECONDS
        with explained(self.name, self.path), closing(connect(self.path)) as connection:
            # Writers wait while a checkpoint waits for a long reader, such as a backup, so each try is short.
            connection.execute("PRAGMA busy_timeout = 200")
            while connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]:
                if time.monotonic() > give_up:
                    raise UnavailableError(f"The {self.name} ({self.path}) {_BUSY}")
                time.sleep(0.1)

    def wipe(self, statement: str, value: object) -> None:
        """Run a DELETE with one parameter, and purge the deleted rows from the disk."""
        with self.write() as connection:
            deleted = connection.execute(statement, (value,)).rowcount
        if deleted:
            self.purge()

    def close(self) -> None:
        """Close the idle connections now, and each of the others when its thread returns it."""
        self._closed = True
        with suppress(IndexError):
            while True:
                self._idle.pop()[0].close()

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[sqlite3.Connection]:
        with self._connection() as connection:
            if connection.in_transaction:
                yield connection
                return
            connection.execute(begin)
            try:
                yield connection
                connection.commit()
            except BaseException:
                connection.rollback()
                raise

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        """Lend the calling thread a connection. A pool, so that a thread that ends leaves none open."""
        with explained(self.name, self.path):
            if held := getattr(self._held, "connection", None):
                yield held
                return
            connection, inode = self._checkout()
            # A generator that reads can be closed by another thread than the one that started it.
            mine = self._held.__dict__
            mine["connection"] = connection
            try:
                yield connection
            finally:
                mine["connection"] = None
                self._idle.append((connection, inode))
                if self._closed:
                    self.close()

    def _checkout(self) -> tuple[sqlite3.Connection, int]:
        """A connection to the file now at the path. Writes to a replaced or deleted file would be lost."""
        try:
            inode = self.path.stat().st_ino
        except OSError as error:
            raise ConfigError(f"The {self.name} ({self.path}) is out of reach: {error.strerror}.") from None
        with suppress(IndexError):
            while (idle := self._idle.pop())[1] != inode:
                idle[0].close()
            return idle
        return self._connect(), inode

    def _connect(self) -> sqlite3.Connection:
        connection = connect(self.path)
        try:
            connection.executescript("PRAGMA synchronous = FULL; PRAGMA secure_delete = ON; PRAGMA foreign_keys = ON;")
            connection.executescript(f"PRAGMA journal_size_limit = {64 << 20}; {self._tuning}")
        except BaseException:
            connection.close()
            raise
        return connection

    def _migrate(self, migrations: Sequence[str]) -> None:
        if self._version(len(migrations)) == len(migrations):
            return
        with self._connection() as connection:
            _start_wal(connection)
        with self.write() as connection:
            for script in migrations[self._version(len(migrations)) :]:
                for statement in _statements(script):
                    connection.execute(statement)
            connection.execute(f"PRAGMA user_version = {len(migrations)}")

    def _version(self, newest: int) -> int:
        version: int = self.query("PRAGMA user_version")[0][0]
        if version > newest:
            raise ConfigError(
                f"The {self.name} ({self.path}) has format {version}, and this logcloak reads up to {newest}. "
                "A newer release wrote it. Upgrade logcloak."
            )
        return version


@contextmanager
def explained(name: str, path: Path) -> Iterator[None]:
    """Turn disk and file errors into a `LogcloakError`. SQL errors, such as IntegrityError, pass through."""
    try:
        yield
    except sqlite3.DatabaseError as error:
        if fault := _FAULTS.get(_code(error)):
            raise fault[0](f"The {name} ({path}) {fault[1]}") from None
        raise


def connect(path: Path) -> sqlite3.Connection:
    """Open a file that exists, so that SQLite never makes one with loose permissions."""
    uri = f"{path.absolute().as_uri()}?mode=rw"
    return sqlite3.connect(uri, uri=True, timeout=BUSY_SECONDS, isolation_level=None, check_same_thread=False)


def copy_database(source: Path, target: Path) -> None:
    """Copy one consistent snapshot in one transaction, while other processes use either file."""
    with explained("store", source), closing(connect(source)) as reader:
        reader.execute("PRAGMA schema_version")
        create_private(target, b"")
        with explained("copy of a store", target), closing(connect(target)) as writer:
            writer.execute("PRAGMA secure_delete = ON")
            reader.backup(writer)
            writer.execute("PRAGMA wal_checkpoint(TRUNCATE)")


def format_version(path: Path) -> int:
    with explained("store", path), closing(connect(path)) as connection:
        return int(connection.execute("PRAGMA user_version").fetchone()[0])


def is_sound(path: Path, *, indexes: bool = False) -> bool:
    """Whether every page of the file is in order, and with `indexes`, whether each index matches its table."""
    check = "PRAGMA integrity_check(1)" if indexes else "PRAGMA quick_check(1)"
    try:
        with explained("store", path), closing(connect(path)) as connection:
            return format_version(path) > 0 and connection.execute(check).fetchone() == ("ok",)
    except ConfigError:
        return False


def _start_wal(connection: sqlite3.Connection) -> None:
    # When two processes make the file at once, this switch fails at once instead of waiting.
    give_up = time.monotonic() + BUSY_SECONDS
    while True:
        try:
            connection.executescript("PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL;")
            return
        except sqlite3.OperationalError as error:
            if _code(error) != sqlite3.SQLITE_BUSY or time.monotonic() > give_up:
                raise
            time.sleep(0.01)


def _code(error: sqlite3.Error) -> int:
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


def _statements(script: str) -> Iterator[str]:
    """Split a script, because `executescript` would commit the migration halfway."""
    statement = ""
    for part in script.split(";"):
        statement += f"{part};"
        if sqlite3.complete_statement(statement):
            yield statement
            statement = ""
    yield statement
