"""The options that commands share."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
from msgspec.structs import replace

from logcloak.config import Config, load

Command = Callable[..., Any]


def with_config(command: Command) -> Command:
    """Add `--state` and `--config`, and pass `config`."""

    @click.option(
        "--state",
        type=click.Path(file_okay=False, path_type=Path),
        envvar="LOGCLOAK_STATE",
        metavar="DIR",
        help="Where tokens, keys and the audit trail are kept.  [default: ~/.local/state/logcloak]",
    )
    @click.option(
        "--config",
        "config_file",
        type=click.Path(dir_okay=False, path_type=Path),
        envvar="LOGCLOAK_CONFIG",
        metavar="FILE",
        help="A TOML file of settings.",
    )
    @functools.wraps(command)
    def configured(*args: Any, state: Path | None, config_file: Path | None, **options: Any) -> Any:
        return command(*args, config=load(config_file, state), **options)

    return configured


def _check_logs(context: click.Context, option: click.Parameter, paths: tuple[Path, ...]) -> tuple[Path, ...]:
    from logcloak.sources.listing import is_glob

    for path in paths:
        if not is_glob(path):
            click.Path(exists=True).convert(path, option, context)
    return paths


def with_source(command: Command) -> Command:
    """Add `--loki` and `--logs` too. Either one replaces the source that the config file names."""

    @click.option("--loki", metavar="URL", help="Read from this Loki, such as http://localhost:3100.")
    @click.option(
        "--logs",
        type=click.Path(path_type=Path, readable=False),
        callback=_check_logs,
        multiple=True,
        metavar="PATH...",
        help="Read these log files, folders or globs. Quote a glob, and it also finds files that appear later.",
    )
    @with_config
    @functools.wraps(command)
    def sourced(*args: Any, config: Config, loki: str | None, logs: tuple[Path, ...], **options: Any) -> Any:
        if loki or logs:
            paths = tuple(dict.fromkeys(str(path.absolute()) for path in logs))
            try:
                config = replace(config, loki=replace(config.loki, url=loki), files=replace(config.files, paths=paths))
            except ValueError as error:
                raise click.UsageError(str(error)) from None
        if bool(config.loki.url) == bool(config.files.paths):
            raise click.UsageError("Name one source of logs: either --loki URL or --logs FILE.")
        return command(*args, config=config, **options)

    return sourced
