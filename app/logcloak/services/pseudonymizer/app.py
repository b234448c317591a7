"""The pseudonymizer's Flask app."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing

from flask import Flask, Response, g, request

from logcloak.config import Config
from logcloak.events import emit as audit
from logcloak.events.catalogue.view import ToolDenied
from logcloak.services.pseudonymizer import calls, grants, maintenance, private
from logcloak.services.pseudonymizer.reveals import Reveals, open_allowances
from logcloak.services.web import allow, anyone, json_response, new_app, read_json
from logcloak.tokens.store import TokenStore, open_store
from logcloak.view.scrubbing import open_notice
from logcloak.view.view import View
from logcloak.wire import GRANT_HEADER, SCHEMA_HEADER, VIA_HEADER
from logcloak.wire import view as wire

log = logging.getLogger(__name__)


def create_app(config: Config, stack: ExitStack | None = None) -> Flask:
    """What the app opens is closed with `stack`, or else with the process."""
    stack = stack or ExitStack()
    store = stack.enter_context(open_store(config))
    view = stack.enter_context(closing(View(config, store)))
    if notice := open_notice(config, store):
        log.warning("%s", notice)
    reveals = Reveals(store, stack.enter_context(open_allowances(config)), config.limits)
    app = new_app(__name__)
    app.register_blueprint(private.blueprint(config, view, reveals))
    for kind, route in wire.ROUTES.items():
        app.add_url_rule(route, wire.TOOLS[kind], _route(kind, view, store), methods=["POST"])

    @app.get("/readyz")
    @allow(anyone)
    def readyz() -> Response:
        store.check()
        return json_response({"status": "ok"})

    stop = threading.Event()
    worker = threading.Thread(target=maintenance.run, args=(view, store, stop), name="upkeep", daemon=True)
    worker.start()
    stack.callback(worker.join)
    stack.callback(stop.set)
    return app


def _route(kind: type[wire.Request], view: View, store: TokenStore) -> Callable[[], Response]:
    def granted() -> None:
        try:
            g.grant = grants.verify(request.headers.get(GRANT_HEADER), store.derive("grants"), time.time())
        except grants.RefusedGrantError as refusal:
            audit.emit(ToolDenied(tool=wire.TOOLS[kind], reason=refusal.reason))
            raise

    @allow(granted)
    def answer() -> Response:
        via, schema = request.headers.get(VIA_HEADER, ""), request.headers.get(SCHEMA_HEADER)
        return Response(
            calls.answer(view, store, read_json(kind), g.grant, via, schema).body, mimetype="application/json"
        )

    return answer
