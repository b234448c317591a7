"""The `[files]` table."""

from datetime import date
from typing import Literal
from zoneinfo import ZoneInfo

from logcloak.config.section import Section


class Files(Section, frozen=True, kw_only=True):
    """How log files are read."""

    # Files, folders and globs.
    paths: tuple[str, ...] = ()
    # Nothing writes to the files any more, so a last line with no line end is whole.
    finished: bool = False
    # The zone of timestamps that name none. The machine's zone is not used, so that a file reads the same everywhere.
    timezone: str = "UTC"
    # 01/02/2024 is ambiguous, so such dates are parsed only when this, or another date in the file, gives the order.
    slash_dates: Literal["day-first", "month-first"] | None = None
    # The day of the first line, in a file whose times have no date.
    first_day: date | None = None

    def __post_init__(self) -> None:
        try:
            ZoneInfo(self.timezone)
        except (KeyError, ValueError, OSError):
            raise ValueError(f'timezone "{self.timezone}" is unknown. Use a name such as "Europe/Paris"') from None
