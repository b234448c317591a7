"""A second copy of the encrypted known values, beside the store, so that a restore keeps them if the store is lost.

The file is a line of JSON with the wrapped data key, and then the list as the store has it.
"""

from contextlib import suppress
from pathlib import Path

import msgspec
from msgspec import Struct

from logcloak.base.errors import ConfigError
from logcloak.storage.database import Database
from logcloak.storage.privatefiles import replace_private, writing

COPY_FILE = "known-values"
VERSION = 1

_LONGEST_HEADER = 65_536


class Header(Struct, frozen=True):
    version: int
    stamp: int
    key_version: int
    wrapped_key: str


def refresh(database: Database) -> None:
    """Make the copy match the store, under the write lock so that an older list cannot overwrite a newer one."""
    path = database.path.with_name(COPY_FILE)
    with database.write() as connection, writing(path):
        row = connection.execute("SELECT known_stamp, version, wrapped FROM state, known JOIN keys USING (version)")
        if not (found := row.fetchone()):
            path.unlink(missing_ok=True)
        elif (header := Header(VERSION, *found)) != read_header(path):
            (sealed,) = connection.execute("SELECT sealed FROM known").fetchone()
            replace_private(path, msgspec.json.encode(header) + b"\n" + sealed)


def read_header(path: Path) -> Header | None:
    with suppress(OSError, ValueError, RecursionError), path.open("rb") as file:
        return msgspec.json.decode(file.readline(_LONGEST_HEADER), type=Header)
    return None


def read(path: Path) -> tuple[Header, bytes]:
    header = read_header(path)
    if header is None or header.version > VERSION:
        raise ConfigError(f"{path} is damaged, or a newer release wrote it.")
    return header, path.read_bytes().partition(b"\n")[2]
