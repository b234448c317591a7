"""Turns what happens on a deployed host into events: dropped packets, and files that differ from the manifest."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Literal

import msgspec

from logcloak.events.catalogue.detection import FileChanged, PacketsDropped
from logcloak.ledger.journal import Entry

DROPS = "SYSLOG_IDENTIFIER=logcloak-wall"
MANIFEST = Path("/etc/logcloak/manifest.json")
# A playbook that died leaves its flag behind, which must not suspend the file checks for ever.
DEPLOYMENT_SECONDS = 30 * 60

_DROPS_UNIT = re.compile(r"logcloak-drops@([a-z]+)\.service")
_MOST_CHANGES = 50


class _Drop(msgspec.Struct):
    direction: Literal["in", "out"]
    protocol: str
    port: int | None = None


class _Manifest(msgspec.Struct):
    version: Literal[1]
    files: dict[str, str]
    folders: list[str] = []


def dropped_packets(entries: Iterable[Entry]) -> list[PacketsDropped]:
    """One event for each wall and direction. Anyone can log under the identifier, but only root names a unit."""
    counts: Counter[tuple[str, str]] = Counter()
    first: dict[tuple[str, str], _Drop] = {}
    for entry in entries:
        if unit := _DROPS_UNIT.fullmatch(str(entry.get("_SYSTEMD_UNIT"))):
            with suppress(msgspec.DecodeError, UnicodeError, TypeError):
                drop = msgspec.json.decode(entry.get("MESSAGE", b""), type=_Drop)
                counts[unit[1], drop.direction] += 1
                first.setdefault((unit[1], drop.direction), drop)
    return [
        PacketsDropped(wall=wall, direction=way, protocol=drop.protocol[:12], port=drop.port, count=counts[wall, way])
        for (wall, way), drop in first.items()
    ]


def is_deploying(manifest: Path, now: float) -> bool:
    try:
        return abs(now - manifest.with_name("deploying").stat().st_mtime) < DEPLOYMENT_SECONDS
    except OSError:
        return False


def changed_files(manifest: Path) -> dict[str, FileChanged]:
    """Each difference, under a key that changes when the file changes again."""
    found = zip(range(_MOST_CHANGES), _differences(manifest), strict=False)
    return {f"{path}\n{state}": FileChanged(path=path, change=change) for _, (path, change, state) in found}


def _differences(path: Path) -> Iterator[tuple[str, str, str]]:
    try:
        manifest = msgspec.json.decode(path.read_bytes(), type=_Manifest)
    except (OSError, msgspec.DecodeError, UnicodeError) as error:
        yield str(path), "removed" if isinstance(error, FileNotFoundError) else "unreadable", ""
        return
    for name, expected in manifest.files.items():
        if (digest := _digest(Path(name))) != expected:
            yield name, digest if digest in ("removed", "unreadable") else "modified", digest
    for folder in manifest.folders:
        for file in sorted(Path(folder).rglob("*")):
            ours = file in (path, path.with_name("deploying")) or str(file) in manifest.files
            if not ours and not file.is_dir():
                yield str(file), "added", _digest(file)


def _digest(path: Path) -> str:
    try:
        # Opening a pipe that was put in a file's place would wait for ever.
        if not path.is_file():
            return "unreadable" if path.exists() else "removed"
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "unreadable"
