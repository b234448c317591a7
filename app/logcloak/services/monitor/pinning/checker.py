"""Checks the tools, and remembers each change so that it is reported once."""

import secrets
from dataclasses import dataclass
from pathlib import Path

import msgspec
from msgspec.structs import replace

from logcloak.base.days import DAY
from logcloak.base.errors import LogcloakError, TimedOutError, UnavailableError
from logcloak.config import Config
from logcloak.events import emit as audit
from logcloak.events.catalogue.guard import ToolChanged, ToolRestored, ToolUnchecked
from logcloak.ledger.store import read_note, write_note
from logcloak.services.monitor import host
from logcloak.services.monitor.pinning import baseline
from logcloak.services.monitor.pinning.baseline import Tools, fingerprint
from logcloak.services.monitor.pinning.difference import Difference, compare
from logcloak.services.monitor.pinning.listing import listings
from logcloak.services.peer import Peer
from logcloak.storage.database import Database
from logcloak.wire import view
from logcloak.wire.pinning import Change, Report, Verdict

# In an upgrade the monitor may get the new release before the interface does.
UPGRADE_SECONDS = 15 * 60
PATIENCE = 5 * 60

_KEPT_SECONDS = 30 * DAY
_MOST_ENDED = 100


class _Memory(msgspec.Struct):
    pinned: dict[str, str] = {}
    # The release before, and when it was replaced.
    previous: dict[str, str] = {}
    replaced: float = 0
    changes: list[Change] = []


@dataclass
class _Trouble:
    since: float
    problem: str = ""
    reported: bool = False


class Checker:
    def __init__(self, config: Config, database: Database) -> None:
        self._config, self._settings, self._database = config, config.pinning, database
        self._interface = Peer(config.address("interface"), "interface", timeout=10)
        self._manifest = Path(config.detection.manifest_file or host.MANIFEST)
        self._deployed = config.audit.bus == "journal" or config.detection.manifest_file is not None
        self._checked: float | None = None
        self._trouble: _Trouble | None = None
        self._listing_since: float | None = None

    def report(self) -> Report:
        memory, trouble = self._memory(), self._trouble
        problem = trouble.problem if trouble else None
        return Report(pinned=memory.pinned, changes=memory.changes, checked=self._checked, problem=problem)

    def watch(self, now: float) -> None:
        """A watchdog for `check`, which an interface that answers a byte at a time could stall for ever."""
        if (began := self._listing_since) is not None and now - began >= PATIENCE:
            self._trouble = self._trouble or _Trouble(began)
            self._cannot_check(TimedOutError("The interface never finished its list of tools."), now)

    def check(self, now: float) -> None:
        self._listing_since = now
        try:
            # Read each time: an upgrade in place may restart the interface before the monitor.
            pinned, seen = baseline.read(baseline.PATH), listings(self._interface)
        except LogcloakError as error:
            self._cannot_check(error, now)
            return
        finally:
            self._listing_since = None
        if self._deployed and host.is_deploying(self._manifest, now):
            return
        memory = self._memory()
        before = msgspec.json.encode(memory)
        self._note_release(memory, pinned, now)
        found = self._differences(memory, pinned, seen, now)
        memory.changes = self._reconcile(memory.changes, found, now)
        if msgspec.json.encode(memory) != before:
            write_note(self._database, "pinning", memory)
        self._checked, self._trouble = now, None

    def _memory(self) -> _Memory:
        return read_note(self._database, "pinning", _Memory) or _Memory()

    def _cannot_check(self, error: LogcloakError, now: float) -> None:
        trouble = self._trouble = self._trouble or _Trouble(now)
        trouble.problem = str(error)
        may_be_restarting = isinstance(error, UnavailableError | TimedOutError) and now - trouble.since < PATIENCE
        deploying = self._deployed and host.is_deploying(self._manifest, now)
        if not (trouble.reported or may_be_restarting or deploying):
            audit.emit(ToolUnchecked(problem=trouble.problem), at=now)
            trouble.reported = True

    def _note_release(self, memory: _Memory, pinned: Tools, now: float) -> None:
        prints = {name: fingerprint(definition) for name, definition in pinned.items()}
        if prints != memory.pinned:
            memory.previous, memory.pinned, memory.replaced = memory.pinned, prints, now

    def _differences(
        self, memory: _Memory, pinned: Tools, seen: list[Tools], now: float
    ) -> dict[tuple[str, str], Difference]:
        """By tool and fingerprint."""
        found = {}
        for tools in seen:
            prints = {name: fingerprint(definition) for name, definition in tools.items()}
            if prints == memory.previous and abs(now - memory.replaced) < UPGRADE_SECONDS:
                continue
            for name in sorted(pinned.keys() | tools.keys()):
                key = name, prints.get(name) or fingerprint(None)
                if key not in found and (difference := compare(pinned.get(name), tools.get(name))):
                    found[key] = difference
        return found

    def _reconcile(self, known: list[Change], found: dict[tuple[str, str], Difference], now: float) -> list[Change]:
        """A change whose verdict changes, as when its allowance ends, is a new change."""
        verdicts = {key: self._verdict(*key, difference, now) for key, difference in found.items()}
        lasting, ended = [], [change for change in known if change.ended is not None]
        for change in known:
            if change.ended is not None:
                continue
            same_verdict = verdicts.get((change.tool, change.fingerprint)) == change.verdict
            if same_verdict and change.disable == self._disables(change.tool, change.verdict):
                lasting.append(change)
            else:
                ended.insert(0, replace(change, ended=now))
        for tool in sorted({change.tool for change in known if change.ended is None} - {tool for tool, _ in found}):
            audit.emit(ToolRestored(tool=tool), at=now)
        for key in sorted(found.keys() - {(change.tool, change.fingerprint) for change in lasting}):
            lasting.append(self._announce(*key, found[key], verdicts[key], now))
        # Those that disable come first, so that a flood of small changes cannot push one out before it is carried out.
        ended = [change for change in ended if (change.ended or now) > now - _KEPT_SECONDS]
        ended = sorted(ended, key=lambda change: not change.disable)[:_MOST_ENDED]
        return sorted((*lasting, *ended), key=lambda change: -change.seen)

    def _verdict(self, tool: str, digest: str, difference: Difference, now: float) -> Verdict:
        if any(allowance.covers(tool, digest, now) for allowance in self._settings.allow):
            return "allowed"
        return "critical" if difference.percent > self._settings.threshold(self._config.guard.preset) else "minor"

    def _disables(self, tool: str, verdict: Verdict) -> bool:
        # A grant can deny only what the pseudonymizer serves.
        return (
            verdict == "critical" and self._settings.disables(self._config.guard.preset) and tool in view.TOOLS.values()
        )

    def _announce(self, tool: str, digest: str, difference: Difference, verdict: Verdict, now: float) -> Change:
        disable = self._disables(tool, verdict)
        event = ToolChanged(
            tool=tool,
            changes=difference.sentences,
            percent=difference.percent,
            disabled=disable,
            allowed=verdict == "allowed",
            fingerprint=digest,
        )
        audit.emit(event, at=now, severity=None if verdict == "critical" else "info")
        return Change(
            id=secrets.token_hex(8),
            tool=tool,
            fingerprint=digest,
            sentences=difference.sentences,
            percent=difference.percent,
            verdict=verdict,
            disable=disable,
            seen=now,
        )
