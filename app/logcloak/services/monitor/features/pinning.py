"""Tool pinning."""

from flask import Response

from logcloak.services.monitor.core import Monitor
from logcloak.services.monitor.pinning.checker import Checker
from logcloak.services.web import allow, anyone, json_response
from logcloak.wire.pinning import REPORT


def register(monitor: Monitor) -> None:
    if not monitor.config.pinning.enabled:
        return
    checker = Checker(monitor.config, monitor.trail.database)
    monitor.every("pinning", monitor.config.pinning.seconds, checker.check)
    monitor.every("pinning watchdog", 30, checker.watch)

    @monitor.app.get(REPORT)
    @allow(anyone)
    def tool_changes() -> Response:
        return json_response(checker.report())
