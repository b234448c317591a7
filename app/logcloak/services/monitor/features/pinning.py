"""Tool pinning: compares the interface's tools with the baseline, and reports the changes to the console."""

from flask import Blueprint, Response

from logcloak.services.monitor.core import Monitor
from logcloak.services.monitor.pinning.checker import Checker
from logcloak.services.web import allow, anyone, json_response
from logcloak.wire.pinning import REPORT


def schedule(monitor: Monitor) -> None:
    if monitor.config.pinning.enabled:
        checker = monitor.shared(_checker)
        monitor.every("pinning", monitor.config.pinning.seconds, checker.check)
        monitor.every("pinning watchdog", 30, checker.watch)


def blueprint(monitor: Monitor) -> Blueprint:
    routes = Blueprint("pinning", __name__)
    if not monitor.config.pinning.enabled:
        return routes
    checker = monitor.shared(_checker)

    @routes.get(REPORT)
    @allow(anyone)
    def tool_changes() -> Response:
        return json_response(checker.report())

    return routes


def _checker(monitor: Monitor) -> Checker:
    return Checker(monitor.config, monitor.trail.database)
