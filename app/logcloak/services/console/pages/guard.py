"""The Guard page, where people see, add and lift blocks."""

from typing import Any

from flask import Blueprint, Flask, current_app, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from logcloak.base.errors import BadRequestError, NotFoundError
from logcloak.config.console import Role
from logcloak.services.console.admission.access import person, roles
from logcloak.services.console.components import components
from logcloak.services.console.display.navigation import Entry
from logcloak.services.console.display.panels import Panel
from logcloak.services.console.display.rendering import notify
from logcloak.services.console.guard.middleware import GuardMiddleware
from logcloak.services.web import allow

KEEPERS: tuple[Role, ...] = ("security", "operator", "admin")

blueprint = Blueprint("guard", __name__, url_prefix="/guard")
NAVIGATION = [Entry("Guard", "guard.show", KEEPERS, "Oversee", 60)]

_DURATIONS = (("15m", "15 minutes"), ("1h", "an hour"), ("1d", "a day"), ("7d", "a week"))
_ON_PAGE, _ON_PANEL = 200, 5
_keepers = roles(*KEEPERS)

PANEL = Panel(lambda: render_template("partials/blocks.html", **_blocks(_ON_PANEL)), KEEPERS, 10)


def guard(app: Flask | None = None) -> GuardMiddleware:
    found: GuardMiddleware = (app or current_app).extensions["guard"]
    return found


@blueprint.get("")
@allow(_keepers)
def show() -> str:
    return _page()


@blueprint.post("/block")
@allow(_keepers)
def block() -> ResponseReturnValue:
    try:
        guard().blocks.add_by_hand(request.form.get("address", ""), request.form.get("duration", "1h"))
    except BadRequestError as error:
        return _page(error), 400
    notify("The address is blocked.")
    return redirect(url_for(".show"), 303)


@blueprint.post("/lift")
@allow(_keepers)
def lift() -> ResponseReturnValue:
    try:
        count = len(guard().blocks.lift(request.form.get("which", "")))
        notify("The block is lifted." if count == 1 else f"{count} blocks are lifted.")
    except NotFoundError:
        notify("There is no such block. It may have ended.", "warn")
    return redirect(url_for(".show"), 303)


def _blocks(limit: int) -> dict[str, Any]:
    blocks = guard().blocks
    # Networks belong to the operational tier, which an admin does not read.
    return {"blocks": blocks.active(limit), "total": blocks.count(), "networks": person().has("security", "operator")}


def _page(error: BadRequestError | None = None) -> str:
    return render_template(
        "guard.html",
        settings=components().config.guard,
        figures=guard().figures,
        files=guard().origins.files,
        durations=_DURATIONS,
        error=error,
        **_blocks(_ON_PAGE),
    )
