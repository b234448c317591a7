"""The work that no request waits for: fetching the keys, reading files ahead, rotation and expiry."""

import logging
import threading
import time

from logcloak.base import logs
from logcloak.tokens.store import TokenStore
from logcloak.view.view import View

log = logging.getLogger(__name__)

_BUSY_SECONDS = 0.05
_RETRY_SECONDS = 5
_IDLE_SECONDS = 60


def run(view: View, store: TokenStore, stop: threading.Event) -> None:
    """Says once what is wrong, such as a sealed Vault, and once that it has passed."""
    problem, prepared, pause = None, False, 0.0
    while not stop.wait(pause):
        try:
            if not prepared:
                view.prepare()
                prepared = True
            pause = _BUSY_SECONDS if store.maintain(time.time()) else _IDLE_SECONDS
        except Exception as error:
            if (said := logs.describe(error)) != problem:
                log.warning("%s Trying again every %d s.", said, _RETRY_SECONDS)
            problem, pause = said, _RETRY_SECONDS
        else:
            if problem:
                log.info("The token store is in order again.")
            problem = None
