"""LogQL by hand, on the same view that agents get."""

from collections.abc import Callable
from functools import cache
from typing import Any

from flask import Blueprint, current_app, redirect, render_template, request
from flask.typing import ResponseReturnValue
from msgspec.structs import replace

from logcloak.base import marks, times
from logcloak.base.errors import BadRequestError, LogcloakError
from logcloak.logql.parser import parse
from logcloak.logql.syntax import LogQuery
from logcloak.services.console.admission.access import roles
from logcloak.services.console.display import plots
from logcloak.services.console.display.navigation import Entry
from logcloak.services.console.identity.accounts import READERS
from logcloak.services.console.peers.searches import (
    LONGEST_URL,
    Search,
    ask_view,
    narrowed,
    requested_search,
    search_url,
    selector_of,
)
from logcloak.services.web import allow
from logcloak.wire import view

blueprint = Blueprint("explore", __name__, url_prefix="/explore")
NAVIGATION = [Entry("Explore", "explore.show", READERS, order=20)]

MOST_LINES = 1000
MOST_VALUES = 100
_CONTEXT_LINES = 25
_POINTS = 120
# The labels that most often name a service.
_SERVICE_LABELS = ("app", "service_name", "service", "container", "filename", "job")
_readers = roles(*READERS)


@blueprint.route("", methods=["GET", "POST"])
@allow(_readers)
def show() -> ResponseReturnValue:
    search = _search()
    if current_app.extensions["chips"].token.fullmatch(search.query):
        return redirect(_follower(search)(search.query), 303)
    if request.method == "POST" and len(url := search_url(search)) <= LONGEST_URL:
        return redirect(url, 303)
    results: dict[str, Any] = {"answer": None, "error": None, "starters": []}
    try:
        results |= _results(search) if search.query else {}
    except LogcloakError as error:
        results["error"] = error
    names: list[str] = []
    # Hints are not worth a second wait on a service that has just failed.
    if results["error"] is None or results["error"].status < 500:
        try:
            names = _label_names(search)
            if names and not search.query:
                name = next((name for name in _SERVICE_LABELS if name in names), names[0])
                starters = [narrowed(search, name, value) for value in _label_values(search, name)[:12]]
                results["starters"] = [(one.query, search_url(one)) for one in starters]
        except LogcloakError as error:
            if not search.query:
                results["error"] = error
    hints = [(name, search_url(replace(search, cursor=None), ".values", name=name)) for name in names]
    limits = [(count, count) for count in sorted({100, 500, MOST_LINES, search.limit})]
    page = render_template("explore.html", search=search, hints=hints, limits=limits, link=_follower(search), **results)
    return page, results["error"].status if results["error"] else 200


@blueprint.get("/volume")
@allow(_readers)
def volume() -> str:
    """Counting every line can take far longer than finding the first hundred, so the page fetches this after."""
    search = _search()
    if not isinstance(query := parse(search.query), LogQuery) or not (search.start and search.end):
        raise BadRequestError("A volume chart needs a log query, a start and an end.")
    window = view.Window(times.parse_time(search.start, 0), times.parse_time(search.end, 0))
    buckets = plots.Buckets(window)
    answer = ask_view(buckets.request(query), view.MetricAnswer)
    return render_template("partials/volume.html", volume=buckets.of_series(answer.series, _zoomer(search)))


@blueprint.get("/values")
@allow(_readers)
def values() -> str:
    search, name = _search(), request.args.get("name", "")
    found = _label_values(search, name)
    links = [(value, search_url(narrowed(search, name, value))) for value in found[:MOST_VALUES]]
    return render_template("partials/label_values.html", links=links, more=len(found) - len(links))


@blueprint.get("/follow")
@allow(_readers)
def follow() -> str:
    search, token = _search(), request.args.get("token", "")
    if not marks.TOKEN.fullmatch(token):
        raise BadRequestError("That is not a token. A token is a kind and 12 hex digits, such as USER_3f9a1c0b7d2e.")
    question = view.TraceRequest(
        token=token, start=search.start, end=search.end, limit=search.limit, cursor=search.cursor
    )
    answer = ask_view(question, view.TraceAnswer)
    return render_template(
        "follow.html",
        token=token,
        search=search,
        answer=answer,
        beside=sorted(answer.beside.items(), key=lambda pair: -pair[1])[:30],
        link=_follower(search),
        **_paging(search, answer, ".follow", token=token),
    )


