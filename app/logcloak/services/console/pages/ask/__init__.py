"""Ask: a question, its review, and the conversation that follows."""

from logcloak.services.console.asking import ASKERS
from logcloak.services.console.display.navigation import Entry
from logcloak.services.console.pages.ask import conversation, review
from logcloak.services.console.pages.ask.routes import blueprint

__all__ = ["NAVIGATION", "blueprint", "conversation", "review"]

NAVIGATION = [Entry("Ask", "ask.start", ASKERS, order=5)]
