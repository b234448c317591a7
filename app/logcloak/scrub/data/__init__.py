"""The built-in rules, and the word lists."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any


def table(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath(f"{name}.toml").read_text("utf-8"))


def text(name: str) -> str:
    return files(__package__).joinpath(f"{name}.txt").read_text("utf-8")


@cache
def listed(*names: str) -> frozenset[bytes]:
    """The words in these files, loaded on first use."""
    return frozenset(b" ".join(files(__package__).joinpath(f"{name}.txt").read_bytes() for name in names).split())
