"""The systemd journal as the bus. Who sent an entry is read from the fields that journald itself adds."""

import pwd
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from itertools import islice
from typing import Any

from logcloak.base.audit_terms import Service
from logcloak.base.errors import ConfigError, UnavailableError
from logcloak.events.event import IDENTIFIER
from logcloak.ledger.bus import Batch, Holding, Message

Entry = Mapping[str, Any]

REOPEN_SECONDS = 10


class Journal:
    """The entries of one journal that have a field, such as `SYSLOG_IDENTIFIER=robot.audit`. For one thread."""

    def __init__(self, match: str | None, namespace: str | None = None) -> None:
        self._match, self._namespace = match, namespace
        self._open()

    def _open(self) -> None:
        import systemd.journal as journal

        self._opened = time.monotonic()
        # The library's own conversion gives local time with no zone.
        converters = {"__REALTIME_TIMESTAMP": lambda value: value / 1e6, "MESSAGE": bytes}
        self._reader = journal.Reader(namespace=self._namespace, converters=converters)
        self._reader.data_threshold = 0
        # Asking for the descriptor starts the watch by which the reader learns of new files.
        self._reader.fileno()
        if self._match:
            self._reader.add_match(self._match)

    def after(self, cursor: str | None) -> Iterator[Entry]:
        """If the entry at `cursor` has been deleted, this starts at the next one that is left."""
        try:
            # The watch misses a folder that journald makes later, as for a new namespace or on moving to the disk.
            if not self.is_readable() or time.monotonic() > self._opened + REOPEN_SECONDS:
                stale = self._reader
                self._open()
                stale.close()
            self._reader.process()
            if cursor is None:
                self._reader.seek_head()
            else:
                self._reader.seek_cursor(cursor)
            entry = self._reader.get_next()
            if entry and cursor is not None and self._reader.test_cursor(cursor):
                entry = self._reader.get_next()
            while entry:
                yield entry
                entry = self._reader.get_next()
        except OSError as error:
            raise UnavailableError(f"The journal cannot be read: {error.strerror}.") from None

    def is_readable(self) -> bool:
        return bool(self._reader.has_runtime_files() or self._reader.has_persistent_files())

    def oldest(self) -> float | None:
        return next((entry["__REALTIME_TIMESTAMP"] for entry in self.after(None)), None)

    def size(self) -> int:
        return int(self._reader.get_usage())

    def close(self) -> None:
        self._reader.close()


class JournalBus:
    def __init__(self, users: Mapping[Service, str], namespace: str | None = None) -> None:
        self._users, self._namespace = users, namespace
        # Root's commands run outside the units, so their events are in the default journal.
        self._journals = {"journal": Journal(f"SYSLOG_IDENTIFIER={IDENTIFIER}")}
        # Without read permission the journal looks empty, and the ledger would silently stay empty.
        if not self._journals["journal"].is_readable():
            self.close()
            raise ConfigError("The journal cannot be read. Run this as root, or in the group systemd-journal.")
        if namespace:
            self._journals[f"journal {namespace}"] = Journal(f"SYSLOG_IDENTIFIER={IDENTIFIER}", namespace)

    def read(self, positions: Mapping[str, str], limit: int) -> Batch:
        batch = Batch()
        for name, journal in self._journals.items():
            entries = list(islice(journal.after(positions.get(name)), limit))
            if entries:
                uids = self._uids()
                batch.messages += [_message(entry, uids) for entry in entries]
                batch.positions[name] = entries[-1]["__CURSOR"]
        batch.messages.sort(key=lambda message: message.received or 0)
        return batch

    def holding(self) -> Holding:
        """With no namespace the journal is the whole host's, so its size says nothing about ours."""
        if not self._namespace:
            with closing(Journal("_SYSTEMD_UNIT=logcloak@monitor.service")) as own_log:
                return Holding(self._journals["journal"].oldest(), None, own_log.oldest())
        with closing(Journal(None, self._namespace)) as whole:
            return Holding(self._journals[f"journal {self._namespace}"].oldest(), whole.size(), whole.oldest())

    def close(self) -> None:
        for journal in self._journals.values():
            journal.close()

    def _uids(self) -> dict[Service, int]:
        uids: dict[Service, int] = {"cli": 0}
        for service, user in self._users.items():
            with suppress(KeyError):
                uids[service] = int(user) if user.isdecimal() else pwd.getpwnam(user).pw_uid
        return uids


def senders(entry: Entry, uids: Mapping[Service, int]) -> frozenset[Service]:
    """The services that an entry's sender may emit events as."""
    # A process's stdout and stderr can quote a caller's text, so only native journal records count.
    if entry.get("_TRANSPORT") != "journal":
        return frozenset()
    services = frozenset(service for service, uid in uids.items() if uid == entry.get("_UID"))
    if len(services) <= 1:
        return services
    # Services that share a user are told apart by their units, which only root can name.
    by_unit = frozenset(name for name in services if entry.get("_SYSTEMD_UNIT") == f"logcloak@{name}.service")
    return by_unit or services & {"cli"}


def _message(entry: Entry, uids: Mapping[Service, int]) -> Message:
    line = entry.get("MESSAGE")
    sender = f"uid {entry.get('_UID')}"
    return Message(
        line if isinstance(line, bytes) else b"", sender, senders(entry, uids), entry["__REALTIME_TIMESTAMP"]
    )
