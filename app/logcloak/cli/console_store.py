"""What `logcloak client` and `logcloak user` share."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import click

from logcloak.cli.audit_context import on_record
from logcloak.config import Config
from logcloak.services.console.store import Store


@contextmanager
def console_store(config: Config) -> Iterator[Store]:
    with on_record(config), Store(config) as store:
        yield store


def show_rows(rows: Sequence[Mapping[str, object]], as_json: bool, if_none: str) -> None:
    if as_json:
        for row in rows:
            click.echo(json.dumps(row))
    elif not rows:
        click.echo(if_none, err=True)
    else:
        table = [[name.replace("_", " ").upper() for name in rows[0]], *([*map(_cell, row.values())] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        for line in table:
            click.echo("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


def _cell(value: object) -> str:
    text = ",".join(value) if isinstance(value, tuple) else str(value or "")
    return "".join(letter if letter.isprintable() else " " for letter in text) or "-"
