"""Records how far each log file went at a query's first page, so that later pages read the same lines.

A cursor has no room for that, so the record is a file in the cache, and the cursor holds its id.
"""

import hashlib
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import msgspec
from msgspec import Struct

from logcloak.base.errors import ConfigError
from logcloak.storage.privatefiles import create_private
from logcloak.view.snapshot import Prefix
from logcloak.wire.view import Labels

_ID_BYTES = 12
_MOST_KEPT = 1000


class Gap(Struct, frozen=True):
    """Lines that could not be searched. If they are known to be of one stream, `stream` has its labels."""

    warning: str
    stream: Labels | None = None


class Pin(Struct, frozen=True):
    prefixes: list[Prefix]
    gaps: list[Gap]

    def id(self) -> bytes:
        return hashlib.sha256(msgspec.json.encode(self)).digest()[:_ID_BYTES]


@dataclass(frozen=True)
class Pins:
    folder: Path
    # A pin holds labels of the view, so it must not outlive the rules that scrubbed them.
    version: str

    def save(self, pin: Pin) -> bytes:
        if self.load(pin_id := pin.id()) is None:
            # An erasure may remove the folder meanwhile. The next page then finds no pin, and says so.
            with suppress(ConfigError, FileNotFoundError):
                create_private(self._path(pin_id), msgspec.json.encode(pin))
                for old in sorted(self.folder.glob("*.pin"), key=os.path.getmtime)[:-_MOST_KEPT]:
                    old.unlink()
        return pin_id

    def load(self, pin_id: bytes) -> Pin | None:
        path = self._path(pin_id)
        try:
            os.utime(path)
            return msgspec.json.decode(path.read_bytes(), type=Pin)
        except msgspec.DecodeError:
            path.unlink(missing_ok=True)
        except OSError:
            pass
        return None

    def _path(self, pin_id: bytes) -> Path:
        return self.folder / f"{self.version}-{pin_id.hex()}.pin"
