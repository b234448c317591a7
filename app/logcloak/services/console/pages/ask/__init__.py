"""Ask: a question, its review, and the conversation that follows."""

from flask import Flask

from logcloak.services.console.asking import ASKERS
from logcloak.services.console.asking.dispatcher import Dispatcher
from logcloak.services.console.components import components
from logcloak.services.console.display.navigation import Entry
from logcloak.services.console.pages.ask import conversation, review
from logcloak.services.console.pages.ask.routes import blueprint
from logcloak.services.sweeping import keep_sweeping

__all__ = ["NAVIGATION", "blueprint", "conversation", "review", "setup"]

NAVIGATION = [Entry("Ask", "ask.start", ASKERS, order=5)]


def setup(app: Flask) -> None:
    dispatcher = app.extensions["dispatcher"] = Dispatcher(components(app))
    components(app).starters.append(lambda: keep_sweeping(dispatcher.sweep))
    app.jinja_env.filters.update(conversation.FILTERS)
