"""Copies the services' SQLite stores to a backup folder and back, while they are in use.

A backup is `FOLDER/SERVICE/NAME.db` with a manifest for each service, so that each service's user can write its own
part. No file but `*.db` is copied, which leaves out every key file and cache.
"""

import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

import msgspec
from msgspec import Struct

from logcloak.base.errors import ConfigError
from logcloak.storage.database import copy_database, format_version, is_sound
from logcloak.storage.privatefiles import create_private, give_to_owner_of, sync, writing
from logcloak.storage.textfiles import MIB, read_bytes

VERSION = 1
MANIFEST = "manifest.json"
SERVICES = ("pseudonymizer", "console", "monitor", "relay")

_LARGEST_MANIFEST = 16 * MIB
_STORE_NAME = re.compile(r"\w[\w.-]*\.db")


class _Versioned(Struct, frozen=True):
    version: int


class Manifest(_Versioned, frozen=True):
    taken: datetime
    marker: str
    # The SHA-256 of each store, by file name.
    stores: dict[str, str]
    # The ledger's signed checkpoints. They are read before the ledger, so that they are never ahead of the copy.
    checkpoint: bytes | None = None


def stores_in(folder: Path) -> list[Path]:
    """Raises PermissionError for another user's folder. Links are left out, as root must not follow a service's."""
    if not folder.is_dir():
        return []
    return sorted(path for path in folder.iterdir() if _STORE_NAME.fullmatch(path.name) and not path.is_symlink())


def back_up(stores: list[Path], target: Path, marker: str, now: float, checkpoint: bytes | None) -> None:
    """Create `target` atomically. It replaces an older backup only once it is complete."""
    with writing(target):
        # Other users may traverse the folder, since each service's part can belong to another user.
        target.parent.mkdir(mode=0o711, parents=True, exist_ok=True)
    with _scratch(target) as scratch, writing(target):
        draft = scratch / "new"
        draft.mkdir(mode=0o700)
        for store in stores:
            copy_database(store, draft / store.name)
            if not is_sound(draft / store.name, indexes=True):
                raise ConfigError(f"{store} is damaged, so it was not backed up. Restore an earlier backup.")
        digests = {store.name: _digest(draft / store.name) for store in stores}
        manifest = Manifest(VERSION, datetime.fromtimestamp(int(now), UTC), marker, digests, checkpoint)
        create_private(draft / MANIFEST, msgspec.json.format(msgspec.json.encode(manifest)))
        for path in [*draft.iterdir(), draft]:
            give_to_owner_of(stores[0].parent, path)
        if holds_backup(target):
            target.rename(scratch / "old")
        draft.rename(target)
        sync(target.parent)


def holds_backup(folder: Path) -> bool:
    return os.access(folder / MANIFEST, os.R_OK)


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    try:
        content = read_bytes(path, _LARGEST_MANIFEST)
        if (version := msgspec.json.decode(content, type=_Versioned).version) > VERSION:
            raise ConfigError(f"{path} has format {version}. A newer release wrote it. Upgrade logcloak.")
        manifest = msgspec.json.decode(content, type=Manifest)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        manifest = None
    if manifest is None or not all(map(_STORE_NAME.fullmatch, manifest.stores)):
        raise ConfigError(f"{path} is damaged. Use another backup.")
    return manifest


@contextmanager
def staged(source: Path, digest: str, live: Path) -> Iterator[Path]:
    """A checked copy of a backed-up store, close to the live one, that may be changed before `install`."""
    if not source.is_file() or not os.access(source, os.R_OK):
        raise ConfigError(f"{source} is missing from the backup, or this user cannot read it.")
    if live.is_symlink():
        raise ConfigError(f"{live} is a link. Remove it, and restore again.")
    with writing(live):
        if not live.parent.exists():
            live.parent.mkdir(mode=0o700)
            give_to_owner_of(source.parent, live.parent)
    with _scratch(live) as scratch:
        copy = scratch / live.name
        create_private(copy, b"")
        with writing(copy):
            shutil.copyfile(source, copy)
        if _digest(copy) != digest:
            raise ConfigError(f"{source} has changed since it was backed up. Use another backup.")
        if is_sound(live) and format_version(copy) > format_version(live):
            raise ConfigError(f"{source} has a newer format than {live}. Upgrade and start logcloak, then restore.")
        yield copy


def install(copy: Path, live: Path) -> None:
    """Overwrite an intact store in one transaction. Any other file is replaced, which open `Database`s detect."""
    with writing(live):
        if is_sound(live):
            copy_database(copy, live)
            return
        give_to_owner_of(live.parent, copy)
        sync(copy)
        # The old file goes first: a WAL that it was given now would be applied to the new one.
        for suffix in ("", "-wal", "-shm"):
            Path(f"{live}{suffix}").unlink(missing_ok=True)
        copy.rename(live)
        sync(live.parent)


@contextmanager
def _scratch(goal: Path) -> Iterator[Path]:
    prefix = f".partial-{goal.name}-"
    with writing(goal):
        # A killed run may have left a copy of a store here, and erasure would miss that copy.
        for leftover in goal.parent.glob(f"{prefix}*"):
            shutil.rmtree(leftover)
        scratch = Path(tempfile.mkdtemp(dir=goal.parent, prefix=prefix))
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
