"""Deletes conversations, and the record of what was sent for them, when their time is up."""

import logging
import threading
import time
from collections.abc import Callable

from logcloak.base.errors import LogcloakError
from logcloak.storage.database import Database

log = logging.getLogger(__name__)

_SECONDS = 600


def wipe(store: Database, statement: str, value: object) -> None:
    """Run a DELETE, and make what it deleted leave the disk."""
    with store.write() as database:
        deleted = database.execute(statement, (value,)).rowcount
    if deleted:
        store.purge()


def keep_sweeping(expire: Callable[[float], None]) -> None:
    def loop() -> None:
        while True:
            try:
                expire(time.time())
            except LogcloakError as error:
                log.warning("Old conversations could not be deleted: %s", error)
            time.sleep(_SECONDS)

    threading.Thread(target=loop, name="sweep", daemon=True).start()
