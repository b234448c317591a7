"""Puts an older copy of the token store back without undoing an erasure."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from logcloak.base.errors import ConfigError
from logcloak.config import Config
from logcloak.keys.provider import provider_for
from logcloak.tokens import erasure
from logcloak.tokens.erasure_log import ErasureLog
from logcloak.tokens.storage import SERVICE, STORE_FILE, Storage


@contextmanager
def restoring(config: Config, staged: Path) -> Iterator[int]:
    """Ready `staged` before the block puts it in place, and tidy up after.

    Yields how many tombstones cannot be carried over, because they were made in a store with other keys.
    """
    live, log = config.folder(SERVICE) / STORE_FILE, ErasureLog(config.folder(SERVICE))
    if live.exists():
        # The live store may be beyond reading, which is why the log exists.
        with suppress(ConfigError), _opened(config, live) as storage:
            erasure.reconcile(storage, log)
    with _opened(config, staged) as storage:
        erasure.reconcile(storage, log)
        storage.invalidate()
        foreign = sum(len(digests) for store_id, digests in log.read().items() if store_id != storage.store_id())
    yield foreign
    with _opened(config, live) as storage:
        # Someone may have erased a value meanwhile.
        erasure.reconcile(storage, log)
        storage.purge()


@contextmanager
def _opened(config: Config, path: Path) -> Iterator[Storage]:
    storage = Storage(path, provider_for(config, SERVICE), time.time, config.policy)
    with storage.database:
        storage.keyring()
        yield storage
