"""`logcloak serve`."""

import os
import socket

import click

from logcloak.cli.options import with_config
from logcloak.config import Config
from logcloak.config.services import NAMES


@click.command()
@click.argument("service", type=click.Choice(NAMES))
@with_config
def command(service: str, config: Config) -> None:
    """Run one service, as its systemd unit does.

    It listens where the config file's [services] table says, unless systemd passes it a socket.
    On a laptop, use `logcloak up`.
    """
    from logcloak.services.listening import from_systemd, listen
    from logcloak.services.runner import serve

    addresses = [config.services.of(service).bind or config.address(service)]
    if service == "pseudonymizer":
        addresses.append(config.address("private"))
    # Hidden from gunicorn, which would tell systemd that it is ready before the app is built.
    systemd = os.environ.pop("NOTIFY_SOCKET", None)

    def ready() -> None:
        if systemd:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notifier:
                notifier.sendto(b"READY=1", "\0" + systemd[1:] if systemd.startswith("@") else systemd)

    serve(service, config, from_systemd() or [listen(address) for address in addresses], ready)
