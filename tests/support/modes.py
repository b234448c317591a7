"""A new state is closed. A test of something else, which needs its made-up words shown, says so with these."""

from logcloak.config import Config
from logcloak.config.policy import Policy

OPEN = '[policy]\nmode = "open"\n'


def config_in(folder, mode):
    return Config(state=str(folder), policy=Policy(mode=mode))


def open_mode_file(folder):
    """For the --config of a command."""
    path = folder / "open.toml"
    path.write_text(OPEN)
    return path
