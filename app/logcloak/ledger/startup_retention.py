"""Applies retention when `stdio` or `query` starts, for a laptop on which no monitor ever runs."""

import logging

from logcloak.base.days import DAY
from logcloak.base.errors import LogcloakError
from logcloak.config import Config
from logcloak.events.sinks import bus_folder, uses_journal
from logcloak.ledger.bus import FileBus

log = logging.getLogger(__name__)


def expire_if_overdue(config: Config, now: float) -> None:
    """Costs one listing of a folder unless something is overdue. A failure is logged, and stops no query."""
    if uses_journal(config):
        return
    try:
        held, settings = FileBus(bus_folder(config)).holding(), config.audit
        too_old = held.oldest is not None and held.oldest < now - (settings.operational_days + 1) * DAY
        if too_old or (held.size or 0) > settings.operational_megabytes << 20:
            # Imported here, so that the usual start does not pay for them.
            from logcloak.ledger.retention import apply_retention
            from logcloak.ledger.trail import Trail

            with Trail(config, lambda: now) as trail:
                apply_retention(trail, now)
    except LogcloakError as error:
        log.warning("Expired audit events were not deleted: %s", error)
