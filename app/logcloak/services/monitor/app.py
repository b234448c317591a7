"""The monitor's Flask app."""

import importlib
import pkgutil
import time
from collections.abc import Collection

from flask import Flask

from logcloak.base.times import Clock
from logcloak.config import Config
from logcloak.ledger.trail import Trail
from logcloak.services.monitor import features
from logcloak.services.monitor.core import Monitor
from logcloak.services.web import new_app


def build(config: Config, clock: Clock = time.time, only: Collection[str] | None = None) -> Monitor:
    """A monitor whose threads have not started. `only` names the features to load."""
    monitor = Monitor(Trail(config, clock), new_app(__name__))
    for feature in pkgutil.iter_modules(features.__path__):
        if only is None or feature.name in only:
            importlib.import_module(f"{features.__name__}.{feature.name}").register(monitor)
    return monitor


def create_app(config: Config) -> Flask:
    monitor = build(config)
    monitor.start()
    return monitor.app
