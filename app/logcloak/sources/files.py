"""Log files as a source: plain lines, or a body for Loki's push API."""

import hashlib
import logging
import os
import stat
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path

from logcloak.base.errors import ConfigError
from logcloak.config.files import Files
from logcloak.sources.decoding import file_chunks, file_line_batches, text_chunks
from logcloak.sources.entry import RawEntry
from logcloak.sources.pushbody import HEAD_BYTES, PushBody, holds_push_body, is_push_body
from logcloak.sources.stamps import StampReader

log = logging.getLogger(__name__)

_BATCH = 2000
_SAMPLE = 64 * 1024
_DEFAULTS = Files()


def read_file(path: Path, settings: Files = _DEFAULTS) -> Iterator[list[RawEntry]]:
    """All entries, in batches, in the file's order. That need not be the order of their times."""
    modified = _status(path).st_mtime_ns
    if is_push_body(head := _head(path)):
        entries = PushBody(text_chunks(file_chunks(path)), str(path)).entries()
        while batch := list(islice(entries, _BATCH)):
            yield batch
    else:
        if holds_push_body(head):
            log.warning(
                "%s holds a body for Loki's push API after other text, so it is read as plain lines. "
                "To get the body's labels and times, remove that text.",
                path,
            )
        yield from _plain_entries(path, settings, modified)


def identity(path: Path, settings: Files = _DEFAULTS) -> str:
    """Changes whenever `read_file` could give something else, and costs the same for a file of any size."""
    status = _status(path)
    # Any write moves ctime, which no program can set back. The samples catch a second write within one tick.
    facts = (path.name, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    digest = hashlib.sha256(ascii((facts, settings.timezone, settings.slash_dates)).encode())
    try:
        with path.open("rb") as stream:
            digest.update(stream.read(_SAMPLE))
            stream.seek(max(0, status.st_size - _SAMPLE))
            digest.update(stream.read(_SAMPLE))
    except OSError as error:
        raise ConfigError(f"Cannot read {path}: {error.strerror}.") from None
    return digest.hexdigest()[:32]


def _plain_entries(path: Path, settings: Files, modified: int) -> Iterator[list[RawEntry]]:
    labels = {"filename": os.fsencode(path.name).decode(errors="replace"), "job": "file"}
    metadata: Mapping[str, str] = {}
    # A pass of its own, as holding lines back until a time turns up would hold all of a file that has none.
    first = _first_time(path, StampReader(settings, modified))
    time = modified if first is None else first
    time_of = StampReader(settings, modified).time_of
    for lines in file_line_batches(path):
        batch = []
        for line in lines:
            if first is not None and (found := time_of(line)) is not None:
                time = found
            batch.append(RawEntry(time, line, labels, metadata))
        yield batch


def _first_time(path: Path, stamps: StampReader) -> int | None:
    times = (stamps.time_of(line) for lines in file_line_batches(path) for line in lines)
    return next((time for time in times if time is not None), None)


def _head(path: Path) -> bytes:
    head = b""
    for chunk in file_chunks(path):
        head += chunk
        if len(head) >= HEAD_BYTES:
            break
    return head[:HEAD_BYTES]


def _status(path: Path) -> os.stat_result:
    try:
        status = path.stat()
    except OSError as error:
        raise ConfigError(f"Cannot read {path}: {error.strerror}.") from None
    if stat.S_ISDIR(status.st_mode):
        raise ConfigError(f"{path} is a folder. Name each log file in it with its own --logs.")
    if not stat.S_ISREG(status.st_mode):
        raise ConfigError(f"{path} is a pipe or a device, which can be read only once. Save it to a file first.")
    return status
