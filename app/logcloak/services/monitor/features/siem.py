"""SIEM forwarding. Each target has its own place in the ledger and its own outbox, so none holds up another."""

from collections.abc import Sequence

import msgspec

from logcloak.base.days import DAY, HOUR
from logcloak.config.siem import Target
from logcloak.ledger.records import Record
from logcloak.services.monitor.core import Monitor
from logcloak.services.monitor.outbox import OUTBOX_TABLES, Outbox
from logcloak.services.monitor.siem import https, syslog
from logcloak.services.monitor.siem.outgoing import check_names, is_wanted, outgoing
from logcloak.storage.database import Database

BATCH = 200


def schedule(monitor: Monitor) -> None:
    # Not *.db, which backups take: they would keep networks for longer than the operational tier may.
    targets, path = monitor.config.siem.targets, monitor.config.folder("monitor") / "siem.sqlite"
    if not targets and not path.exists():
        return
    for target in targets:
        check_names(target)
    database = Database(path, "SIEM outbox", [OUTBOX_TABLES])
    monitor.on_close(database.close)
    for target in targets:
        _forward(monitor, database, target)

    def expire(now: float) -> None:
        """An outbox expires its own messages. This is for those of a target that has left the config."""
        kept = monitor.config.audit.operational_days * DAY + HOUR
        with database.write() as connection:
            connection.execute("DELETE FROM outbox WHERE at < ?", (now - kept,))
        database.purge()

    monitor.every("siem expiry", HOUR, expire)


def _forward(monitor: Monitor, database: Database, target: Target) -> None:
    def send(bodies: Sequence[bytes]) -> None:
        # They get their format only now, so that a wrong one can be mended while they wait.
        (syslog if target.is_syslog else https).send(target, [msgspec.json.decode(body) for body in bodies])

    def take(records: Sequence[Record]) -> None:
        wanted = [record for record in records if is_wanted(record, target)]
        events = [outgoing(record, monitor.config.marker, networks=target.networks) for record in wanted]
        outbox.put(*map(msgspec.json.encode, events))

    monitor.consume(f"siem {target.name}", take, database)
    outbox = Outbox(monitor, database, "siem", target.name, send, BATCH)
