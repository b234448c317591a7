"""The `[pinning]` table."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time
from typing import Annotated, Any, Literal

from msgspec import Meta

from logcloak.config.guard import Preset
from logcloak.config.section import Section

Level = Literal["strict", "moderate", "loose"]

# A change of more than this share of a tool is critical.
LEVELS: dict[Level, float] = {"strict": 0, "moderate": 20, "loose": 60}

_FINGERPRINT = re.compile(r"[0-9a-f]{12,64}")


class Allowance(Section, frozen=True, kw_only=True):
    """An expected change to a tool."""

    tool: str
    # A TOML date or time, quoted or not. A date means its start, and no zone means UTC.
    until: Any
    # The start of the changed tool's fingerprint. Without one, any change to the tool is allowed.
    fingerprint: str | None = None
    reason: str = ""

    def __post_init__(self) -> None:
        _seconds(self.until)
        if self.fingerprint is not None and not _FINGERPRINT.fullmatch(self.fingerprint):
            raise ValueError("fingerprint takes at least 12 hex digits, as the Tools page shows them")

    def covers(self, tool: str, fingerprint: str, now: float) -> bool:
        return tool == self.tool and fingerprint.startswith(self.fingerprint or "") and now < _seconds(self.until)


class Pinning(Section, frozen=True, kw_only=True):
    """How the tools that the interface lists are checked against the release's baseline."""

    enabled: bool = True
    # Twice a minute, so that a change raises its alert within a minute.
    seconds: Annotated[float, Meta(ge=1, le=300)] = 30
    # These three follow `guard.preset` unless they are set. `percent` overrides the level's threshold.
    level: Level | None = None
    percent: Annotated[float, Meta(ge=0, lt=100)] | None = None
    disable: bool | None = None
    allow: tuple[Allowance, ...] = ()

    def threshold(self, preset: Preset) -> float:
        return LEVELS[self.level or preset] if self.percent is None else self.percent

    def disables(self, preset: Preset) -> bool:
        return preset == "strict" if self.disable is None else self.disable


def _seconds(moment: object) -> float:
    if isinstance(moment, str):
        with suppress(ValueError):
            moment = datetime.fromisoformat(moment)
    if not isinstance(moment, date):
        raise ValueError("until takes a date or a time, such as 2027-03-01 or 2027-03-01T12:00:00Z")
    exact = moment if isinstance(moment, datetime) else datetime.combine(moment, time())
    return exact.replace(tzinfo=exact.tzinfo or UTC).timestamp()
