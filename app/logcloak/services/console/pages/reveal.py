"""Reveal: the values behind tokens, for a person who gives a reason. They go to the browser, and nowhere else."""

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from logcloak.base.errors import BadRequestError, LogcloakError
from logcloak.services.console.admission.access import principal, roles
from logcloak.services.console.asking import ASKERS
from logcloak.services.console.asking.questions import tokens_in
from logcloak.services.console.components import components
from logcloak.services.console.display.navigation import Entry
from logcloak.services.web import allow, json_response
from logcloak.wire.private import ROUTES, RevealAnswer, RevealRequest

blueprint = Blueprint("reveal", __name__)
NAVIGATION = [Entry("Reveal", "reveal.form", ASKERS, order=60)]


@blueprint.get("/reveal")
@allow(roles(*ASKERS))
def form() -> str:
    return _page(tokens_in(request.args.getlist("token")))


@blueprint.post("/reveal")
@allow(roles(*ASKERS))
def reveal() -> ResponseReturnValue:
    tokens, reason = tokens_in(request.form.getlist("tokens")), request.form.get("reason", "").strip()
    if request.accept_mimetypes.best == "application/json":
        return json_response({"values": _values(tokens, reason)})
    try:
        return _page(tokens, values=_values(tokens, reason))
    except LogcloakError as error:
        return _page(tokens, reason, problem=error), error.status


def _values(tokens: list[str], reason: str) -> dict[str, str]:
    if not tokens:
        raise BadRequestError("Give at least one token. A token is a kind and 12 hex digits, as the logs show it.")
    if not reason:
        raise BadRequestError("Give a reason, such as the ticket that you are working on.")
    request = RevealRequest(actor=principal().actor, tokens=tuple(tokens), reason=reason)
    return components().private.call(ROUTES[RevealRequest], request, RevealAnswer).values


def _page(
    tokens: list[str], reason: str = "", values: dict[str, str] | None = None, problem: LogcloakError | None = None
) -> str:
    allowance = components().config.limits.revealed_values_per_hour
    return render_template(
        "reveal.html", tokens=tokens, reason=reason, values=values, problem=problem, allowance=allowance
    )
