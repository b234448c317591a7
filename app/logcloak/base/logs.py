"""logcloak's own log. Many sites ship it to Loki, where agents can query it, so it must hold no raw text."""

import logging
import sys
import traceback
from types import TracebackType

from logcloak.base.errors import LogcloakError

_ExcInfo = tuple[type[BaseException], BaseException, TracebackType | None] | tuple[None, None, None]


class MarkedFormatter(logging.Formatter):
    """Puts the marker on every line, and leaves out the text of exceptions, which can quote raw logs."""

    def __init__(self, marker: str, service: str) -> None:
        super().__init__("%(levelname)s %(message)s")
        self._prefix = f"{marker} {service}: "

    def format(self, record: logging.LogRecord) -> str:
        # Another formatter may have left its own, unsafe, rendering of the exception here.
        record.exc_text = None
        return "\n".join(self._prefix + line for line in super().format(record).splitlines())

    def formatException(self, ei: _ExcInfo) -> str:  # noqa: N802
        return "" if ei[1] is None else "".join(traceback.format_tb(ei[2])) + describe(ei[1])


def describe(error: BaseException) -> str:
    """Describe an exception without any text that could come from raw logs."""
    if isinstance(error, LogcloakError):
        return str(error)
    cause = f": {error.strerror}" if isinstance(error, OSError) and error.strerror else ""
    return type(error).__name__ + cause


def configure(marker: str, service: str) -> logging.Handler:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(MarkedFormatter(marker, service))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("logcloak").setLevel(logging.INFO)
    # urllib3's warnings include whole URLs and headers.
    logging.getLogger("urllib3").setLevel(logging.CRITICAL)
    logging.captureWarnings(True)
    return handler
