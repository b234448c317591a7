"""Reads a file that another program may be writing, truncating or renaming at the same time."""

import codecs
import fcntl
import io
import json
import os
import re
import signal
import stat
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from logcloak.base.errors import ConfigError
from logcloak.config.files import Files
from logcloak.sources.decoding import utf8_chunks

# How long a file must be unchanged to count as finished: if no program has it open to write, and if we cannot tell.
QUIET_SECONDS = 5
BLIND_QUIET_SECONDS = 86400

# Buffered writers flush whole blocks, so a file of whole blocks with no line end was most likely cut there.
_BLOCK = 4096
# A longer line is withheld whether or not it is whole.
_LONGEST_HELD = 8 * 1024 * 1024
# Records padded with NULs, as in wtmp, a database or a core dump. A log that a crash left NULs in has no control bytes.
_PADDING = re.compile(rb"[^\0]\0{16}")
_CONTROL = re.compile(rb"[\x01-\x06]")


@dataclass
class LiveFile:
    """The file as long as it was when it was opened. Every pass reads the same file, even after a rename."""

    path: Path
    descriptor: int
    status: os.stat_result
    settings: Files
    # Set by `whole_lines` once it has left out a last line.
    held_back: bool = False
    # How much content the latest pass has read. For a packed file, that is the size which its writer left.
    _content_size: int = 0

    def chunks(self) -> Iterator[bytes]:
        """All of the content, unpacked and recoded."""
        part = io.BufferedReader(_Part(self.descriptor, self._data_start(), self.status.st_size))
        self._content_size = 0
        for chunk in utf8_chunks(part, str(self.path)):
            self._content_size += len(chunk)
            yield chunk

    def whole_lines(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        """`chunks` without a last line that may be half written. No rule would know half of a password or a card."""
        tail, seen_lf = b"", False
        for chunk in chunks:
            seen_lf = seen_lf or b"\n" in chunk
            cut = chunk.rfind(b"\n" if seen_lf else b"\r") + 1
            if cut or len(tail) > _LONGEST_HELD:
                cut = cut or len(chunk) - 1
                yield tail + chunk[:cut]
                tail = b""
            tail += chunk[cut:]
        self.held_back = not self._is_whole(tail.strip(b"\0 \t\r").removeprefix(codecs.BOM_UTF8))
        if tail and not self.held_back:
            yield tail

    def sample(self, start: int, size: int) -> bytes:
        return os.pread(self.descriptor, size, max(0, start))

    def is_finished(self) -> bool:
        """Whether its writer is done with it, as far as can be told."""
        quiet = time.time() - min(self.status.st_mtime, self.status.st_ctime)
        if quiet < QUIET_SECONDS:
            return False
        written = _is_open_for_writing(self.descriptor)
        if os.fstat(self.descriptor).st_mtime_ns != self.status.st_mtime_ns:
            return False
        return quiet >= BLIND_QUIET_SECONDS if written is None else not written

    def _is_whole(self, last_line: bytes) -> bool:
        if not last_line or self.settings.finished:
            return True
        if last_line.startswith(b'{"'):
            with suppress(ValueError, RecursionError):
                json.loads(last_line.decode(errors="replace"), strict=False)
                return True
            if not last_line.endswith(b"}"):
                return False
        is_cut = self.status.st_size % _BLOCK == 0 or self._content_size % _BLOCK == 0
        return not is_cut and self.is_finished()

    def _data_start(self) -> int:
        """Skips most of the hole that `copytruncate` leaves, which can be gigabytes. The decoder drops the rest."""
        try:
            return max(0, os.lseek(self.descriptor, 0, os.SEEK_DATA) - _BLOCK)
        except OSError:
            return 0


@contextmanager
def open_live(path: Path, settings: Files) -> Iterator[LiveFile]:
    try:
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            raise ConfigError(f"{path} is a folder. Name a log file.")
        if not stat.S_ISREG(mode):
            raise ConfigError(f"{path} is a pipe or a device, which can be read only once. Save it to a file first.")
        with path.open("rb", buffering=0) as stream:
            yield LiveFile(path, stream.fileno(), os.fstat(stream.fileno()), settings)
    except OSError as error:
        raise ConfigError(f"Cannot read {path}: {error.strerror}.") from None


def is_binary(path: Path, settings: Files) -> bool:
    with open_live(path, settings) as file:
        head = next(file.chunks(), b"")[:_BLOCK]
    return bool(_PADDING.search(head) and _CONTROL.search(head))


def _is_open_for_writing(descriptor: int) -> bool | None:
    """Linux refuses a read lease on such a file. It answers only the file's owner and root, so None is "unknown"."""
    if sys.platform != "linux":
        return None
    try:
        # A program that opens the file during the lease makes the kernel signal us. SIGIO would end this process.
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    except BlockingIOError:
        return True
    except OSError:
        return None
    return False


class _Part(io.RawIOBase):
    """A range of an open file, with a position of its own."""

    def __init__(self, descriptor: int, start: int, end: int) -> None:
        self._descriptor, self._at, self._end = descriptor, start, end

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "memoryview") -> int:  # type: ignore[override]
        data = os.pread(self._descriptor, max(0, min(len(buffer), self._end - self._at)), self._at)
        buffer[: len(data)] = data
        self._at += len(data)
        return len(data)
