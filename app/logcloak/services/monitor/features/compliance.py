"""Retention and the monthly report, when they are due, and the live report."""

from flask import Blueprint, Response

from logcloak.base.days import DAY
from logcloak.ledger.integrity import check_ledger, last_verdict
from logcloak.ledger.monthly_reports import month_of, month_span, months_written, read_report, write_due_reports
from logcloak.ledger.report import build_report
from logcloak.ledger.retention import apply_retention
from logcloak.services.monitor.access import asked_by
from logcloak.services.monitor.core import Monitor
from logcloak.services.web import allow, anyone, json_response
from logcloak.wire import monitor as wire

# A ledger this small is verified for each look at the live report.
QUICK_TO_VERIFY = 20_000


def schedule(monitor: Monitor) -> None:
    trail = monitor.trail

    def daily(now: float) -> None:
        apply_retention(trail, now)
        write_due_reports(trail, now)

    monitor.every("retention", DAY, daily)


def blueprint(monitor: Monitor) -> Blueprint:
    trail, routes = monitor.trail, Blueprint("compliance", __name__)

    @routes.post(wire.ROUTES[wire.ComplianceRequest])
    @allow(anyone)
    def report() -> Response:
        asked = asked_by(wire.LEDGER_READERS, wire.ComplianceRequest)
        if asked.month is not None:
            return json_response(read_report(monitor.config, asked.month))
        monitor.refresh()
        now, verdict = monitor.clock(), last_verdict(trail)
        if asked.verify or verdict is None or verdict.records <= QUICK_TO_VERIFY:
            verdict = check_ledger(trail, now)
        return json_response(build_report(trail, *month_span(month_of(now)), verdict))

    @routes.post(wire.ROUTES[wire.MonthsRequest])
    @allow(anyone)
    def months() -> Response:
        asked_by(wire.LEDGER_READERS, wire.MonthsRequest)
        return json_response(months_written(monitor.config))

    return routes