@blueprint.get("/context")
@allow(_readers)
def context() -> str:
    search = _search()
    question = view.ContextRequest(
        query=search.query, time=request.args.get("time", ""), before=_CONTEXT_LINES, after=_CONTEXT_LINES
    )
    answer = ask_view(question, view.ContextAnswer)
    return render_template("context.html", search=search, answer=answer, link=_follower(_within(search, answer.window)))


def _search() -> Search:
    search = requested_search()
    if not 1 <= search.limit <= MOST_LINES:
        raise BadRequestError(f"A page holds 1 to {MOST_LINES} lines. Ask for that many, and go on to the next page.")
    return search


def _results(search: Search) -> dict[str, Any]:
    question = view.QueryRequest(
        query=search.query,
        start=search.start,
        end=search.end,
        limit=search.limit,
        direction=search.direction,
        cursor=search.cursor,
        points=_POINTS,
    )
    answer = ask_view(question, view.QueryAnswer)
    if isinstance(answer, view.MetricAnswer):
        chart, rows = plots.metric_view(answer)
        return {"answer": answer, "rows": rows, "chart": chart, "step": times.format_duration(answer.step)}
    results = {"answer": answer, "volume_url": search_url(_within(search, answer.window), ".volume")}
    return results | _paging(search, answer, ".show")


def _paging(search: Search, answer: view.LogAnswer, endpoint: str, **values: str) -> dict[str, Any]:
    """The links to other pages, or, if these are all the lines, their chart."""
    whole = answer.outcome == "complete" and not search.cursor
    chart = plots.Buckets(answer.window).of_lines(answer.lines, _zoomer(search, endpoint, **values)) if whole else None
    return {
        "volume": chart,
        "next_url": answer.cursor and search_url(replace(search, cursor=answer.cursor), endpoint, **values),
        "first_url": search.cursor and search_url(replace(search, cursor=None), endpoint, **values),
    }


def _label_names(search: Search) -> list[str]:
    answer: view.NamesAnswer = ask_view(view.LabelNamesRequest(start=search.start, end=search.end), view.NamesAnswer)
    return [name for name in answer.names if not name.startswith("__")]


def _label_values(search: Search, name: str) -> list[str]:
    question = view.LabelValuesRequest(name=name, start=search.start, end=search.end)
    answer: view.NamesAnswer = ask_view(question, view.NamesAnswer)
    return answer.names


def _within(search: Search, window: view.Window) -> Search:
    return replace(search, start=times.format_time(window.start), end=times.format_time(window.end), cursor=None)


def _zoomer(search: Search, endpoint: str = ".show", **values: str) -> plots.Zoom:
    return lambda start, end: search_url(_within(search, view.Window(start, end)), endpoint, **values)


def _follower(search: Search) -> Callable[[str], str]:
    span = Search(start=search.start, end=search.end)
    return cache(lambda token: search_url(span, "explore.follow", token=token))


def _context_url(line: view.Line) -> str:
    return search_url(Search(query=selector_of(line.labels)), "explore.context", time=line.time, _anchor="centre")


def _origin(line: view.Line) -> str | None:
    return next((line.labels[name] for name in _SERVICE_LABELS if name in line.labels), None)


def _instant(moment: int, digits: int = 3) -> str:
    seconds, nanoseconds = divmod(moment, times.SECOND)
    fraction = f".{nanoseconds:09d}"[: digits + 1] if digits else ""
    return times.format_time(seconds * times.SECOND).replace("T", " ").replace("Z", fraction)


blueprint.add_app_template_filter(_instant, "instant")
blueprint.add_app_template_filter(plots.tone_of_line, "line_tone")
blueprint.add_app_template_filter(_origin, "line_origin")
blueprint.add_app_template_global(_context_url, "context_url")
