"""How a command ends when it does not succeed: with one message, a non-zero status, and no text from the logs."""

import os
import select
import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import click
from click.exceptions import Exit

from logcloak import __version__
from logcloak.base.errors import LogcloakError

_PACKAGE = Path(__file__).parents[1]
# What a shell reports for a program that the signal ended.
_INTERRUPTED, _READER_GONE = 128 + signal.SIGINT, 128 + signal.SIGPIPE


class _Fault(click.ClickException):
    exit_code = os.EX_SOFTWARE


@contextmanager
def plain_ending() -> Iterator[None]:
    # Python leaves a stream that the caller closed as None.
    sys.stdin = sys.stdin or Path(os.devnull).open()  # noqa: SIM115
    sys.stdout = sys.stdout or Path(os.devnull).open("w")  # noqa: SIM115
    try:
        try:
            yield
        finally:
            # Left to the interpreter, a full disk or a closed pipe would be met too late to report.
            sys.stdout.flush()
    except click.NoSuchOption as error:
        if error.option_name in ("--state", "--config"):
            message = f"{error.option_name} goes after the command's whole name, as in `logcloak audit show "
            raise click.UsageError(f"{message}{error.option_name} …`.", error.ctx) from None
        raise
    except (click.ClickException, click.Abort, Exit):
        raise
    except KeyboardInterrupt:
        raise Exit(_INTERRUPTED) from None
    except Exception as error:
        if isinstance(error, BrokenPipeError) and _reader_is_gone():
            _drop_unwritten_output()
            raise Exit(_READER_GONE) from None
        raise _explained(error) from None


def _explained(error: Exception) -> click.ClickException:
    if isinstance(error, LogcloakError):
        return click.ClickException(str(error))
    if isinstance(error, OSError) and error.errno and error.errno > 0:
        _drop_unwritten_output()
        place = f"{click.format_filename(error.filename)}: " if isinstance(error.filename, str) else ""
        return click.ClickException(f"{place}{os.strerror(error.errno)}.")
    if isinstance(error, UnicodeEncodeError):
        if error.reason == "surrogates not allowed":
            return click.ClickException("An argument or a file's name is not valid UTF-8. Type or name it in UTF-8.")
        return click.ClickException(f"Some text cannot be written as {error.encoding}. Set PYTHONUTF8=1.")
    # Its text can quote a raw line, so only its type and place are told.
    frame = [frame for frame in traceback.extract_tb(error.__traceback__) if _is_ours(frame.filename)][-1]
    place = f"{Path(frame.filename).relative_to(_PACKAGE)}:{frame.lineno}"
    return _Fault(f"logcloak {__version__} has a bug: {type(error).__name__} at {place}. Please report this line.")


def _is_ours(filename: str) -> bool:
    return Path(filename).is_relative_to(_PACKAGE)


def _reader_is_gone() -> bool:
    """Whether standard output is a pipe that its reader, such as `head`, has closed."""
    with suppress(OSError, ValueError):
        poll = select.poll()
        poll.register(sys.stdout.fileno(), select.POLLOUT)
        return any(events & (select.POLLERR | select.POLLHUP) for _, events in poll.poll(0))
    return False


def _drop_unwritten_output() -> None:
    """Discard buffered output, or Python would try to flush it at exit and print an error."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
