"""What the interface records."""

from typing import Literal

from logcloak.events.event import Event, Spec

Reason = Literal["unknown_tool", "bad_arguments", "no_grant", "origin", "route", "too_large"]


class ToolRefused(Event, frozen=True, kw_only=True):
    """A call was turned away before it reached the pseudonymizer. The event holds no text that the caller wrote."""

    spec = Spec("tool.refused", ("interface",), "warning", "blocked")

    reason: Reason
    # "mcp", "json", "loki" or "console".
    via: str
    # Set only when the call named one of our own tools.
    tool: str | None = None
    # The kinds of injection in what was sent, or "forbidden_tool" for a name such as that of a shell.
    signs: tuple[str, ...] = ()
