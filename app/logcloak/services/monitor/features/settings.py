"""Notices when logcloak runs with other settings than before."""

import hashlib

import msgspec

from logcloak.config import Config
from logcloak.events import emit as audit
from logcloak.events.catalogue.trail import ConfigChanged
from logcloak.ledger.store import read_note, write_note
from logcloak.services.monitor.core import Monitor

_NOTE = "settings"


def schedule(monitor: Monitor) -> None:
    current = _fingerprints(monitor.config)

    def compare(now: float) -> None:
        previous = read_note(monitor.trail.database, _NOTE, dict[str, str])
        if previous == current:
            return
        if previous is not None:
            sections = tuple(sorted({name for name, _ in previous.items() ^ current.items()}))
            audit.emit(ConfigChanged(fingerprint=_hash(current), previous=_hash(previous), sections=sections), at=now)
        write_note(monitor.trail.database, _NOTE, current)

    monitor.every("settings", 60, compare)


def _fingerprints(config: Config) -> dict[str, str]:
    """Of each table, the keys that differ from their defaults. A release that adds a key then changes nothing."""
    tables, defaults = (
        msgspec.to_builtins(config, order="deterministic"),
        msgspec.to_builtins(Config(), order="deterministic"),
    )
    # The rules for streams are hashed whole, and those of 0.1.0 had no such key.
    for rules in tables["policy"]["streams"]:
        if not rules["vocabulary"]:
            del rules["vocabulary"]
    # `logcloak up` picks new addresses each time it starts.
    skipped = ("state", "marker", "services") if config.audit.bus == "file" else ("state", "marker")
    changed = {
        name: {key: value for key, value in table.items() if value != defaults[name].get(key)}
        for name, table in tables.items()
        if name not in skipped and isinstance(table, dict)
    }
    return {name: _hash(table) for name, table in changed.items() if table}


def _hash(value: object) -> str:
    return hashlib.sha256(msgspec.json.encode(value, order="sorted")).hexdigest()[:16]
