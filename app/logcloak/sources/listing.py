"""Finds the log files that the configured files, folders and globs stand for right now."""

import glob
import os
import re
import stat
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

# A query holds the cache of each file open, and a process usually may open 1,024 files.
MOST_FOUND = 250

_WILDCARD = re.compile(r"[*?]|\[.+]")


@dataclass(frozen=True)
class LogFile:
    path: Path = field(repr=False)
    # False if it was found in a folder or by a glob.
    named: bool = True
    needs_folder_label: bool = False

    def labels(self) -> dict[str, str]:
        """The raw labels of its lines, unless they bring their own."""
        folder = {"folder": _text(str(self.path.parent))} if self.needs_folder_label else {}
        return {"filename": _text(self.path.name), **folder, "job": "file"}


@dataclass(frozen=True)
class Listing:
    # A named file is listed even if it does not exist.
    files: list[LogFile]
    # The folders and globs in which no file was found.
    empty: list[Path] = field(repr=False)
    # How many of the oldest files were left out, beyond MOST_FOUND.
    left_out: int


def is_glob(path: Path) -> bool:
    return bool(_WILDCARD.search(str(path.relative_to(_root(path)))))


def list_files(paths: Sequence[str], state: Path) -> Listing:
    """Each file once, however many names it has. No folder or glob reaches into `state`, which holds the keys."""
    named: list[LogFile] = []
    found: list[LogFile] = []
    empty: list[Path] = []
    for path in map(Path, paths):
        if os.path.isdir(path) or is_glob(path):  # noqa: PTH112  (Path.is_dir raises if a parent is closed to us)
            matches = list(_matches(path, state.resolve()))
            found += matches
            empty += [] if matches else [path]
        else:
            named.append(LogFile(path))
    # Of several names for one file, the first wins: one that was given, then one that is no link.
    found.sort(key=lambda file: os.path.islink(file.path))  # noqa: PTH114
    unique: dict[object, LogFile] = {}
    for file in (*named, *found):
        status = _status(file.path)
        unique.setdefault((status.st_dev, status.st_ino) if status else os.path.realpath(file.path), file)
    found = [file for file in unique.values() if not file.named]
    # Oldest first, so that the lines of one second stay in order across a rotation.
    found.sort(key=_modified)
    files = [file for file in unique.values() if file.named] + found[-MOST_FOUND:]
    names = Counter(file.path.name for file in files)
    files = [replace(file, needs_folder_label=True) if names[file.path.name] > 1 else file for file in files]
    return Listing(files, empty, max(0, len(found) - MOST_FOUND))


def _matches(path: Path, state: Path) -> Iterator[LogFile]:
    root = _root(path)
    pattern = Path("*") if root == path else path.relative_to(root)
    many_folders = pattern.name == "**" or bool(_WILDCARD.search(str(pattern.parent)))
    # Unlike Path.glob, this passes over hidden files, as a shell does.
    for name in sorted(glob.glob(str(pattern), root_dir=root, recursive=True)):  # noqa: PTH207
        status = _status(match := root / name)
        if status and stat.S_ISREG(status.st_mode) and not match.resolve().is_relative_to(state):
            yield LogFile(match, named=False, needs_folder_label=many_folders)


def _root(path: Path) -> Path:
    """The longest start of `path` that exists. Brackets in it are part of a name."""
    return next((part for part in (path, *path.parents) if os.path.lexists(part)), path)


def _status(path: Path) -> os.stat_result | None:
    with suppress(OSError):
        return path.stat()
    return None


def _modified(file: LogFile) -> int:
    status = _status(file.path)
    return status.st_mtime_ns if status else 0


def _text(name: str) -> str:
    return os.fsencode(name).decode(errors="replace")
