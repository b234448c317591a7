"""`logcloak backup`."""

import os
import time
from pathlib import Path

import click

from logcloak.base.errors import ConfigError
from logcloak.base.progress import progress
from logcloak.cli.audit_context import on_record
from logcloak.cli.options import with_config
from logcloak.config import Config
from logcloak.events.catalogue.keys import BackupCreated
from logcloak.events.emit import emit
from logcloak.ledger.checkpoints import checkpoint_path
from logcloak.storage import backups


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--only", multiple=True, type=click.Choice(backups.SERVICES), help="Only this service's stores.")
@click.option("--replace", is_flag=True, help="Replace a backup that is already in FOLDER.")
@with_config
def command(config: Config, folder: Path, only: tuple[str, ...], replace: bool) -> None:
    """Copy the token store, the accounts and the audit ledger to FOLDER. Safe while logcloak runs.

    No key file is copied. Keep the keys somewhere else: the tokens cannot be restored without them.
    """
    stores = {service: found for service in only or backups.SERVICES if (found := _stores(config, service, bool(only)))}
    if not stores:
        raise ConfigError(f"There is nothing to back up in {config.state_dir}. Name the state folder with --state.")
    for service in stores:
        _check_free(folder / service, replace)
    with on_record(config):
        for service, paths in stores.items():
            with progress(f"Backing up the {service}"):
                checkpoint = _checkpoint(config) if service == "monitor" else None
                backups.back_up(paths, folder / service, config.marker, time.time(), checkpoint)
            for path in paths:
                emit(BackupCreated(store=f"{service}/{path.name}"))
                click.echo(f"Backed up {folder / service / path.name}.")


def _stores(config: Config, service: str, required: bool) -> list[Path]:
    try:
        return backups.stores_in(config.state_dir / service)
    except PermissionError:
        message = f"This user cannot read the {service}'s stores. Back them up as its user, or as root."
        if required:
            raise ConfigError(message) from None
        click.echo(message, err=True)
        return []


def _checkpoint(config: Config) -> bytes | None:
    path = checkpoint_path(config)
    try:
        return None if path.is_symlink() else path.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise ConfigError(f"Cannot read {path}: {error.strerror}.") from None


def _check_free(target: Path, replace: bool) -> None:
    if not backups.holds_backup(target):
        if os.path.lexists(target):
            raise ConfigError(f"{target} exists, and is not a backup. Name another folder.")
    elif not replace:
        raise ConfigError(f"{target} already holds a backup. Name another folder, or pass --replace.")
