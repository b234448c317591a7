"""A view of some streams, over each kind of source."""

import json
from contextlib import ExitStack, closing, contextmanager

import msgspec
from msgspec.structs import replace

from logcloak.base.times import HOUR, SECOND
from logcloak.config.files import Files
from logcloak.scrub.resolve.canonical import identify
from logcloak.tokens.store import open_store
from logcloak.view.view import View
from logcloak.wire.view import QueryRequest
from tests.support.loki import loki_holding

T0 = 1_790_000_400 * SECOND
WINDOW = {"start": str(T0), "end": str(T0 + HOUR)}
SOURCES = ("loki", "strict", "files")


def at(seconds):
    return T0 + seconds * SECOND


class Asker:
    def __init__(self, view, store):
        self.view, self.store = view, store

    def ask(self, kind, forced=None, deadline=None, **arguments):
        return self.view.answer(kind(**{**WINDOW, **arguments}), forced, deadline).answer

    def query(self, query, **arguments):
        return self.ask(QueryRequest, query=query, **arguments)

    def lines(self, query, **arguments):
        return [line.text for line in self.query(query, **{"direction": "forward", **arguments}).lines]

    def text(self, query, **arguments):
        """Every byte of the answer."""
        return msgspec.json.encode(self.query(query, **arguments)).decode()

    def totals(self, query, **arguments):
        answer = self.query(query, instant=True, **arguments)
        return {tuple(series.labels.values()): float(series.points[0][1]) for series in answer.series}

    def pages(self, query, **arguments):
        answers = [self.query(query, **arguments)]
        while answers[-1].cursor:
            assert len(answers) < 1000
            answers.append(self.query(query, cursor=answers[-1].cursor, **arguments))
        return answers

    def token(self, kind, value):
        return self.store.tokenize([identify(kind, value)])[0]


@contextmanager
def view_of(config, streams, source="loki", store=None):
    """`source` is one of SOURCES, or the settings of a Loki that already runs."""
    with ExitStack() as stack:
        if source == "files":
            path = config.folder("logs") / "streams.json"
            path.write_text(json.dumps({"streams": streams}))
            config = replace(config, files=Files(paths=(str(path),)))
        elif source in SOURCES:
            settings = stack.enter_context(loki_holding(streams))
            pushdown = "strict" if source == "strict" else "safe"
            config = replace(
                config, loki=replace(settings, pushdown=pushdown, forced_matchers=config.loki.forced_matchers)
            )
        else:
            config = replace(config, loki=source)
        store = store or stack.enter_context(open_store(config))
        yield Asker(stack.enter_context(closing(View(config, store))), store)
