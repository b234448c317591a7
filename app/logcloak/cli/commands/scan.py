"""`logcloak scan`"""

import random
import time
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from itertools import chain, islice
from typing import TYPE_CHECKING

import click
import msgspec

from logcloak.base.deadline import Deadline
from logcloak.base.errors import ConfigError, NotFoundError
from logcloak.base.progress import progress
from logcloak.base.times import parse_time
from logcloak.cli.compiled_rules import keep_compiled_rules
from logcloak.cli.options import with_source
from logcloak.config import Config
from logcloak.sources.entry import RawEntry

if TYPE_CHECKING:
    from logcloak.sources.listing import LogFile
    from logcloak.view.survey import Survey

_BATCH = 1000
# A sample is drawn from at most this many times its size, so that a huge file is no long wait.
_REACH = 50
_MOST_STREAMS = 100


@click.command()
@click.option("--limit", type=click.IntRange(1, 10**8), default=10_000, show_default=True, help="Lines to sample.")
@click.option("--start", metavar="T", default="1h", show_default=True, help="How far back to look in Loki.")
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
@with_source
def command(limit: int, start: str, as_json: bool, config: Config) -> None:
    """Sample logs and report what would be hidden, before an agent sees them.

    \b
      logcloak scan --logs app.log
      logcloak scan --loki http://localhost:3100 --start 24h

    Also lists the fields that would stay readable but look personal, with the config lines that would hide them.
    The report holds field names and counts. It holds no value, and no token is made.
    """
    from logcloak.tokens.store import open_store
    from logcloak.view.scrubbing import open_notice, scrubber_for
    from logcloak.view.survey import Survey, config_lines

    keep_compiled_rules()
    with open_store(config) as store:
        survey, mode = Survey(config.policy, partial(scrubber_for, config, store)), store.mode()
        if notice := open_notice(config, store):
            click.echo(notice, err=True)
    source = _from_loki(config, limit, start) if config.loki.url else _from_files(config, limit)
    with progress("Sampling") as advance:
        entries = (entry for entry in source if config.marker not in entry.line)
        while batch := list(islice(entries, _BATCH)):
            survey.add([e.labels for e in batch], [e.line for e in batch], [e.metadata for e in batch])
            advance(len(batch))
    if not survey.entries:
        raise NotFoundError("There are no lines to sample. Name other files, or with Loki an earlier --start.")
    advice = config_lines(survey.suspects())
    if as_json:
        hidden = [{"field": field, "kind": kind, "count": n} for (field, kind), n in survey.hidden.most_common()]
        suspects = [suspect._asdict() for suspect in survey.suspects()]
        report = {"mode": mode, "lines": survey.entries, "hidden": hidden, "suspects": suspects, "config": advice}
        click.echo(msgspec.json.encode(report))
    else:
        _print(survey, advice, mode)


def _from_files(config: Config, limit: int) -> Iterator[RawEntry]:
    from logcloak.sources.listing import list_files

    files = list_files(config.files.paths, config.state_dir).files
    share = max(1, limit // max(1, len(files)))
    chance = random.Random(0)
    for file in files:
        entries = islice(_entries(file, config), share * _REACH)
        sample = list(islice(entries, share))
        for seen, entry in enumerate(entries, share + 1):
            if (place := chance.randrange(seen)) < share:
                sample[place] = entry
        yield from sample


def _entries(file: "LogFile", config: Config) -> Iterator[RawEntry]:
    """As a query reads them: a file that was only found in a folder may be passed over."""
    from logcloak.sources.files import Remarks, read_file
    from logcloak.sources.livefile import is_binary

    remarks = Remarks()
    try:
        if file.named or not is_binary(file.path, config.files):
            yield from chain.from_iterable(read_file(file.path, config.files, file.labels(), remarks))
    except ConfigError as error:
        if file.named:
            raise
        click.echo(f"{error} It is left out.", err=True)
    for note in remarks.notes:
        click.echo(f"{click.format_filename(file.path)}: {note}", err=True)


def _from_loki(config: Config, limit: int, since: str) -> Iterator[RawEntry]:
    """The newest lines of each of many streams, so that one busy stream does not fill the sample."""
    from logcloak.logql.parser import parse_matchers
    from logcloak.logql.syntax import LogQuery, Matcher
    from logcloak.sources.loki import LokiSource

    end = time.time_ns()
    start = parse_time(since, end, "--start")
    forced = parse_matchers(config.loki.forced_matchers) if config.loki.forced_matchers else ()
    seconds = config.limits.query_seconds
    with closing(LokiSource(config.loki, config.marker)) as loki:
        streams = loki.series(forced, start, end, Deadline.after(seconds))
        streams = random.Random(0).sample(streams, min(len(streams), _MOST_STREAMS, limit))
        for labels in streams:
            share = limit // len(streams)
            own = [Matcher(name, "=", value) for name, value in labels.items() if not name.startswith("__")]
            pages = loki.pages(LogQuery((*own, *forced)), start, end, "backward", Deadline.after(seconds), share)
            with closing(pages):
                yield from islice(chain.from_iterable(pages), share)


def _print(survey: "Survey", advice: str, mode: str) -> None:
    click.echo(f"Sampled {survey.entries:,} lines. The view is {mode}.\n")
    if survey.hidden:
        click.echo("Would be hidden:")
        _table([("FIELD", "KIND", "COUNT"), *((*key, f"{count:,}") for key, count in survey.hidden.most_common())])
    else:
        click.echo("Nothing would be hidden.\n")
    if suspects := survey.suspects():
        click.echo("Would stay readable, but looks personal:")
        _table([("FIELD", "LINES", "WHY"), *((s.field, f"{s.seen:,}", s.reason) for s in suspects)])
        if advice:
            click.echo(f"To hide them, add this to the config file:\n\n{advice}")
        if any(suspect.field.endswith("*") for suspect in suspects):
            click.echo("A field shown as * has a name that may be a value itself. Give its parent a rule.")
    else:
        click.echo("No readable field looks personal.")
    if mode == "open":
        click.echo(
            "A name in free text is not found, here or in the view. `logcloak known --help` shows how to list names."
        )


def _table(rows: list[tuple[str, ...]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  " + "  ".join(map(str.ljust, row, widths)).rstrip())
    click.echo()
