"""The monitor's own role checks. It repeats the console's, in case the console is compromised."""

from collections.abc import Collection
from typing import TypeVar

from flask import request

from logcloak.base.errors import BadRequestError, ForbiddenError
from logcloak.events import emit as audit
from logcloak.events.catalogue.trail import AccessDenied
from logcloak.ledger.records import LAST
from logcloak.services.web import read_json
from logcloak.wire.monitor import Request

Asked = TypeVar("Asked", bound=Request)

MAX_PAGE = 500


def asked_by(roles: Collection[str], kind: type[Asked]) -> Asked:
    """The request's body, if its caller holds one of `roles`. Later events of this request name that caller."""
    asked = read_json(kind)
    if not 0 < len(asked.caller.actor.strip()) <= 320:
        raise BadRequestError("caller.actor must name the person who asks, in at most 320 characters.")
    audit.bind(actor=asked.caller.actor)
    if not set(roles).intersection(asked.caller.roles):
        audit.emit(AccessDenied(path=str(request.url_rule), needs=tuple(sorted(roles))))
        raise ForbiddenError(f"This needs the role {' or '.join(sorted(roles))}. An admin can give it.")
    return asked


def page(limit: int, before: int | None) -> int:
    """The highest record number that the page may hold."""
    if not 1 <= limit <= MAX_PAGE:
        raise BadRequestError(f"limit must be from 1 to {MAX_PAGE}. Pass `before` to get more.")
    if before is not None and not 0 < before <= LAST:
        raise BadRequestError("before is not a record's number. Pass `older` from the last page.")
    return LAST if before is None else before - 1


def sees_near_misses(roles: Collection[str]) -> bool:
    """Near misses confirm a guess, so they are hidden from an auditor who may query but may not reveal."""
    held = set(roles)
    guesses_only = held & {"viewer", "operator"} and not held & {"support", "security"}
    return bool(held & {"security", "auditor"}) and not guesses_only
