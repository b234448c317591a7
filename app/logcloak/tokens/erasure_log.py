"""A second record of the tombstones, beside the store, which no restore replaces.

It keeps an erasure in force when the store is damaged or an older copy is put back. That it exists also shows that a
store was made here, so a lost store is never mistaken for a first start.
"""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from logcloak.base.errors import ConfigError
from logcloak.storage.privatefiles import create_private, writing

LOG_FILE = "erasures"
VERSION = 1

_HEADER = re.compile(rb"logcloak erasures ([0-9]+)")
_ENTRY = re.compile(rb"^([0-9a-f]{16}) ([0-9a-f]{24})\r?$", re.MULTILINE)


class ErasureLog:
    def __init__(self, folder: Path) -> None:
        self.path = folder / LOG_FILE

    def read(self) -> dict[str, set[bytes]]:
        """The tombstones, by the id of their store. A line that a crash cut short was never reported as done."""
        try:
            content = self.path.read_bytes()
        except FileNotFoundError:
            return {}
        except OSError as error:
            raise ConfigError(f"Cannot read {self.path}: {error.strerror}.") from None
        header = _HEADER.match(content)
        if header and int(header[1]) > VERSION:
            raise ConfigError(f"{self.path} has format {int(header[1])}. A newer release wrote it. Upgrade logcloak.")
        tombstones: dict[str, set[bytes]] = {}
        for store_id, digest in _ENTRY.findall(content):
            tombstones.setdefault(store_id.decode(), set()).add(bytes.fromhex(digest.decode()))
        return tombstones

    def append(self, store_id: str, tombstones: Iterable[bytes]) -> None:
        create_private(self.path, f"logcloak erasures {VERSION}".encode())
        if lines := "".join(f"\n{store_id} {digest.hex()}" for digest in sorted(tombstones)):
            with writing(self.path), self.path.open("a") as file:
                file.write(lines)
                file.flush()
                os.fsync(file.fileno())
