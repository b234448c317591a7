"""Watches a deployed host. Under `logcloak up` there is no firewall and no manifest, and this does nothing."""

from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path

from logcloak.events import emit as audit
from logcloak.ledger.journal import Journal
from logcloak.ledger.store import read_note, write_note
from logcloak.services.monitor import host
from logcloak.services.monitor.core import Monitor

DROP_SECONDS = 5
FILE_SECONDS = 15


def schedule(monitor: Monitor) -> None:
    config, deployed = monitor.config, monitor.config.audit.bus == "journal"
    if deployed:
        for namespace in dict.fromkeys((None, config.audit.journal_namespace)):
            name = f"drops {namespace or 'default'}"
            monitor.every(name, DROP_SECONDS, partial(_open_and_read, monitor, namespace, name))
    if config.detection.manifest_file or deployed:
        manifest = Path(config.detection.manifest_file or host.MANIFEST)
        monitor.every("files", FILE_SECONDS, partial(_compare_files, monitor, manifest))


def _open_and_read(monitor: Monitor, namespace: str | None, note: str, now: float) -> None:
    # A reader of the journal belongs to the thread that opened it.
    with closing(Journal(host.DROPS, namespace)) as journal:
        read_drops(monitor, journal, note, now)


def read_drops(monitor: Monitor, journal: Journal, note: str, now: float) -> None:
    if entries := list(islice(journal.after(read_note(monitor.trail.database, note, str)), 5000)):
        for event in host.dropped_packets(entries):
            audit.emit(event, at=now, severity="critical" if event.wall == "sandbox" else None)
        write_note(monitor.trail.database, note, entries[-1]["__CURSOR"])


def _compare_files(monitor: Monitor, manifest: Path, now: float) -> None:
    database = monitor.trail.database
    reported = read_note(database, "changed files", list[str])
    # A host that was set up without the playbook never had a manifest.
    if host.is_deploying(manifest, now) or (reported is None and not manifest.exists()):
        return
    changes = host.changed_files(manifest)
    if host.is_deploying(manifest, now) or reported == list(changes):
        return
    for key, event in changes.items():
        if key not in (reported or ()):
            audit.emit(event, at=now)
    write_note(database, "changed files", list(changes))
