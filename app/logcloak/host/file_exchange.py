"""Copies files between the operator and a confined command, which can see none of the operator's folders."""

import os
import shutil
import stat
from collections.abc import Sequence
from pathlib import Path

from logcloak.base.errors import ConfigError


def name_for(path: Path) -> str:
    """The path as the confined command sees it: without its first slash, so that messages still make sense."""
    return os.path.normpath(path.absolute()).lstrip("/")


class Exchange:
    """A folder that becomes the command's working directory. Only root can reach it by its own path."""

    def __init__(self, parent: Path) -> None:
        self.folder = parent / "exchange"

    def prepare(self, inputs: Sequence[Path], outputs: Sequence[Path], uid: int, gid: int) -> None:
        self.folder.mkdir(0o700)
        for path in (*inputs, *outputs):
            (self.folder / name_for(path)).parent.mkdir(parents=True, exist_ok=True)
        for path in inputs:
            _copy(path, self.folder / name_for(path))
        for path in (self.folder, *self.folder.rglob("*")):
            os.chown(path, uid, gid, follow_symlinks=False)

    def carry_out(self, path: Path) -> None:
        """Replaces `path` with what the command left in its place, if anything."""
        inner = self.folder / name_for(path)
        if not os.path.lexists(inner):
            return
        # The service's user wrote this, so root must not follow any symbolic link in it.
        for item in self.folder.rglob("*"):
            mode = item.lstat().st_mode
            if not (stat.S_ISREG(mode) or stat.S_ISDIR(mode)):
                raise ConfigError(f"The command left something other than plain files, so {path} was not written.")
            os.chown(item, os.geteuid(), os.getegid())
            item.chmod(0o700 if stat.S_ISDIR(mode) else 0o600)
        if inner.is_dir() and path.exists():
            path.rename(self.folder.parent / "replaced")
        shutil.move(inner, path)


def _copy(source: Path, target: Path) -> None:
    if source.is_dir():
        shutil.copytree(source, target, symlinks=True, dirs_exist_ok=True)
        return
    # Not copyfile, which refuses a pipe such as /dev/stdin.
    with source.open("rb") as original, target.open("wb") as copy:
        shutil.copyfileobj(original, copy)
