"""Keeps a snapshot of each log file up to date, across threads and processes."""

import fcntl
import hashlib
import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from logcloak.base.errors import ConfigError, UnavailableError
from logcloak.config import Config
from logcloak.scrub.scrubber import Scrubber
from logcloak.sources import files
from logcloak.sources.entry import RawEntry
from logcloak.sources.listing import LogFile
from logcloak.sources.livefile import is_binary
from logcloak.view import snapshot
from logcloak.view.entry import Entry, pseudonymize_in_order
from logcloak.view.pins import Pins
from logcloak.view.snapshot import Snapshot

Progress = Callable[[int], None]

_UNUSED_SECONDS = 7 * 86400
_BUILDS_AT_ONCE = 4


class UnreadableFileError(ConfigError):
    """The fault is in one log file, and the others can still be searched. The text has its raw path."""


@dataclass
class FileCache:
    """The snapshots made by one scrubber. `version` changes whenever the same file would get another view."""

    config: Config
    scrubber: Scrubber
    version: str
    _building: dict[LogFile, Future[Path]] = field(default_factory=dict)
    # The snapshot that each file last failed to become, and why. A damaged file is not read again for each query.
    _failed: dict[LogFile, tuple[Path, str]] = field(default_factory=dict)
    _lock: threading.Lock = field(default_factory=threading.Lock)
    _slots: threading.Semaphore = field(default_factory=lambda: threading.Semaphore(_BUILDS_AT_ONCE))

    def open(self, file: LogFile, wait_until: float) -> tuple[Snapshot | None, bool]:
        """A snapshot, and whether it holds all that the file held when this was called.

        At `wait_until` on the monotonic clock, it settles for an older snapshot or none. A large file that grows all
        the time would otherwise never be ready.
        """
        wanted = self._target(file)
        if found := _opened(wanted):
            return found, True
        if (failure := self._failed.get(file)) and failure[0] == wanted:
            raise UnreadableFileError(failure[1])
        # A build that is under way began before this call, so it may have missed the newest lines.
        for _ in range(2):
            build, started_here = self._start(file)
            try:
                built = build.result(max(0, wait_until - time.monotonic()))
            except TimeoutError:
                break
            if (started_here or built == wanted) and (found := _opened(built)):
                return found, True
        older = map(_opened, self._folder().glob(f"{self._stem(file)}-*.db"))
        return next(filter(None, older), None), False

    def build(self, file: LogFile, progress: Progress = lambda lines: None) -> Path:
        folder = self._folder()
        with (folder / f"{_digest(file.path)}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            target = self._target(file)
            if not _is_readable(target):
                draft, remarks = target.with_suffix(".draft"), files.Remarks()
                draft.unlink(missing_ok=True)
                try:
                    snapshot.write(draft, self._scrubbed(file, remarks, progress), remarks)
                    with draft.open("rb") as written:
                        os.fsync(written.fileno())
                    draft.replace(target)
                except FileNotFoundError:
                    raise UnavailableError("A token was deleted while a log file was read. Try again.") from None
                except UnreadableFileError as error:
                    self._failed[file] = (target, str(error))
                    raise
                finally:
                    draft.unlink(missing_ok=True)
                _prune(folder, _digest(file.path), target)
        return target

    def pins(self) -> Pins:
        return Pins(self._folder(), _digest((self.version, self.config.marker)))

    def _start(self, file: LogFile) -> tuple[Future[Path], bool]:
        def run() -> None:
            try:
                with self._slots:
                    future.set_result(self.build(file))
            except BaseException as error:
                future.set_exception(error)

        with self._lock:
            self._building = {other: build for other, build in self._building.items() if not build.done()}
            if running := self._building.get(file):
                return running, False
            future = self._building[file] = Future()
        # Not on an executor, whose threads would keep a worker from ending.
        threading.Thread(target=run, name="file-cache", daemon=True).start()
        return future, True

    def _scrubbed(self, file: LogFile, remarks: files.Remarks, progress: Progress) -> Iterator[list[Entry]]:
        for entries in pseudonymize_in_order(self._read(file, remarks), self.scrubber, self.config.marker):
            yield entries
            progress(len(entries))

    def _read(self, file: LogFile, remarks: files.Remarks) -> Iterator[list[RawEntry]]:
        with _blaming_the_file():
            if file.named or not is_binary(file.path, self.config.files):
                yield from files.read_file(file.path, self.config.files, file.labels(), remarks)
            else:
                remarks.notes.append("It is not text, so it was passed over.")

    def _folder(self) -> Path:
        folder = self.config.folder("pseudonymizer") / "cache"
        folder.mkdir(mode=0o700, exist_ok=True)
        return folder

    def _stem(self, file: LogFile) -> str:
        return f"{_digest(file.path)}-{_digest((snapshot.FORMAT, self.version, self.config.marker))}"

    def _target(self, file: LogFile) -> Path:
        with _blaming_the_file():
            identity = files.identity(file.path, self.config.files)
        return self._folder() / f"{self._stem(file)}-{_digest((identity, file.labels(), file.named))}.db"


@contextmanager
def _blaming_the_file() -> Iterator[None]:
    try:
        yield
    except ConfigError as error:
        raise UnreadableFileError(str(error)) from None


def _opened(path: Path) -> Snapshot | None:
    try:
        os.utime(path)
        return Snapshot(path)
    except (OSError, ConfigError):
        return None


def _is_readable(path: Path) -> bool:
    if found := _opened(path):
        found.close()
    return found is not None


def _prune(folder: Path, of_file: str, newest: Path) -> None:
    """Delete this file's older snapshots, and whatever has not been used for a week."""
    for other in (*folder.glob("*.db"), *folder.glob("*.draft"), *folder.glob("*.lock")):
        with suppress(FileNotFoundError):
            outdated = other != newest and other.name.startswith(f"{of_file}-")
            if outdated or time.time() - other.stat().st_mtime > _UNUSED_SECONDS:
                other.unlink()


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:20]
