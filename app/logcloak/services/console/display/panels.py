"""The dashboard panels that other pages contribute."""

from collections.abc import Callable
from dataclasses import dataclass

from flask import current_app

from logcloak.config.console import Role
from logcloak.services.console.admission.access import person


@dataclass(frozen=True)
class Panel:
    # Gives the HTML of one `<section class="card">`, by `render_template`.
    render: Callable[[], str]
    roles: tuple[Role, ...]
    order: int = 50


def panels() -> list[Panel]:
    """The panels that the person's roles allow, in order."""
    allowed = [panel for panel in current_app.extensions["panels"] if person().has(*panel.roles)]
    return sorted(allowed, key=lambda panel: panel.order)
