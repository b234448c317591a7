"""The baseline, and the one form in which tools are compared."""

import hashlib
import json
from pathlib import Path
from typing import Any

import msgspec

from logcloak.base.errors import ConfigError
from logcloak.storage.textfiles import read_text

Definition = dict[str, Any]
Tools = dict[str, Definition]

PATH = Path(__file__).with_name("baseline.json")
# A model reads the server's instructions as it reads a description, so they are pinned like a tool. No tool can take
# this name: see `listing`.
INSTRUCTIONS = "(instructions)"

_VERSION = 1
_DEEPEST = 50
# JSON Schema gives the order of these no meaning.
_UNORDERED = frozenset({"required", "enum", "type", "anyOf", "oneOf", "allOf"})


class _File(msgspec.Struct):
    version: int
    tools: Tools


def canonical(value: Any, key: str = "", depth: int = 0) -> Any:
    """Raises ValueError for what is nested too deeply to compare."""
    if depth > _DEEPEST:
        raise ValueError("nested too deeply")
    if isinstance(value, dict):
        return {name: canonical(value[name], name, depth + 1) for name in sorted(value)}
    if isinstance(value, list):
        items = [canonical(item, "", depth + 1) for item in value]
        return sorted(items, key=as_text) if key in _UNORDERED else items
    return int(value) if isinstance(value, float) and value.is_integer() else value


def as_text(value: object) -> str:
    """Values are compared as text, because in Python True equals 1."""
    return json.dumps(value, separators=(",", ":"))


def fingerprint(definition: Definition | None) -> str:
    return hashlib.sha256(as_text(canonical(definition)).encode()).hexdigest()


def render(definitions: list[Definition], instructions: str) -> str:
    tools = {definition["name"]: definition for definition in definitions}
    content = {"version": _VERSION, "tools": canonical(tools | {INSTRUCTIONS: {"description": instructions}})}
    return json.dumps(content, indent=2, ensure_ascii=False) + "\n"


def read(path: Path) -> Tools:
    try:
        content = msgspec.json.decode(read_text(path), type=_File)
    except msgspec.DecodeError:
        raise ConfigError(f"The tools' baseline, {path}, is damaged. Install logcloak again.") from None
    if content.version > _VERSION:
        raise ConfigError(f"{path} is from a newer release. Restart the monitor, or install logcloak again.")
    return content.tools
