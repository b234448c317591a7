"""The monitor's Flask app."""

import importlib
import pkgutil
import time
from collections.abc import Collection

from flask import Flask

from logcloak.base.times import Clock
from logcloak.config import Config
from logcloak.ledger.trail import Trail
from logcloak.services.monitor import parts
from logcloak.services.monitor.core import Monitor
from logcloak.services.web import new_app


def build(config: Config, clock: Clock = time.time, only: Collection[str] | None = None) -> Monitor:
    """A monitor whose threads have not started. `only` names the parts to load."""
    monitor = Monitor(Trail(config, clock), new_app(__name__))
    for part in pkgutil.iter_modules(parts.__path__):
        if only is None or part.name in only:
            importlib.import_module(f"{parts.__name__}.{part.name}").register(monitor)
    return monitor


def create_app(config: Config) -> Flask:
    monitor = build(config)
    monitor.start()
    return monitor.app
