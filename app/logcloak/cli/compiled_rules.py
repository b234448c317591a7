"""Compiling the scrubber's rules is most of a command's start-up, so the result is kept for the user.

It holds nothing from logs. The services keep none: they start once.
"""

import os
from contextlib import suppress
from pathlib import Path

from logcloak.base.errors import LogcloakError
from logcloak.storage.privatefiles import replace_private

_FILES_KEPT = 64


class _Folder:
    def __init__(self, path: Path) -> None:
        self._path = path

    def __getitem__(self, name: str) -> bytes:
        try:
            return (self._path / name).read_bytes()
        except OSError:
            raise KeyError(name) from None

    def __setitem__(self, name: str, compiled: bytes) -> None:
        with suppress(OSError, LogcloakError):
            replace_private(self._path / name, compiled)
            for old in sorted(self._path.iterdir(), key=lambda file: file.stat().st_mtime)[:-_FILES_KEPT]:
                old.unlink()


def keep_compiled_rules() -> None:
    from logcloak.scrub.find import matcher

    with suppress(OSError, RuntimeError):
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "logcloak")
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Whoever can write these rules decides what is hidden.
        if folder.stat().st_uid == os.geteuid() and not folder.stat().st_mode & 0o022:
            matcher.shelf = _Folder(folder)
