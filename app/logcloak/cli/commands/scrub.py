"""`logcloak scrub`"""

import fcntl
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from itertools import chain
from pathlib import Path

import click

from logcloak.cli.compiled_rules import keep_compiled_rules
from logcloak.cli.options import with_config
from logcloak.config import Config
from logcloak.progress import progress

_STDIN = Path("-")
_PIPE_BYTES = 1024 * 1024


@click.command()
@click.argument("files", nargs=-1, type=click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path))
@with_config
def command(files: tuple[Path, ...], config: Config) -> None:
    """Copy logs to standard output with each personal value replaced.

    \b
      logcloak scrub app.log app.log.1.gz > safe.log
      tail -f app.log | logcloak scrub

    Reads standard input if no FILE is named. Writes one line of UTF-8 for each line in, with the same tokens that
    an agent sees. Its compiled rules are kept in ~/.cache/logcloak, which is safe to delete.
    """
    from logcloak.scrub.join import without_private_keys
    from logcloak.tokens.store import open_store
    from logcloak.view.scrubbing import open_notice, scrubber_for

    keep_compiled_rules()
    output = sys.stdout.buffer
    # On a terminal the lines themselves show progress, and a bar would be drawn over them.
    bar = nullcontext(lambda amount: None) if sys.stdout.isatty() else progress("Scrubbing")
    with open_store(config) as store, bar as advance:
        scrubber = scrubber_for(config, store)
        if notice := open_notice(config, store):
            click.echo(notice, err=True)
        # A batch makes many short-lived tuples and no cycles, so frequent collections would find nothing.
        thresholds = gc.get_threshold()
        gc.set_threshold(200_000)
        try:
            for block in without_private_keys(chain.from_iterable(map(_blocks, files or [_STDIN]))):
                output.write(scrubber.block(block))
                output.flush()
                advance(len(block))
        except BrokenPipeError:
            # The reader, such as `head`, has what it wanted. Python would complain again at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), output.fileno())
        finally:
            gc.set_threshold(*thresholds)


def _blocks(path: Path) -> Iterator[bytes]:
    from logcloak.sources.decoding import file_chunks, line_blocks, utf8_chunks

    if path != _STDIN:
        return line_blocks(file_chunks(path))
    # Each read becomes a batch, and a pipe holds only 64 KB unless it is told otherwise. Only Linux can be.
    with suppress(AttributeError, OSError, ValueError):
        fcntl.fcntl(sys.stdin.fileno(), fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    return line_blocks(utf8_chunks(sys.stdin.buffer, "standard input"))
