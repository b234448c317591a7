"""`logcloak learn`"""

import os
import secrets
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import click

from logcloak.base.errors import ConfigError
from logcloak.cli.compiled_rules import keep_compiled_rules
from logcloak.cli.options import with_config
from logcloak.config import Config
from logcloak.learn.languages import LANGUAGES
from logcloak.storage.privatefiles import writing

if TYPE_CHECKING:
    from logcloak.scrub.find.known import Listed

_FAILURES_SHOWN = 5


@click.command()
@click.argument("paths", nargs=-1, required=True, metavar="PATH...", type=click.Path(exists=True, path_type=Path))
@click.option(
    "--output",
    "-o",
    required=True,
    type=click.Path(dir_okay=False, allow_dash=True, readable=False, path_type=Path),
    metavar="FILE",
    help="The vocabulary to write, or - for standard output.",
)
@with_config
def command(paths: tuple[Path, ...], output: Path, config: Config) -> None:
    """Read a program's source, and write the messages and names that its logs may show.

    \b
      logcloak learn ~/src/shop --output shop.vocabulary
      logcloak learn . vendor/acme --output shop.vocabulary

    Review the file, and name it in policy.vocabulary. The code is never run. Tests, sample data and comments are
    skipped, as is a folder of dependencies unless it is a PATH. What the policy hides is not learned.
    """
    modules = {"tree_sitter", "yaml", "pygments", *(one.grammar.partition(".")[0] for one in LANGUAGES.values())}
    if not all(map(find_spec, modules)):
        raise ConfigError("`logcloak learn` needs its parsers. In a clone of logcloak, run: pip install '.[learn]'")
    from logcloak.learn import files, run

    keep_compiled_rules()
    with _known_values(config) as known, _replacing(output) as file:
        selection = files.select(paths)
        found = run.read_all(selection.sources)
        _tell_failures([*selection.failures, *found.failures])
        if skipped := selection.skipped + found.skipped:
            counts = ", ".join(f"{reason} ({count:,})" for reason, count in sorted(skipped.items()))
            click.echo(f"Files and folders left out: {counts}.", err=True)
        if not found.files:
            raise ConfigError(
                "Found no source code that could be read. Name the folder that holds it. "
                "A folder of tests or dependencies is read only if it is a PATH itself."
            )
        vocabulary = run.redacted(found, config.policy, known)
        with writing(output):
            file.write(vocabulary.as_text().encode())
    click.echo(
        f"Read {found.lines:,} lines in {found.files.total():,} files. Wrote {len(vocabulary.messages):,} messages, "
        f"{len(vocabulary.texts):,} texts and {len(vocabulary.names):,} names to {click.format_filename(output)}.",
        err=True,
    )


@contextmanager
def _known_values(config: Config) -> Iterator["Listed"]:
    from logcloak.cli.token_store import token_store
    from logcloak.tokens.storage import SERVICE, STORE_FILE

    try:
        (config.state_dir / SERVICE / STORE_FILE).stat()
    except (FileNotFoundError, NotADirectoryError):
        yield ()
        return
    except PermissionError:
        pass  # token_store says what to do about it
    with token_store(config) as store:
        yield store


@contextmanager
def _replacing(output: Path) -> Iterator[BinaryIO]:
    """Opens before the work starts, so that a wrong path fails at once. The old file stays until the new is whole."""
    if output == Path("-"):
        yield sys.stdout.buffer
        return
    with writing(output):
        if output.exists() and output.stat().st_size and not _is_vocabulary(output):
            raise ConfigError(f"{output} exists and is not a vocabulary. Name another file, or delete it first.")
        if output.exists() and not output.is_file():
            raise ConfigError(f"{output} is not a regular file. Use `--output -` to write to standard output.")
        target = output.resolve()
        draft = target.with_name(f".new-{secrets.token_hex(8)}")
        file = draft.open("xb")
    try:
        yield file
        with writing(output):
            file.flush()
            os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode & 0o777)
            draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
        with writing(output):
            file.close()


def _is_vocabulary(path: Path) -> bool:
    """Whether the file is a vocabulary, even one that a merge damaged or that was saved as UTF-16."""
    with path.open("rb") as file:
        return b"logcloak vocabulary" in file.read(4096).replace(b"\0", b"")


def _tell_failures(failures: Sequence[tuple[str, str]]) -> None:
    by_cause = defaultdict(list)
    for cause, path in sorted(failures):
        by_cause[cause].append(click.format_filename(path))
    for cause, paths in by_cause.items():
        more = [f"and {len(paths) - _FAILURES_SHOWN:,} more"] if len(paths) > _FAILURES_SHOWN else []
        click.echo("\n  ".join([f"Skipped {len(paths):,} ({cause}):", *paths[:_FAILURES_SHOWN], *more]), err=True)
