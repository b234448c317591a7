"""Reads events off the bus, from where the ledger stopped."""

import hashlib
import os
import time
from calendar import timegm
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Protocol

from logcloak.base.audit_terms import Service
from logcloak.base.days import HOUR
from logcloak.base.errors import ConfigError
from logcloak.events.sinks import FILE_NAME

MAX_LINE = 8 << 20
# Quotes are escaped inside a record, so this occurs only at the start of one.
_START = b'{"ts":"'


@dataclass(frozen=True)
class Message:
    line: bytes
    # Who sent it, and the services that it may emit events as. None means any, since the folder is private.
    sender: str
    services: frozenset[Service] | None = None
    # When the bus received it, if the bus records that.
    received: float | None = None


@dataclass
class Batch:
    messages: list[Message] = field(default_factory=list)
    # The positions that moved, each under the name of its source.
    positions: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Holding:
    oldest: float | None = None
    size: int | None = None
    # The oldest line of the services' own logs, where the bus holds those too.
    oldest_log: float | None = None


class Bus(Protocol):
    def read(self, positions: Mapping[str, str], limit: int) -> Batch:
        """About `limit` messages that follow `positions`, oldest first."""

    def holding(self) -> Holding: ...

    def close(self) -> None: ...


class FileBus:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def read(self, positions: Mapping[str, str], limit: int) -> Batch:
        batch = Batch()
        for name, size in self._sizes().items():
            position = positions.get(name, "0 ")
            if size != _offset(position) and len(batch.messages) < limit:
                with suppress(FileNotFoundError):
                    self._read_file(name, position, batch, limit)
        return batch

    def holding(self) -> Holding:
        sizes = self._sizes()
        return Holding(min(map(_hour_of, sizes), default=None), sum(sizes.values()))

    def close(self) -> None:
        """No file stays open between reads."""

    def expire(self, positions: Mapping[str, str], cutoff: float, most_bytes: int, now: float) -> list[str]:
        """Delete the files that start before `cutoff`, then the oldest until the rest fit. Unread ones stay."""
        sizes = self._sizes()
        total, deleted = sum(sizes.values()), []
        for name, size in sizes.items():
            unread = Batch()
            if (_hour_of(name) < cutoff or total > most_bytes) and _hour_of(name) + HOUR + 60 < now:
                self._read_file(name, positions.get(name, "0 "), unread, 1)
                if not unread.messages:
                    (self._folder / name).unlink(missing_ok=True)
                    total -= size
                    deleted.append(name)
        return deleted

    def _sizes(self) -> dict[str, int]:
        sizes = {}
        try:
            with os.scandir(self._folder) as entries:
                for entry in entries:
                    with suppress(FileNotFoundError, ValueError):
                        _hour_of(entry.name)
                        sizes[entry.name] = entry.stat().st_size
        except FileNotFoundError:
            return {}
        except OSError as error:
            raise ConfigError(f"Cannot read {self._folder}: {error.strerror}.") from None
        return dict(sorted(sizes.items()))

    def _read_file(self, name: str, position: str, batch: Batch, limit: int) -> None:
        with (self._folder / name).open("rb") as file:
            # After a restore, a file of the same name can be another file.
            identity = hashlib.sha256(file.readline(MAX_LINE)).hexdigest()[:16]
            same = position.endswith(f" {identity}") and _offset(position) <= os.fstat(file.fileno()).st_size
            offset = file.seek(_offset(position) if same else 0)
            while len(batch.messages) < limit:
                line = file.readline(MAX_LINE)
                if not line.endswith(b"\n") and len(line) < MAX_LINE:
                    break
                offset += len(line)
                batch.positions[name] = f"{offset} {identity}"
                # A write that a full disk cut short leaves a partial record in front of the next one.
                stump, start, rest = line.strip().rpartition(_START)
                batch.messages += [Message(part, name) for part in (stump, start + rest) if part]


def _offset(position: str) -> int:
    return int(position.partition(" ")[0])


@lru_cache(maxsize=4096)
def _hour_of(name: str) -> float:
    return timegm(time.strptime(name, FILE_NAME))
