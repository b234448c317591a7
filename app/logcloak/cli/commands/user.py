"""`logcloak user`."""

from pathlib import Path

import click

from logcloak.base.times import format_seconds
from logcloak.cli.console_store import console_store, show_rows
from logcloak.cli.options import with_config
from logcloak.config import Config
from logcloak.config.console import ROLES, origin_of
from logcloak.services.console.identity import passwords
from logcloak.services.console.identity.accounts import ROLE_MEANINGS, Accounts
from logcloak.services.console.identity.links import SIGN_IN_SECONDS, Links
from logcloak.services.console.store import checked_name
from logcloak.services.supervisor import DEFAULT_ADDRESS
from logcloak.storage.textfiles import read_text

_ROLE_HELP = "\b\n" + "\n".join(f"{role:9} {meaning}" for role, meaning in ROLE_MEANINGS.items())
_url_option = click.option(
    "--url", metavar="URL", help="Where the console is reached.  [default: console.public_url, or this machine]"
)


@click.group(epilog=_ROLE_HELP)
def command() -> None:
    """Manage the people who sign in to the console.

    Make the first admin with `create`. That admin invites the rest, in the console or with `invite`.
    """


@command.command(epilog=_ROLE_HELP)
@click.argument("name")
@click.option("--role", "roles", type=click.Choice(ROLES), multiple=True, help="Repeat for more.  [default: admin]")
@click.option(
    "--password-file",
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE",
    help="Take the password from the first line of this file, or of /dev/stdin, and do not ask.",
)
@with_config
def create(config: Config, name: str, roles: tuple[str, ...], password_file: Path | None) -> None:
    """Make an account with a password, which is asked for."""
    name = checked_name(name)
    if password_file:
        password = read_text(password_file).partition("\n")[0]
    else:
        password = click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    password_hash = passwords.hash_new(password, name)
    with console_store(config) as store, store.write():
        account = Accounts(store).create(name, roles or ["admin"])
        Accounts(store).set_password(name, password_hash)
    click.echo(f"{account.name} can now sign in, as {', '.join(account.roles)}.", err=True)


@command.command(epilog=_ROLE_HELP)
@click.argument("name")
@click.option("--role", "roles", type=click.Choice(ROLES), multiple=True, required=True, help="Repeat for more.")
@_url_option
@with_config
def invite(config: Config, name: str, roles: tuple[str, ...], url: str | None) -> None:
    """Make an account, and print the one-time link at which its owner chooses a password."""
    with console_store(config) as store:
        click.echo(Links(store).invite(name, list(roles), config.console.invitation_hours * 3600, _base(config, url)))


@command.command()
@click.argument("name")
@_url_option
@with_config
def reset(config: Config, name: str, url: str | None) -> None:
    """Print a one-time link at which someone chooses a new password."""
    with console_store(config) as store:
        click.echo(Links(store).make(name, "password", config.console.invitation_hours * 3600, _base(config, url)))


@command.command()
@click.argument("name")
@_url_option
@with_config
def link(config: Config, name: str, url: str | None) -> None:
    """Print a link that signs in once, within the hour."""
    with console_store(config) as store:
        click.echo(Links(store).make(name, "sign_in", SIGN_IN_SECONDS, _base(config, url)))


@command.command("list")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")
@with_config
def list_people(config: Config, as_json: bool) -> None:
    """Show who holds which role."""
    with console_store(config) as store:
        rows = [
            {
                "name": account.name,
                "roles": account.roles,
                "status": account.status,
                "source": "oidc" if account.identity else "local",
                "last_sign_in": account.last_sign_in and format_seconds(account.last_sign_in),
            }
            for account in Accounts(store).all()
        ]
    show_rows(rows, as_json, "There are no accounts. Make the first admin with `logcloak user create NAME`.")


@command.command("roles", epilog=_ROLE_HELP)
@click.argument("name")
@click.argument("roles", type=click.Choice(ROLES), nargs=-1, required=True, metavar="ROLE...")
@with_config
def set_roles(config: Config, name: str, roles: tuple[str, ...]) -> None:
    """Replace someone's roles."""
    with console_store(config) as store:
        Accounts(store).set_roles(name, roles)


@command.command()
@click.argument("name")
@with_config
def disable(config: Config, name: str) -> None:
    """Shut someone out, and end their sessions."""
    with console_store(config) as store:
        Accounts(store).set_disabled(name, True)


@command.command()
@click.argument("name")
@with_config
def enable(config: Config, name: str) -> None:
    """Let a disabled account sign in again."""
    with console_store(config) as store:
        Accounts(store).set_disabled(name, False)


@command.command()
@click.argument("name")
@with_config
def delete(config: Config, name: str) -> None:
    """Delete an account. The audit trail keeps what it did."""
    with console_store(config) as store:
        Accounts(store).delete(name)


def _base(config: Config, url: str | None) -> str:
    if url and origin_of(url) is None:
        raise click.BadParameter("Give a scheme and a host, such as https://logs.example.org.", param_hint="--url")
    return origin_of(url or config.console.public_url or "") or f"http://{DEFAULT_ADDRESS}"
