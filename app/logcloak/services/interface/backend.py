"""The protocol for a backend, which answers the requests of `wire.view`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol

from logcloak.base.errors import BadRequestError
from logcloak.events.catalogue.interface import ToolRefused
from logcloak.events.emit import emit
from logcloak.services.injection import in_arguments
from logcloak.wire.view import Request


class Backend(Protocol):
    def __call__(self, request: Request, *, via: str, schema: str | None = None) -> Any:
        """The answer that belongs to this kind of request. Raises a LogcloakError."""


@contextmanager
def refusals_recorded(via: str, tool: str, given: Callable[[], object] = tuple) -> Iterator[None]:
    """Wrap the reading of the arguments that `given` gives. The pseudonymizer records every call that gets further."""
    try:
        yield
    except BadRequestError:
        emit(ToolRefused(reason="bad_arguments", via=via, tool=tool, signs=tuple(sorted(in_arguments(given())))))
        raise
