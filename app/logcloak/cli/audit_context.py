"""Attributes a command's audit events to the user who runs it, and asks for confirmation."""

import os
import pwd
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import click

from logcloak.config import Config
from logcloak.events import emit as audit


@contextmanager
def on_record(config: Config) -> Iterator[None]:
    user = str(os.getuid())
    with suppress(KeyError):
        user = pwd.getpwuid(os.getuid()).pw_name
    audit.configure(config, "cli")
    audit.bind(actor=f"cli:{os.environ.get('SUDO_USER') or user}")
    try:
        yield
    finally:
        audit.reset()
        audit.unconfigure()


def confirm(question: str, yes: bool) -> None:
    """Ask a person at a terminal. A script is not asked."""
    if not yes and sys.stdin.isatty():
        click.confirm(question, abort=True, err=True)
