"""The sandbox's wiring. It has one blueprint, no step of its own before a request, and no background job."""

from flask import Flask

from logcloak.config import Config
from logcloak.services.sandbox import questions
from logcloak.services.web import new_app

_MAX_BODY = 4 * 1024 * 1024


def create_app(config: Config) -> Flask:
    app = new_app(__name__, max_body=_MAX_BODY)
    app.register_blueprint(questions.blueprint(config))
    return app
