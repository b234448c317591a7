"""`logcloak guard`."""

from collections.abc import Iterator
from contextlib import contextmanager

import click

from logcloak.base.errors import BadRequestError
from logcloak.base.times import format_seconds
from logcloak.cli.console_store import console_store, show_rows
from logcloak.cli.options import with_config
from logcloak.config import Config
from logcloak.events.seal import parse_address
from logcloak.services.console.admission.caller import Caller
from logcloak.services.console.guard.blocks import Blocks
from logcloak.services.console.guard.origins import Origins
from logcloak.services.console.guard.policy import Policy


@click.group()
def command() -> None:
    """See, add and lift the console's blocks of addresses.

    Changes hold at once, also while logcloak runs.
    """


@command.command("blocks")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")
@with_config
def list_blocks(config: Config, as_json: bool) -> None:
    """Show the blocks in force. Of each address, only its /24 or /48 is kept."""
    with _blocks(config) as blocks:
        rows = [
            {
                "id": block.id,
                "network": block.network,
                "country": block.country,
                "cause": block.cause,
                "detail": block.detail,
                "until": format_seconds(block.until),
            }
            for block in blocks.active()
        ]
    show_rows(rows, as_json, "No address is blocked.")


@command.command()
@click.argument("address")
@click.option("--for", "duration", default="1h", show_default=True, metavar="DURATION", help="Up to 7d.")
@with_config
def block(config: Config, address: str, duration: str) -> None:
    """Block an address, or the /64 of an IPv6 address."""
    with _blocks(config) as blocks:
        added = blocks.add_by_hand(address, duration)
    click.echo(f"Blocked until {format_seconds(added.until)}, as {added.id}.")


@command.command()
@click.argument("which", required=False)
@click.option("--all", "everything", is_flag=True, help="Lift every block.")
@with_config
def lift(config: Config, which: str | None, everything: bool) -> None:
    """Lift a block. WHICH is its id, the address, or a network."""
    if (which is None) != everything:
        raise click.UsageError("Give an id, an address or a network, or else --all.")
    with _blocks(config) as blocks:
        count = len(blocks.lift(which))
    click.echo(f"Lifted {count} block{'' if count == 1 else 's'}.")


@command.command()
@click.argument("address")
@click.option("--route", default="/", show_default=True, help="The request's path.")
@click.option("--method", default="GET", show_default=True, help="The request's method.")
@click.option("--user-agent", default="", help="The request's User-Agent header.")
@with_config
def check(config: Config, address: str, route: str, method: str, user_agent: str) -> None:
    """Say what the guard would do with a stranger's request. Exits 1 if it would refuse."""
    try:
        who = Caller(parse_address(address.strip()), user_agent, True, method.upper(), route)
    except ValueError:
        raise BadRequestError("Give one address, such as 192.0.2.7.") from None
    if not config.guard.enabled:
        click.echo("Admitted: the guard is off.")
        return
    origins, policy = Origins(config.guard), Policy(config)
    who.country, who.reputation = origins.country(who.address), origins.lists(who.address)
    rulings = policy.rulings(who, who.method, route)
    reasons = [ruling.reason for ruling in rulings if ruling.action in ("deny", "block")]
    with _blocks(config) as blocks:
        if not policy.exemption(who.address) and (found := blocks.of(who.address)):
            reasons.append(f"block {found.id} until {format_seconds(found.until)}")
    click.echo(f"Refused: {'; '.join(reasons)}." if reasons else "Admitted.")
    click.echo(f"Country: {who.country or 'unknown'}. Lists: {', '.join(who.reputation) or 'none'}.")
    if reasons:
        raise SystemExit(1)


@contextmanager
def _blocks(config: Config) -> Iterator[Blocks]:
    with console_store(config) as store, Blocks(config, store) as blocks:
        yield blocks
