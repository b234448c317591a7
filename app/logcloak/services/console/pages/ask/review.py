"""Write a question, review what will be sent, then approve or decline."""

import threading
from collections.abc import Sequence

import msgspec
from flask import redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from logcloak.base import marks
from logcloak.base.errors import BadRequestError, LogcloakError
from logcloak.events import emit as audit
from logcloak.events.catalogue.ask import ConsentDenied, ConsentGranted
from logcloak.services.console.admission.access import keeps_role, principal
from logcloak.services.console.asking import ASKERS
from logcloak.services.console.asking.conversations import Turn
from logcloak.services.console.asking.dispatcher import dispatcher, new_id
from logcloak.services.console.asking.questions import tokenized
from logcloak.services.console.components import components
from logcloak.services.console.display.rendering import notify
from logcloak.services.console.pages.ask.routes import askers, blueprint
from logcloak.services.web import allow
from logcloak.wire.private import Value

_REVIEW_SECONDS = 3600
_approving = threading.Lock()


class Reviewed(msgspec.Struct, frozen=True):
    """It travels sealed in the form, so that what is approved is what was shown, and nothing is stored until then."""

    turn: str
    conversation: str
    text: str
    marked: int


@blueprint.get("", provide_automatic_options=False)
@allow(askers)
def start() -> str:
    try:
        dispatcher().agent.check()
        missing = None
    except LogcloakError as error:
        missing = str(error)
    return render_template("ask.html", missing=missing, recent=dispatcher().recent(principal().actor, 30))


@blueprint.post("/review")
@allow(askers)
def review() -> ResponseReturnValue:
    """What was typed goes back into the form and is kept nowhere else."""
    form = request.form
    typed, conversation = form.get("question", ""), form.get("conversation", "")
    earlier = _earlier(conversation)
    pairs = zip(form.getlist("value"), form.getlist("kind"), strict=False)
    values = [
        Value(text.strip(), kind or None) for at, (text, kind) in enumerate(pairs) if form.get("unmark") != str(at)
    ]
    values = [value for value in dict.fromkeys(values) if value.text]
    text = sealed = problem = None
    try:
        text = tokenized(typed, values, earlier)
        sealed = components().store.seal(
            _purpose(), msgspec.json.encode(Reviewed(new_id(), conversation, text, len(values)))
        )
    except LogcloakError as error:
        problem = error
    page = render_template(
        "ask_review.html",
        typed=typed,
        conversation=conversation,
        earlier=earlier,
        values=values,
        absent=[value for value in values if _folded(value.text) not in _folded(typed)],
        kinds=[
            ("", "As the logs have it"),
            *((kind, kind) for kind in sorted({*marks.KINDS, *components().config.policy.kinds})),
        ],
        text=text,
        sealed=sealed,
        problem=problem,
    )
    return page, problem.status if problem else 200


@blueprint.post("/approve")
@allow(askers)
def approve() -> ResponseReturnValue:
    seen = _reviewed()
    # A second click, or a form that is sent again, leads to the first one's answer.
    with _approving:
        if not dispatcher().store.has(seen.turn):
            earlier = _earlier(seen.conversation)
            audit.emit(
                ConsentGranted(run=seen.turn, text_hash=dispatcher().text_hash(seen.text), marked_values=seen.marked)
            )
            dispatcher().start(principal(), seen.text, earlier, seen.turn, keeps_role(*ASKERS), reviewed=True)
    return redirect(url_for("ask.show", conversation=seen.conversation or seen.turn, _anchor=seen.turn), 303)


@blueprint.post("/decline")
@allow(askers)
def decline() -> ResponseReturnValue:
    seen = _reviewed()
    if dispatcher().store.has(seen.turn):
        raise BadRequestError("This question was approved and sent before. Find it under Ask.")
    audit.emit(ConsentDenied(run=seen.turn, text_hash=dispatcher().text_hash(seen.text), marked_values=seen.marked))
    notify("Declined. Nothing was sent to the model.", "neutral")
    back = url_for("ask.show", conversation=seen.conversation) if seen.conversation else url_for("ask.start")
    return redirect(back, 303)


def _earlier(conversation: str) -> Sequence[Turn]:
    return dispatcher().turns(conversation, principal().actor) if conversation else ()


def _purpose() -> str:
    return f"question of {principal().actor}"


def _reviewed() -> Reviewed:
    if (data := components().store.unseal(_purpose(), request.form.get("reviewed", ""), _REVIEW_SECONDS)) is None:
        raise BadRequestError("This review is over an hour old, or is not yours. Nothing was sent. Ask again.")
    return msgspec.json.decode(data, type=Reviewed)


def _folded(text: str) -> str:
    return " ".join(text.casefold().split())
