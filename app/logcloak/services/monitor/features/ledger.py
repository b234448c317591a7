"""The ledger: searching it, exporting it, and verifying it periodically."""

import tempfile
import time
from contextlib import ExitStack
from itertools import islice

from flask import Blueprint, Response, send_file

from logcloak.base.days import DAY
from logcloak.events import emit as audit
from logcloak.events.catalogue.trail import LedgerCheckpoint
from logcloak.ledger.export import public_key_pem, write_export
from logcloak.ledger.integrity import check_ledger
from logcloak.ledger.records import search
from logcloak.services.monitor.access import asked_by, page, sees_near_misses
from logcloak.services.monitor.core import Monitor
from logcloak.services.web import allow, anyone, json_response
from logcloak.storage.privatefiles import writing
from logcloak.wire import monitor as wire

CHECK_SECONDS = 20
# Checking takes at most this share of a processor, however long the ledger grows.
CHECK_SHARE = 0.05


def schedule(monitor: Monitor) -> None:
    trail = monitor.trail
    next_check = 0.0

    def check(now: float) -> None:
        nonlocal next_check
        if now >= next_check:
            began = time.thread_time()
            check_ledger(trail, now)
            next_check = now + (time.thread_time() - began) / CHECK_SHARE

    def checkpoint(now: float) -> None:
        if heads := trail.ledger.deposit():
            ends = {chain: f"{head.seq}:{head.mac.hex()}" for chain, head in heads.items()}
            audit.emit(LedgerCheckpoint(heads=ends), at=now)

    monitor.every("ledger check", CHECK_SECONDS, check)
    monitor.every("ledger deposit", 60, lambda _: trail.ledger.deposit())
    monitor.every("ledger witness", DAY, checkpoint)


def blueprint(monitor: Monitor) -> Blueprint:
    trail, routes = monitor.trail, Blueprint("ledger", __name__)

    @routes.post(wire.ROUTES[wire.EventsRequest])
    @allow(anyone)
    def events() -> Response:
        asked = asked_by(wire.LEDGER_READERS | wire.OPERATIONAL_READERS, wire.EventsRequest)
        roles = set(asked.caller.roles)
        monitor.refresh()
        records = search(
            trail,
            asked.filter,
            with_prefix=bool(roles & wire.OPERATIONAL_READERS),
            newest_first=True,
            last=page(asked.limit, asked.before),
            since=0 if roles & wire.LEDGER_READERS else monitor.clock() - monitor.config.audit.operational_days * DAY,
        )
        found = list(islice(records, asked.limit + 1))
        if not sees_near_misses(roles):
            for record in found:
                record.pop("near_misses", None)
        return json_response(
            wire.EventsAnswer(found[: asked.limit], found[-2]["seq"] if found[asked.limit :] else None)
        )

    @routes.post(wire.ROUTES[wire.ExportRequest])
    @allow(anyone)
    def export() -> Response:
        asked = asked_by(wire.LEDGER_READERS, wire.ExportRequest)
        monitor.refresh()
        # The export is completed and audited before any of it is sent.
        with ExitStack() as on_failure, writing(trail.folder):
            spool = on_failure.enter_context(tempfile.TemporaryFile(dir=trail.folder))
            write_export(trail, asked.filter, asked.format, spool, near_misses=sees_near_misses(asked.caller.roles))
            size = spool.tell()
            spool.seek(0)
            on_failure.pop_all()
        response = send_file(spool, "application/zip", conditional=False)
        response.content_length = size
        return response

    @routes.get(wire.EXPORT_KEY)
    @allow(anyone)
    def export_key() -> Response:
        return Response(public_key_pem(trail), mimetype="application/x-pem-file")

    return routes
