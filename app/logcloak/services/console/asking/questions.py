"""Tokenizes a typed question, so that it can be sent to the model."""

from collections.abc import Iterable, Sequence

from flask import current_app

from logcloak.base.errors import BadRequestError
from logcloak.services.console.admission.access import principal
from logcloak.services.console.asking.conversations import Turn
from logcloak.services.console.components import components
from logcloak.wire.private import MOST_RECALLED, ROUTES, TokenizeAnswer, TokenizeRequest, Value


def tokens_in(texts: Iterable[str]) -> list[str]:
    pattern = current_app.extensions["chips"].token
    return list(dict.fromkeys(found[0] for text in texts for found in pattern.finditer(text)))


def tokens_of(turn: Turn) -> list[str]:
    return tokens_in((turn.question, turn.answer or ""))


def tokenized(typed: str, values: Sequence[Value], earlier: Sequence[Turn]) -> str:
    """A value that was marked or revealed earlier in the conversation is hidden again, by way of its token."""
    text = typed.replace("\r\n", "\n").strip("\ufeff \t\r\n")
    if not text.strip():
        raise BadRequestError("The question is empty. Write what you want to know.")
    who = principal()
    seen = tokens_in(written for turn in earlier for written in (turn.question, turn.answer or ""))
    if len(seen) > MOST_RECALLED:
        raise BadRequestError(
            f"This conversation holds over {MOST_RECALLED:,} tokens, which is more than a follow-up can be checked "
            "against. Start a new one."
        )
    request = TokenizeRequest(
        actor=who.actor, client_id=who.client_id, text=text, values=tuple(values), tokens=tuple(seen)
    )
    return components().private.call(ROUTES[TokenizeRequest], request, TokenizeAnswer).text
