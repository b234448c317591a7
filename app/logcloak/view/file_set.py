"""Opens all of the log files for one request. A file that cannot be searched becomes a warning, and fails no query."""

import logging
import os
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import lru_cache

from logcloak.base.deadline import Deadline
from logcloak.base.errors import ConfigError, UnavailableError
from logcloak.logql.printer import to_text
from logcloak.logql.syntax import LogQuery, Matcher
from logcloak.sources.listing import MOST_FOUND, Listing, LogFile, list_files
from logcloak.view.entry import pseudonymize_labels
from logcloak.view.file_cache import FileCache, Progress, UnreadableFileError
from logcloak.view.from_files import FileReader
from logcloak.view.pins import Gap
from logcloak.view.reader import selects
from logcloak.view.snapshot import Snapshot

log = logging.getLogger(__name__)

_MISSING = "is missing, perhaps rotated away, so its lines were not searched."
_UNREADABLE = "cannot be read, so its lines were not searched. logcloak's own log tells the operator why."
_UNREAD = "is still being read, so its lines were not searched. Ask again shortly."
_STALE = "has changed and is being read again. This answer lacks its newest lines; ask again shortly."
_HELD_BACK = (
    "ends in a line that may be half written, which was left out. It will show once it has its line end or the "
    "file is finished. If nothing writes to the files, the operator can set files.finished."
)
_EMPTY = "A folder or glob that the operator named holds no log file now."
_TOO_MANY = f"Only the newest {MOST_FOUND} log files were searched. The operator can name a narrower glob."


def prepare(cache: FileCache, progress: Progress) -> None:
    """Read each file now, for an operator. Raises if a named file is damaged, or if all are missing."""
    files = _listing(cache).files
    for file in files:
        try:
            built = cache.build(file, progress)
        except UnreadableFileError as error:
            if file.named and (_exists(file) or not any(map(_exists, files))):
                raise
            _log_once(str(error))
        else:
            # A newer snapshot can have taken its place.
            with suppress(ConfigError, OSError), closing(Snapshot(built)) as snapshot:
                for note in snapshot.remarks.notes:
                    log.info("%s: %s", file.path, note)


@contextmanager
def reading(cache: FileCache, forced: tuple[Matcher, ...], deadline: Deadline) -> Iterator[FileReader]:
    """`forced` confines the caller, who is not told the name of a file outside it."""
    listing = _listing(cache)
    wait_until = time.monotonic() + deadline.remaining() / 2
    gaps = [Gap(text) for text, applies in ((_EMPTY, listing.empty), (_TOO_MANY, listing.left_out)) if applies]
    reader, problems = FileReader([], gaps, cache.pins(), deadline), set()
    noted: defaultdict[str, list[LogFile]] = defaultdict(list)
    with ExitStack() as stack:
        for file in listing.files:
            snapshot, problem = _open(cache, file, wait_until)
            problems.add(problem)
            if snapshot:
                reader.snapshots.append(stack.enter_context(closing(snapshot)))
                if not snapshot.streams or any(selects(forced, stream, deadline) for stream in snapshot.streams):
                    for note in snapshot.remarks.notes:
                        noted[note].append(file)
            if problem:
                only = snapshot.streams[0] if snapshot and len(snapshot.streams) == 1 else None
                warning = f"{_name(cache, file, forced, deadline)} {problem}"
                gaps.append(Gap(warning, only if problem == _HELD_BACK else None))
        for note, (first, *others) in noted.items():
            more = f" and {len(others)} more" if others else ""
            reader.notes.append(f"{_name(cache, first, forced, deadline)}{more}: {note}")
        if problems == {_UNREAD}:
            raise UnavailableError("A log file is still being read. Try again in a moment.")
        yield reader


def _open(cache: FileCache, file: LogFile, wait_until: float) -> tuple[Snapshot | None, str | None]:
    """What there is of the file, and what is wrong with that."""
    try:
        snapshot, current = cache.open(file, wait_until)
    except UnreadableFileError as error:
        _log_once(str(error))
        return None, _UNREADABLE if _exists(file) else _MISSING
    if snapshot is None:
        return None, _UNREAD
    if not current:
        return snapshot, _STALE
    return snapshot, _HELD_BACK if snapshot.remarks.held_back else None


def _name(cache: FileCache, file: LogFile, forced: tuple[Matcher, ...], deadline: Deadline) -> str:
    """By its labels in the view, because a path can hold a name or an email."""
    [labels] = pseudonymize_labels([file.labels()], cache.scrubber, cache.config.marker)
    if not selects(forced, labels, deadline):
        return "A log file"
    matchers = tuple(Matcher(name, "=", value) for name, value in labels.items() if name != "job")
    return f"The log file {to_text(LogQuery(matchers))}"


def _listing(cache: FileCache) -> Listing:
    return list_files(cache.config.files.paths, cache.config.state_dir)


def _exists(file: LogFile) -> bool:
    return os.path.exists(file.path)  # noqa: PTH110  (Path.exists raises if a parent is closed to us)


@lru_cache(maxsize=MOST_FOUND)
def _log_once(problem: str) -> None:
    log.warning("%s", problem)
