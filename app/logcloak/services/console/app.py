"""Puts the console together."""

import importlib
import pkgutil
import time

from flask import Flask

from logcloak.base.times import Clock
from logcloak.config import Config
from logcloak.services.console import pages
from logcloak.services.console.admission import cookies
from logcloak.services.console.admission.middleware import Middleware
from logcloak.services.console.components import Components, components
from logcloak.services.console.display import rendering
from logcloak.services.console.peers import gateway
from logcloak.services.web import new_app


def create_app(config: Config) -> Flask:
    app = build_app(config)
    for start in components(app).starters:
        start()
    return app


def build_app(config: Config, clock: Clock = time.time) -> Flask:
    """The app, with no background work started."""
    console = Components(config, clock)
    try:
        return _assembled(console)
    except BaseException:
        console.resources.close()
        raise


def _assembled(console: Components) -> Flask:
    middleware = Middleware(console)
    app = new_app(__name__, public=True, before=middleware.enter, render=rendering.error_page, static_folder="static")
    # An asset's URL changes with its content.
    app.config["SEND_FILE_MAX_AGE_DEFAULT"] = 365 * 86_400
    app.url_map.merge_slashes = False
    app.extensions.update(console=console, navigation=[])
    app.after_request(cookies.send)
    app.after_request(middleware.leave)
    rendering.install(app)
    app.register_blueprint(gateway.blueprint)
    for found in pkgutil.iter_modules(pages.__path__):
        page = importlib.import_module(f"{pages.__name__}.{found.name}")
        app.register_blueprint(page.blueprint)
        app.extensions["navigation"] += getattr(page, "NAVIGATION", ())
        if setup := getattr(page, "setup", None):
            setup(app)
    return app
