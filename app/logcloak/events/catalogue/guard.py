"""The guard, and tool pinning."""

from logcloak.events.event import Event, Spec


class GuardRefused(Event, frozen=True, kw_only=True):
    """The guard turned an address away. It is recorded once a window for each address and reason.

    `reason` is `deny list`, `country`, `block`, `list NAME` or `rule NAME`.
    """

    spec = Spec("guard.refused", ("console",), "warning", "blocked", retention="operational")

    reason: str
    country: str | None = None


class GuardSuspicious(Event, frozen=True, kw_only=True):
    """An address went over one of the guard's limits. It is recorded once a window for each address and reason.

    `reason` is `rate`, `user agents`, `endpoints`, `errors` or `rule NAME`.
    """

    spec = Spec("guard.suspicious", ("console",), "warning", "failure", retention="operational")

    reason: str


class GuardBlocked(Event, frozen=True, kw_only=True):
    """An address was blocked for a time. `cause` is a reason of `guard.suspicious`, or `alert`, or `manual`."""

    spec = Spec("guard.blocked", ("console",), "warning", "blocked", retention="security")

    cause: str
    minutes: int
    block: str = ""
    country: str | None = None


class GuardLifted(Event, frozen=True, kw_only=True):
    """A person ended a block early."""

    spec = Spec("guard.lifted", ("console",), retention="security")

    block: str
    cause: str


class ToolChanged(Event, frozen=True, kw_only=True):
    """A tool differs from the release's baseline. It is critical unless it is within the level, or is `allowed`."""

    spec = Spec("tool.changed", ("monitor",), "critical", "failure", "internal", retention="security")

    tool: str
    changes: tuple[str, ...]
    percent: float
    disabled: bool
    allowed: bool = False
    fingerprint: str = ""


class ToolRestored(Event, frozen=True, kw_only=True):
    """A tool that had changed matches the baseline again. If it was disabled, it stays so."""

    spec = Spec("tool.restored", ("monitor",), classification="internal", retention="security")

    tool: str


class ToolUnchecked(Event, frozen=True, kw_only=True):
    """The interface gave the monitor a list of tools that cannot be read, or gave none for five minutes."""

    spec = Spec("tool.unchecked", ("monitor",), "critical", "failure", "internal", retention="security")

    problem: str


class ToolDisabled(Event, frozen=True, kw_only=True):
    """Grants now deny a tool. `cause` is `change` or `manual`."""

    spec = Spec("tool.disabled", ("console",), "warning", retention="security")

    tool: str
    cause: str


class ToolEnabled(Event, frozen=True, kw_only=True):
    """An admin enabled a tool again."""

    spec = Spec("tool.enabled", ("console",), "warning", retention="security")

    tool: str
