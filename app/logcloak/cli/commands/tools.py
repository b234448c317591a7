"""`logcloak tools`."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import click

from logcloak.base.errors import ConfigError
from logcloak.base.times import format_seconds
from logcloak.cli.audit_context import on_record
from logcloak.cli.console_store import show_rows
from logcloak.cli.options import with_config
from logcloak.config import Config
from logcloak.services.console.guard.tools import NAMES, DisabledTools
from logcloak.services.interface.tools import INSTRUCTIONS, definitions
from logcloak.services.monitor.pinning import baseline


@click.group()
def command() -> None:
    """See, disable and enable the tools that agents call.

    Changes hold at once, also while logcloak runs.
    """


@command.command("list")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")
@with_config
def list_tools(config: Config, as_json: bool) -> None:
    """Show each tool, its pinned fingerprint, and why it is disabled if it is."""
    pinned = baseline.read(baseline.PATH)
    with _tools(config) as tools:
        disabled = tools.all()
    rows = [
        {
            "name": name,
            "status": "disabled" if name in disabled else "enabled",
            "fingerprint": baseline.fingerprint(pinned[name])[:16] if name in pinned else None,
            "since": format_seconds(disabled[name].since) if name in disabled else None,
            "why": disabled[name].why if name in disabled else None,
        }
        for name in NAMES
    ]
    show_rows(rows, as_json, "There are no tools.")


@command.command()
@click.argument("name")
@with_config
def enable(config: Config, name: str) -> None:
    """Enable a tool as it is now. A further change can disable it again."""
    with _tools(config) as tools:
        click.echo(f"{name} is enabled." if tools.enable(name) else f"{name} was not disabled.")


@command.command()
@click.argument("name")
@with_config
def disable(config: Config, name: str) -> None:
    """Deny a tool to every agent and person."""
    with _tools(config) as tools:
        tools.disable(name)
    click.echo(f"{name} is disabled.")


@command.command()
@click.option("--check", is_flag=True, help="Write nothing, and exit 1 if the baseline is out of date.")
@with_config
def pin(config: Config, check: bool) -> None:
    """For developers: rewrite the release's baseline from the tools in the source."""
    text = baseline.render(definitions(), INSTRUCTIONS)
    try:
        if baseline.PATH.exists() and baseline.PATH.read_text("utf-8", "replace") == text:
            click.echo("The baseline is up to date.")
        elif check:
            raise ConfigError("The baseline differs from the tools. Run `logcloak tools pin`, and commit the file.")
        else:
            baseline.PATH.write_text(text, "utf-8")
            click.echo(f"Wrote {baseline.PATH}.")
    except OSError as error:
        raise ConfigError(f"Cannot write {baseline.PATH}: {error.strerror}. Run this in a source checkout.") from None


@contextmanager
def _tools(config: Config) -> Iterator[DisabledTools]:
    with on_record(config), DisabledTools(config, time.time) as tools:
        yield tools
