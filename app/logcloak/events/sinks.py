"""Writes events to the bus that carries them to the monitor: the journal, or files in the state folder."""

import errno
import logging
import os
import time
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from logcloak.base.errors import UnavailableError
from logcloak.events.event import IDENTIFIER

if TYPE_CHECKING:
    from logcloak.config import Config

JOURNAL_SOCKET = Path("/run/systemd/journal/socket")
# A new file each hour. No file is ever renamed, so writers need no lock.
FILE_NAME = "events-%Y-%m-%dT%H.jsonl"

_PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3, logging.CRITICAL: 2}


def bus_folder(config: "Config") -> Path:
    return config.state_dir / "audit"


def uses_journal(config: "Config") -> bool:
    """Whether the bus is the journal. Writers and the monitor must agree, so an outage causes no fallback to files."""
    return config.audit.bus == "journal" and JOURNAL_SOCKET.parent.exists() and find_spec("systemd") is not None


def open_sink(config: "Config") -> logging.Handler:
    if uses_journal(config):
        return JournalSink()
    if config.audit.bus == "journal":
        logging.getLogger(__name__).warning(
            "Audit events go to %s. The journal needs systemd, and logcloak[journal].", bus_folder(config)
        )
    return FileSink(bus_folder(config))


def _unrecorded(error: OSError) -> UnavailableError:
    return UnavailableError(
        f"The audit record could not be written ({error.strerror}), and nothing is done off the record. "
        "Try again once the operator has mended that."
    )


class JournalSink(logging.Handler):
    def __init__(self) -> None:
        import systemd.journal as journal

        super().__init__()
        self._send = journal.sendv

    def emit(self, record: logging.LogRecord) -> None:
        try:
            # libsystemd reports success when there is no socket.
            JOURNAL_SOCKET.stat()
            self._send(
                f"MESSAGE={record.getMessage()}",
                f"PRIORITY={_PRIORITIES.get(record.levelno, 6)}",
                f"SYSLOG_IDENTIFIER={IDENTIFIER}",
            )
        except OSError as error:
            raise _unrecorded(error) from None


class FileSink(logging.Handler):
    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder

    def emit(self, record: logging.LogRecord) -> None:
        data = record.getMessage().encode() + b"\n"
        path = self._folder / time.strftime(FILE_NAME, time.gmtime(record.created))
        try:
            try:
                _append(path, data)
            except FileNotFoundError:
                self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                _append(path, data)
        except OSError as error:
            raise _unrecorded(error) from None


def _append(path: Path, data: bytes) -> None:
    descriptor = os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600)
    try:
        # One write, so that the lines of several processes cannot mix.
        if os.write(descriptor, data) < len(data):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    finally:
        os.close(descriptor)
