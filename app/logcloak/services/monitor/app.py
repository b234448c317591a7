"""The monitor's wiring: its blueprints and its background jobs. It has no step of its own before a request."""

import time
from collections.abc import Collection

from flask import Flask

from logcloak.base.times import Clock
from logcloak.config import Config
from logcloak.ledger.trail import Trail
from logcloak.services.monitor.core import Monitor
from logcloak.services.monitor.features import (
    compliance,
    host,
    ledger,
    metrics,
    pinning,
    security,
    settings,
    siem,
    watch,
)
from logcloak.services.web import new_app

BLUEPRINTS = (
    compliance.blueprint,
    ledger.blueprint,
    metrics.blueprint,
    pinning.blueprint,
    security.blueprint,
    watch.blueprint,
)

# Each adds its feature's jobs. The job that reads new events into the ledger is the Monitor's own, and comes first.
SCHEDULES = (
    compliance.schedule,  # retention and the monthly report
    host.schedule,  # dropped packets and changed files
    ledger.schedule,  # verification and checkpoints
    pinning.schedule,  # changes to the tools
    security.schedule,  # the daily keys that seal addresses
    settings.schedule,  # changes to the config
    siem.schedule,  # forwarding
    watch.schedule,  # detection, escalation, notification and digests
)


def create_app(config: Config) -> Flask:
    monitor = build(config)
    monitor.start()
    return monitor.app


def build(config: Config, clock: Clock = time.time, only: Collection[str] | None = None) -> Monitor:
    """A monitor whose jobs have not started. `only` names the feature modules to load."""

    def is_wanted(module: str) -> bool:
        return only is None or module.rpartition(".")[2] in only

    monitor = Monitor(Trail(config, clock), new_app(__name__))
    for blueprint in BLUEPRINTS:
        if is_wanted(blueprint.__module__):
            monitor.app.register_blueprint(blueprint(monitor))
    for schedule in SCHEDULES:
        if is_wanted(schedule.__module__):
            schedule(monitor)
    return monitor
