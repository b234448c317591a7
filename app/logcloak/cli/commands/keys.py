"""`logcloak keys`."""

import os
import time
from contextlib import ExitStack
from pathlib import Path

import click
import msgspec

from logcloak.base.errors import UnavailableError
from logcloak.base.progress import progress
from logcloak.cli.options import with_config
from logcloak.cli.token_store import token_store
from logcloak.config import Config, load
from logcloak.keys.provider import provider_for
from logcloak.ledger import store as ledger_store
from logcloak.tokens import inspection, rotation
from logcloak.tokens.storage import SERVICE, wrap_checked


@click.group()
def command() -> None:
    """Look after the keys that encrypt the token store."""


@command.command()
@click.option("--if-due", is_flag=True, help="Only if the key is older than keys.rotate_days. For a daily timer.")
@click.option("--background", is_flag=True, help="Return at once, and leave the old rows to the running service.")
@with_config
def rotate(config: Config, if_due: bool, background: bool) -> None:
    """Start a new key, move every row to it, and destroy the old one.

    No token changes. It is safe while logcloak runs, and safe to interrupt.
    """
    with token_store(config, create=True) as store:
        storage = store.storage
        version = rotation.rotate(storage, time.time(), after_days=config.keys.rotate_days if if_due else None)
        if not version and not if_due:
            raise UnavailableError("The token store was replaced during the rotation. Run this again.")
        click.echo(f"New rows now use key {version}." if version else "The key is not due for rotation.")
        if background or len(storage.keyring().data) == 1:
            return
        with progress("Moving rows to the new key", rotation.rows_left(storage)) as advance:
            started = time.monotonic()
            while (rows := rotation.migrate(storage)) is not None:
                advance(rows)
                # Other writers poll for the lock, and would never find it free.
                time.sleep(min(time.monotonic() - started, 0.11))
                started = time.monotonic()
        click.echo("Every row has moved, and the old key is destroyed.")


@command.command()
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@with_config
def status(config: Config, as_json: bool) -> None:
    """Show the key's age, the progress of a rotation, and how much is stored."""
    with token_store(config) as store:
        facts = inspection.status(store.storage, config.keys)
    if as_json:
        click.echo(msgspec.json.encode(facts))
        return
    for name, value in msgspec.to_builtins(facts).items():
        click.echo(f"{name.replace('_', ' '):18}{'none' if value in (None, []) else value}")


@command.command()
@with_config
def verify(config: Config) -> None:
    """Check that every token still leads to its value and back. Exits 1 if one does not."""
    with token_store(config) as store:
        count = inspection.status(store.storage, config.keys).tokens
        with progress("Checking tokens", count) as advance:
            inspection.verify(store.storage, advance)
    click.echo(f"The token store is sound. Tokens checked: {count:,}.")


@command.command()
@click.argument("new_config", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@with_config
def rewrap(config: Config, new_config: Path) -> None:
    """Hand the keys of the token store and the ledger to the provider that NEW_CONFIG names.

    No token changes. Restart logcloak with NEW_CONFIG afterwards. Earlier backups still need the earlier provider.
    """
    new = load(new_config, config.state_dir)
    provider, ledger = provider_for(new, SERVICE), config.state_dir / "monitor" / ledger_store.FILE_NAME
    with ExitStack() as stack:
        store = stack.enter_context(token_store(config))
        # The ledger's change is committed last, and only if the token store's went through.
        if os.access(ledger, os.W_OK):
            _rewrap_ledger(config, new, stack)
        rotation.rewrap(store.storage, provider)
    click.echo(f"The keys are now wrapped by {provider.description}. Restart logcloak with {new_config}.")


def _rewrap_ledger(config: Config, new: Config, stack: ExitStack) -> None:
    database = stack.enter_context(ledger_store.open_store(config.folder("monitor")))
    stack.enter_context(database.write())
    if wrapped := ledger_store.read_note(database, "key", str):
        key = provider_for(config, "monitor").unwrap(wrapped)
        ledger_store.write_note(database, "key", wrap_checked(provider_for(new, "monitor"), key))
