"""The relay's wiring: what runs before a request, its blueprints, and its background job."""

import time
from collections.abc import Callable

from flask import Flask, request

from logcloak.config import Config
from logcloak.services.jobs import Job, Scheduler
from logcloak.services.relay import control, forwarding
from logcloak.services.relay.provider import Provider
from logcloak.services.relay.record import Record
from logcloak.services.relay.refusals import api_error, refusal
from logcloak.services.web import new_app


def create_app(config: Config) -> Flask:
    record = Record(config)
    app = build_app(config, record)
    Scheduler(time.time, [Job("record expiry", record.expire, pause=600)]).start()
    return app


def build_app(config: Config, record: Record, clock: Callable[[], float] = time.time) -> Flask:
    """The app, with no background work started."""
    provider = Provider(config.model)
    app = new_app(__name__, before=[_refuse_other_routes], render=api_error)
    app.url_map.merge_slashes = False
    app.register_blueprint(forwarding.blueprint(record, provider, clock))
    app.register_blueprint(control.blueprint(config, record, provider, clock))
    return app


def _refuse_other_routes() -> None:
    # Some releases of Claude Code send a HEAD as they start, to warm the connection.
    if request.routing_exception is not None and request.method != "HEAD":
        raise refusal("route", "The relay forwards POST /v1/messages and /v1/messages/count_tokens, and nothing else.")
