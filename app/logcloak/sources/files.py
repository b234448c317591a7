"""Log files as a source: plain lines, lines in a wrapper, or a body for Loki's push API."""

import hashlib
import logging
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from msgspec.structs import replace

from logcloak.config.files import Files
from logcloak.sources.decoding import text_chunks
from logcloak.sources.entry import RawEntry, RawLabels
from logcloak.sources.formats.entries import entries
from logcloak.sources.formats.reading import read
from logcloak.sources.listing import LogFile
from logcloak.sources.livefile import LiveFile, open_live
from logcloak.sources.pushbody import HEAD_BYTES, PushBody, holds_push_body, is_push_body

log = logging.getLogger(__name__)

_BATCH = 2000
_SAMPLE = 64 * 1024
_DEFAULTS = Files()


@dataclass
class Remarks:
    """What an answer must say about how a file was read. It is filled in by the time the last batch is out."""

    # The last line was left out, because it may be half written.
    held_back: bool = False
    # Sentences for the caller. They hold no path, and nothing from the file.
    notes: list[str] = field(default_factory=list)


def read_file(
    path: Path, settings: Files = _DEFAULTS, labels: RawLabels | None = None, remarks: Remarks | None = None
) -> Iterator[list[RawEntry]]:
    """All entries, in batches, in the file's order. That need not be the order of their times.

    `labels` are for lines that bring none of their own.
    """
    remarks = remarks or Remarks()
    with open_live(path, settings) as file:
        if is_push_body(head := _head(file)):
            pushed = PushBody(text_chunks(file.chunks()), str(path)).entries()
            while batch := list(islice(pushed, _BATCH)):
                yield batch
        else:
            if holds_push_body(head):
                log.warning(
                    "%s holds a body for Loki's push API after other text, so it is read as plain lines. "
                    "To get the body's labels and times, remove that text.",
                    path,
                )
            yield from entries(
                lambda notes: read(file.chunks(), str(path), notes, file.whole_lines),
                labels or LogFile(path).labels(),
                settings,
                file.status.st_mtime_ns,
                remarks.notes,
            )
        remarks.held_back = file.held_back


def identity(path: Path, settings: Files = _DEFAULTS) -> str:
    """Changes whenever `read_file` could give something else, and costs the same for a file of any size."""
    with open_live(path, settings) as file:
        status = file.status
        # Any write moves ctime, which no program can set back. The samples catch a second write within one tick.
        facts = (path.name, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        head, tail = file.sample(0, _SAMPLE), file.sample(status.st_size - _SAMPLE, _SAMPLE)
        # A last line with no end is read once the file is finished, though no byte has changed.
        whole = tail.rstrip(b"\0").endswith(b"\n") or file.is_finished()
    reading = replace(settings, paths=())
    return hashlib.sha256(ascii((facts, whole, reading)).encode() + head + tail).hexdigest()[:32]


def _head(file: LiveFile) -> bytes:
    head = b""
    for chunk in file.chunks():
        head += chunk
        if len(head) >= HEAD_BYTES:
            break
    return head[:HEAD_BYTES]
