"""Keeps a snapshot of each log file up to date, across threads and processes."""

import fcntl
import hashlib
import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from logcloak.base.deadline import Deadline
from logcloak.base.errors import ConfigError, UnavailableError
from logcloak.config import Config
from logcloak.scrub.scrubber import Scrubber
from logcloak.sources import files
from logcloak.view import snapshot
from logcloak.view.entry import Entry, pseudonymize_in_order
from logcloak.view.snapshot import Snapshot

Progress = Callable[[int], None]

_UNUSED_SECONDS = 7 * 86400


@dataclass
class FileCache:
    """For one scrubber on one state of the token store, which `version` names."""

    config: Config
    scrubber: Scrubber
    version: str
    _building: dict[Path, Future[Path]] = field(default_factory=dict)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def open(self, path: Path, deadline: Deadline) -> tuple[Snapshot, bool]:
        """A snapshot, and whether it holds all that the file held when this was called.

        A large file that grows all the time would otherwise never be ready.
        """
        patience = time.monotonic() + deadline.remaining() / 2
        wanted = self._target(path)
        if found := _opened(wanted):
            return found, True
        # A build that is under way began before this call, so it may have missed the newest lines.
        for _ in range(2):
            build, started_here = self._start(path)
            try:
                built = build.result(max(0, patience - time.monotonic()))
            except TimeoutError:
                break
            if (started_here or built == wanted) and (found := _opened(built)):
                return found, True
        for older in self._folder().glob(f"{self._stem(path)}-*.db"):
            if found := _opened(older):
                return found, False
        raise UnavailableError("A log file is still being read. Try again in a moment.")

    def build(self, path: Path, progress: Progress = lambda lines: None) -> Path:
        folder = self._folder()
        with (folder / f"{_digest(path)}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            target = self._target(path)
            if not _is_readable(target):
                draft = target.with_suffix(".draft")
                draft.unlink(missing_ok=True)
                try:
                    snapshot.write(draft, self._scrubbed(path, progress))
                    with draft.open("rb") as written:
                        os.fsync(written.fileno())
                    draft.replace(target)
                except FileNotFoundError:
                    raise UnavailableError("A token was deleted while a log file was read. Try again.") from None
                finally:
                    draft.unlink(missing_ok=True)
                _prune(folder, _digest(path), target)
        return target

    def _start(self, path: Path) -> tuple[Future[Path], bool]:
        def run() -> None:
            try:
                future.set_result(self.build(path))
            except BaseException as error:
                future.set_exception(error)

        with self._lock:
            if (running := self._building.get(path)) and not running.done():
                return running, False
            future = self._building[path] = Future()
        # Not on an executor, whose threads would keep a worker from ending.
        threading.Thread(target=run, name="file-cache", daemon=True).start()
        return future, True

    def _scrubbed(self, path: Path, progress: Progress) -> Iterator[list[Entry]]:
        raw = files.read_file(path, self.config.files)
        for entries in pseudonymize_in_order(raw, self.scrubber, self.config.marker):
            yield entries
            progress(len(entries))

    def _folder(self) -> Path:
        folder = self.config.folder("pseudonymizer") / "cache"
        folder.mkdir(mode=0o700, exist_ok=True)
        return folder

    def _stem(self, path: Path) -> str:
        return f"{_digest(path)}-{_digest((snapshot.FORMAT, self.version, self.config.marker))}"

    def _target(self, path: Path) -> Path:
        return self._folder() / f"{self._stem(path)}-{_digest(files.identity(path, self.config.files))}.db"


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
    for other in (*folder.glob("*.db"), *folder.glob("*.draft")):
        with suppress(FileNotFoundError):
            if other != newest and (
                other.name.startswith(of_file) or time.time() - other.stat().st_mtime > _UNUSED_SECONDS
            ):
                other.unlink()


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:20]
