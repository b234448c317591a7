"""`logcloak scrub`"""

import fcntl
import gc
import os
import sys
from collections.abc import Generator, Iterator, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, cast

import click

from logcloak.base.progress import progress
from logcloak.cli.compiled_rules import keep_compiled_rules
from logcloak.cli.options import with_config
from logcloak.config import Config

if TYPE_CHECKING:
    from logcloak.cli.workers import SharedStore
    from logcloak.cli.wrappers import Bare, Batch
    from logcloak.scrub.scrubber import Scrubber

Results = Generator[bytes, None, None]
Inputs = Iterator["Bare | Batch"]

_STDIN = Path("-")
_PIPE_BYTES = 1024 * 1024


@click.command()
@click.argument("files", nargs=-1, type=click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path))
@click.option("--explain", is_flag=True, help="Write a line of JSON for each replacement, in place of the logs.")
@click.option(
    "--jobs",
    type=click.IntRange(1, 256),
    metavar="N",
    help="How many processes share a large input.  [default: one for each core, up to 16]",
)
@with_config
def command(files: tuple[Path, ...], explain: bool, jobs: int | None, config: Config) -> None:
    """Copy logs to standard output with each personal value replaced.

    \b
      logcloak scrub app.log app.log.1.gz > safe.log
      tail -f app.log | logcloak scrub
      logcloak scrub --explain app.log

    Reads standard input if no FILE is named. Writes one line of UTF-8 for each line in, with the same tokens that
    an agent sees. A CSV stays a CSV, and JSON stays JSON. Its compiled rules are kept in ~/.cache/logcloak, which is
    safe to delete.

    --explain gives each replacement's file, line, start and end, its kind, the rule that made it, whether that rule
    was certain, and what was written. It holds no raw value, so it can go in a bug report.
    """
    from logcloak.cli import workers
    from logcloak.cli.token_store import expire_overdue
    from logcloak.tokens.store import TokenStore, open_store
    from logcloak.view.scrubbing import open_notice, scrubber_for

    keep_compiled_rules()
    output = sys.stdout.buffer
    # On a terminal the lines themselves show progress, and a bar would be drawn over them.
    bar = nullcontext(lambda amount: None) if sys.stdout.isatty() else progress("Scrubbing")
    with open_store(config) as store, bar as advance:
        expire_overdue(config, store)
        shared = workers.SharedStore(store)
        scrubber = scrubber_for(config, cast(TokenStore, shared))
        if notice := open_notice(config, store):
            click.echo(notice, err=True)
        run = _explained if explain else _scrubbed
        results = run(_inputs(files), scrubber, config.marker, shared, jobs or workers.default_jobs())
        # A batch makes many short-lived tuples and no cycles, so frequent collections would find nothing.
        thresholds = gc.get_threshold()
        gc.set_threshold(200_000)
        try:
            for result in results:
                output.write(result)
                output.flush()
                advance(len(result))
                # `tail -f` can feed one run for months.
                expire_overdue(config, store)
        except BrokenPipeError:
            # The reader, such as `head`, has what it wanted. Python would complain again at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), output.fileno())
        finally:
            results.close()
            gc.set_threshold(*thresholds)


def _scrubbed(inputs: Inputs, scrubber: "Scrubber", marker: str, store: "SharedStore", jobs: int) -> Results:
    from logcloak.cli import wrappers
    from logcloak.cli.joining import Block, joined_blocks, size_of
    from logcloak.cli.workers import in_order

    def scrub(block: Block | wrappers.Batch) -> bytes:
        if isinstance(block, bytes):
            return scrubber.block(block)
        if isinstance(block, wrappers.Batch):
            return wrappers.scrubbed(scrubber, marker, block)
        return "\n".join([*scrubber.lines(*block), ""]).encode()

    def size(block: Block | wrappers.Batch) -> int:
        return block.size if isinstance(block, wrappers.Batch) else size_of(block)

    blocks = wrappers.with_bare(inputs, lambda run: joined_blocks(bare.block for bare in run))
    return in_order(scrub, blocks, size, store, jobs)


def _explained(inputs: Inputs, scrubber: "Scrubber", marker: str, store: "SharedStore", jobs: int) -> Results:
    from logcloak.cli import wrappers
    from logcloak.cli.explaining import Part, explained, parts
    from logcloak.cli.joining import size_of
    from logcloak.cli.workers import in_order

    def explain(part: Part | wrappers.Batch) -> bytes:
        return explained(scrubber, part) if isinstance(part, Part) else wrappers.explained(scrubber, marker, part)

    def size(part: Part | wrappers.Batch) -> int:
        return size_of(part.block) if isinstance(part, Part) else part.size

    return in_order(explain, wrappers.with_bare(inputs, parts), size, store, jobs)


def _inputs(files: Sequence[Path]) -> Inputs:
    from logcloak.cli.wrappers import placed
    from logcloak.sources.formats.reading import read
    from logcloak.sources.listing import LogFile

    for path in files or [_STDIN]:
        name = "standard input" if path == _STDIN else click.format_filename(path)
        notes: list[str] = []
        shown = click.format_filename(path) if files else None
        yield from placed(read(_chunks(path), name, notes), shown, LogFile(path).labels())
        for note in notes:
            click.echo(f"{name}: {note}", err=True)


def _chunks(path: Path) -> Iterator[bytes]:
    from logcloak.sources.decoding import file_chunks, utf8_chunks

    if path != _STDIN:
        return file_chunks(path)
    # Each read becomes a batch, and a pipe holds only 64 KB unless it is told otherwise. Only Linux can be.
    with suppress(AttributeError, OSError, ValueError):
        fcntl.fcntl(sys.stdin.fileno(), fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    # Past the buffer, whose lock a thread that waits for input would still hold when Python exits.
    return utf8_chunks(getattr(sys.stdin.buffer, "raw", sys.stdin.buffer), "standard input")
