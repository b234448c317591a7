"""The routes that only the console may call: tickets, and the record of what was sent."""

import hmac
from collections.abc import Callable

from flask import Blueprint, Response, g, request

from logcloak.base.errors import ConfigError
from logcloak.config import Config
from logcloak.services.relay.provider import Provider
from logcloak.services.relay.record import Record
from logcloak.services.relay.refusals import refusal
from logcloak.services.web import allow, json_response, read_json
from logcloak.wire import agent as wire


def blueprint(config: Config, record: Record, provider: Provider, clock: Callable[[], float]) -> Blueprint:
    routes = Blueprint("control", __name__)
    secret = wire.relay_secret(config).encode()

    def console() -> None:
        if not hmac.compare_digest(request.headers.get(wire.RELAY_HEADER, "").encode(), secret):
            raise refusal("not_console", "This route is the console's. Both must read one model.relay_secret_file.")

    @routes.get(wire.STATUS)
    @allow(console)
    def status() -> Response:
        try:
            provider.key()
        except ConfigError as error:
            return json_response(wire.Status(str(error)))
        return json_response(wire.Status())

    @routes.post(wire.ROUTES[wire.OpenRun])
    @allow(console)
    def open_run() -> Response:
        return json_response(wire.Ticket(record.open_run(read_json(wire.OpenRun), g.request_id, clock())))

    @routes.post(wire.ROUTES[wire.CloseRun])
    @allow(console)
    def close_run() -> Response:
        record.close_run(read_json(wire.CloseRun).run)
        return json_response(None)

    @routes.post(wire.ROUTES[wire.ListSent])
    @allow(console)
    def list_sent() -> Response:
        return json_response(record.listed(read_json(wire.ListSent).conversation))

    @routes.post(wire.ROUTES[wire.ReadSent])
    @allow(console)
    def read_sent() -> Response:
        asked = read_json(wire.ReadSent)
        return json_response(record.contents(asked.conversation, asked.number))

    @routes.post(wire.ROUTES[wire.Forget])
    @allow(console)
    def forget() -> Response:
        record.forget(read_json(wire.Forget).conversation)
        return json_response(None)

    return routes
