"""What the relay records."""

from logcloak.events.event import Event, Spec


class ModelUsage(Event, frozen=True, kw_only=True):
    """A request went to the model API. `status` is null if no reply came, and `whole` is false if it broke off."""

    spec = Spec("model.usage", ("relay",), flags=("gdpr", "soc2", "iso27001"))

    conversation: str
    run: str
    route: str
    model: str
    status: int | None
    whole: bool
    duration_ms: float
    bytes_sent: int
    input_tokens: int
    output_tokens: int
    cache_creation_input_tokens: int
    cache_read_input_tokens: int


class RelayRefused(Event, frozen=True, kw_only=True):
    """The relay refused a request, and sent nothing.

    `reason` is `route`, `ticket` (none that the console issued), `ended` (the question is over), `cap`, `too_large`,
    `malformed`, `content` (a part that could make the provider reach elsewhere) or `not_console`.
    """

    spec = Spec("relay.refused", ("relay",), "warning", "blocked", retention="security")

    reason: str
    run: str | None = None
