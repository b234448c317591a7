"""Searches that people make: their URLs, and asking the view on their behalf."""

from dataclasses import replace
from typing import Any

import msgspec
from flask import request, url_for

from logcloak.base.errors import BadRequestError
from logcloak.logql.parser import parse
from logcloak.logql.printer import to_text
from logcloak.logql.syntax import LogQuery, Matcher
from logcloak.services.console.admission.access import principal
from logcloak.services.console.components import components
from logcloak.wire import GRANT_HEADER, view

# What gunicorn and common proxies take as a request line.
LONGEST_URL = 4000


class Search(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    query: str = ""
    start: str | None = None
    end: str | None = None
    limit: int = 100
    direction: view.Direction = "backward"
    cursor: str | None = None


def search_url(search: Search, endpoint: str = "explore.show", **values: Any) -> str:
    """A typed query may hold a real value, so it is sealed: URLs end up in histories, tickets and proxies' logs."""
    return url_for(endpoint, s=components().store.seal("search", msgspec.json.encode(search)), **values)


def requested_search() -> Search:
    """From a sealed URL, or else from the form or a URL that someone wrote."""
    if sealed := request.args.get("s"):
        if (data := components().store.unseal("search", sealed)) is None:
            raise BadRequestError("This link is cut short, or is from another console. Start a new search.")
        return msgspec.json.decode(data, type=Search)
    given = {name: value for name in Search.__struct_fields__ if (value := request.values.get(name, "").strip())}
    try:
        return msgspec.convert(given, Search, strict=False)
    except msgspec.ValidationError:
        raise BadRequestError("limit is a whole number, and direction is backward or forward.") from None


def ask_view(question: view.Request, kind: Any) -> Any:
    """Queries the view for a person, through the interface, as an agent would."""
    console = components()
    headers = {GRANT_HEADER: console.grants.grant(principal())}
    return console.interface.call(f"/view{view.ROUTES[type(question)]}", question, kind, headers)


def selector_of(labels: view.Labels) -> str:
    return to_text(LogQuery(tuple(Matcher(name, "=", value) for name, value in labels.items())))


def narrowed(search: Search, name: str, value: str) -> Search:
    """The search with one label fixed. Anything but a log query gives way to a plain selector."""
    try:
        query = parse(search.query)
    except BadRequestError:
        query = LogQuery(())
    if not isinstance(query, LogQuery):
        query = LogQuery(())
    matchers = (*(matcher for matcher in query.matchers if matcher.name != name), Matcher(name, "=", value))
    return msgspec.structs.replace(search, query=to_text(replace(query, matchers=matchers)), cursor=None)
