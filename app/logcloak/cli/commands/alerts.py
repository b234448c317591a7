"""`logcloak alerts`."""

import secrets
import time
from contextlib import closing

import click
import msgspec

from logcloak.base.errors import ConfigError, LogcloakError
from logcloak.cli.options import with_config
from logcloak.config import Config
from logcloak.services.monitor.alerts import channels, messages
from logcloak.services.monitor.alerts.store import AlertStore
from logcloak.services.monitor.outbox import RefusedError
from logcloak.wire.alerts import Alert


@click.group("alerts")
def command() -> None:
    """List alerts, and try the channels that they are sent to."""


@command.command("list")
@click.option("--all", "everything", is_flag=True, help="Include those that were acknowledged.")
@with_config
def list_alerts(config: Config, everything: bool) -> None:
    """Print the open alerts as JSON lines, the worst first."""
    with closing(AlertStore(config)) as store:
        for alert in store.page("all" if everything else "open", 0, -1, with_restricted=True)[0]:
            click.echo(msgspec.json.encode(messages.described(alert, config)))


@command.command("test")
@with_config
def try_channels(config: Config) -> None:
    """Send a trial alert to each channel now. Exits with 1 if any of them fails."""
    if not config.alerts.all_channels:
        raise ConfigError("No channel is set up. Set alerts.webhook, or add an [[alerts.channels]] table.")
    now, failed = time.time(), False
    alert = Alert(
        id=secrets.token_hex(8),
        rule="trial",
        title="A trial of this channel",
        severity="info",
        risk=0,
        actor=None,
        network=None,
        target=None,
        evidence={},
        records=(),
        recommended_action="Nothing. Someone ran `logcloak alerts test`.",
        raised=now,
        last_seen=now,
    )
    for channel in config.alerts.all_channels:
        try:
            channels.send(channel, msgspec.json.encode(messages.about_alert("trial", alert, config)), now)
            click.echo(f"{channel.label}: sent")
        except (LogcloakError, RefusedError) as error:
            click.echo(f"{channel.label}: {error}", err=True)
            failed = True
    if failed:
        raise SystemExit(1)
