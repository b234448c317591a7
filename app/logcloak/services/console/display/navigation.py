"""The menu, made from the entries that the page modules export."""

from itertools import groupby
from typing import Literal, get_args

from flask import current_app, request
from msgspec import Struct

from logcloak.config.console import ROLES, Role
from logcloak.services.console.admission.access import person

Group = Literal["Investigate", "Oversee", "Manage"]


class Entry(Struct, frozen=True):
    label: str
    endpoint: str
    # Who sees it. The route's own check decides who may open it.
    roles: tuple[Role, ...] = ROLES
    group: Group = "Investigate"
    order: int = 50

    def is_current(self) -> bool:
        """On a page with no entry of its own, the first entry of its blueprint stands for it."""
        siblings = [entry for entry in entries() if entry.endpoint.partition(".")[0] == request.blueprint]
        return self in ([entry for entry in siblings if entry.endpoint == request.endpoint] or siblings[:1])


def entries() -> list[Entry]:
    """The entries that the person's roles allow, in the menu's order."""
    allowed = [entry for entry in current_app.extensions["navigation"] if person().has(*entry.roles)]
    return sorted(allowed, key=lambda entry: (get_args(Group).index(entry.group), entry.order, entry.label))


def grouped() -> list[tuple[Group, list[Entry]]]:
    return [(group, list(members)) for group, members in groupby(entries(), lambda entry: entry.group)]
