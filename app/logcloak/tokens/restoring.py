"""Puts an older copy of the token store back without showing anything that is hidden now.

Erasures, known values and a closed view are carried over from the live store, or from its side files if it is damaged.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from logcloak.base.errors import ConfigError
from logcloak.config import Config
from logcloak.keys.provider import provider_for
from logcloak.tokens import erasure, known, known_copy
from logcloak.tokens.erasure_log import ErasureLog
from logcloak.tokens.keyring import DataKey, Keyring, Value
from logcloak.tokens.receipt import Receipt
from logcloak.tokens.storage import SERVICE, STORE_FILE, Storage


@dataclass
class Carried:
    # How many known values the backup lacked.
    known_values: int = 0
    # Whether there was a list that could not be read.
    lost_known_values: bool = False
    # Whether the file that would hold them is missing, as on a new host, so that some may be lost.
    no_known_values: bool = False
    no_erasures: bool = False
    # Tombstones that cannot be carried over, because they were made in a store with other keys.
    foreign_erasures: int = 0
    kept_closed: bool = False


@contextmanager
def restoring(config: Config, staged: Path) -> Iterator[Carried]:
    """Bring `staged` up to date. The block then puts it in place of the live store."""
    folder = config.folder(SERVICE)
    live, log, receipt, copy = folder / STORE_FILE, ErasureLog(folder), Receipt(config), folder / known_copy.COPY_FILE
    carried, closed, listed, header = Carried(), receipt.says("closed"), None, known_copy.read_header(copy)
    carried.no_erasures, copy_is_own = not log.path.exists(), False
    if live.exists():
        with suppress(ConfigError), _opened(config, live) as storage:
            closed = storage.default_mode() == "closed"
            erasure.reconcile(storage, log)
            listed = known.read(storage)
            # The copy is another store's if it was brought to a new host on which logcloak has already run.
            copy_is_own = header is None or header.stamp == storage.state("known_stamp")
    if not copy.exists():
        carried.no_known_values = listed is None
    elif not copy_is_own:
        copied = _read_copy(config, copy)
        carried.lost_known_values = copied is None
        listed = [*(listed or ()), *(copied or ())]
    with _opened(config, staged) as storage:
        if closed and storage.default_mode() == "open":
            with storage.database.write() as connection:
                connection.execute("UPDATE state SET default_mode = 'closed'")
            carried.kept_closed = config.policy.mode is None
        erasure.reconcile(storage, log)
        carried.known_values = known.change(storage, lambda old: old.union(listed or ())).added
        storage.invalidate()
        others = (digests for store_id, digests in log.read().items() if store_id != storage.store_id())
        carried.foreign_erasures = sum(map(len, others))
    yield carried
    # Someone may have imported or erased a value meanwhile.
    late = _read_copy(config, copy) if known_copy.read_header(copy) != header else None
    with _opened(config, live) as storage:
        if late:
            carried.known_values += known.change(storage, lambda old: old.union(late)).added
        erasure.reconcile(storage, log)
        receipt.write(storage.default_mode())
        storage.purge()


def _read_copy(config: Config, path: Path) -> list[Value] | None:
    with suppress(ConfigError):
        header, sealed = known_copy.read(path)
        key = DataKey(header.key_version, provider_for(config, SERVICE).unwrap(header.wrapped_key))
        return known.decrypt(Keyring(0, b"", {key.version: key}), key.version, sealed)
    return None


@contextmanager
def _opened(config: Config, path: Path) -> Iterator[Storage]:
    storage = Storage(path, provider_for(config, SERVICE), time.time, config.policy)
    with storage.database:
        storage.keyring()
        yield storage
