"""What all tables of the config file share."""

import os
from pathlib import Path

from msgspec import Struct

from logcloak.base.errors import ConfigError
from logcloak.storage.textfiles import read_text


class Section(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """One table of the config file. A subclass checks its values in `__post_init__` and raises ValueError."""


def read_secret(file: str | None, variable: str | None = None) -> str | None:
    """A secret from the file that the config names, or else from the environment. The config itself holds none."""
    if file is None:
        return (os.environ.get(variable) or None) if variable else None
    secret = read_text(Path(file)).strip()
    if not secret:
        raise ConfigError(f"{file} is empty. Put the secret in it, or remove the setting that names it.")
    return secret
