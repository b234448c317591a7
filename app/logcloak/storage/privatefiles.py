"""Makes, replaces, locks and destroys files that only their owner can read."""

import errno
import fcntl
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from logcloak.base.errors import ConfigError, UnavailableError


def create_private(path: Path, content: bytes) -> None:
    """Make a 0600 file unless it exists. Of several processes that try at once, one wins, and none sees half a file."""
    with writing(path):
        if path.exists():
            return
        with _temporary_file(path.parent, content) as draft, suppress(FileExistsError):
            os.link(draft, path)
        sync(path.parent)


def replace_private(path: Path, content: bytes) -> None:
    """Replace a file atomically: after a crash it is the old one or the new one."""
    with writing(path):
        with _temporary_file(path.parent, content) as draft:
            draft.replace(path)
        sync(path.parent)


def subfolder(path: Path) -> Path:
    with writing(path), suppress(FileExistsError):
        path.mkdir(mode=0o700)
        give_to_owner_of(path.parent, path)
    return path


def shred(path: Path) -> None:
    """Overwrite, then delete. A file system that copies on write may still keep the old blocks."""
    with writing(path), suppress(FileNotFoundError):
        with path.open("r+b") as file:
            file.write(bytes(path.stat().st_size))
            file.flush()
            os.fsync(file.fileno())
        path.unlink()


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold an exclusive lock against other threads and processes. The kernel releases it if the holder is killed."""
    create_private(path, b"")
    with writing(path):
        descriptor = os.open(path, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def give_to_owner_of(model: Path, path: Path) -> None:
    """Change the owner, so that a file that root creates in a service's folder stays usable by that service."""
    if os.geteuid() == 0:
        status = model.stat()
        if status.st_uid != 0:
            os.chown(path, status.st_uid, status.st_gid, follow_symlinks=False)


def sync(path: Path) -> None:
    """fsync a file or a folder."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn an OSError into an error with a message for the operator."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise UnavailableError(f"Cannot write {path}, because the disk is full. Free some space.") from None
        raise ConfigError(f"Cannot write {path}: {error.strerror}.") from None


@contextmanager
def _temporary_file(folder: Path, content: bytes) -> Iterator[Path]:
    """A temporary 0600 file, fully written and synced, that exists until the block ends."""
    descriptor, name = tempfile.mkstemp(dir=folder, prefix=".new-")
    draft = Path(name)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(descriptor)
        give_to_owner_of(folder, draft)
        yield draft
    finally:
        draft.unlink(missing_ok=True)
