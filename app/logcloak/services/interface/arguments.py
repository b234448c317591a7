"""The kinds of argument that tools take. Each gives its JSON Schema, and reads what agents really send.

No message repeats the caller's text.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from difflib import get_close_matches
from typing import Any

from logcloak.base.errors import BadRequestError

_WHOLE = re.compile(r"([-+]?[0-9]{1,18})(?:\.0*)?")


@dataclass(frozen=True)
class Text:
    """A text argument. The other kinds override `shape` and `read`."""

    name: str
    description: str
    _: KW_ONLY
    # An argument with an example is required.
    example: str | None = None

    def shape(self) -> dict[str, Any]:
        return {"type": "string"}

    def read(self, value: object) -> object:
        if not isinstance(value, str):
            raise BadRequestError(f"{self.name} must be a string. {self.description}")
        return value.strip()


class LogQL(Text):
    """It is not trimmed, so that the position of a syntax error is the caller's own."""

    def read(self, value: object) -> object:
        super().read(value)
        return value


class Time(Text):
    """A time or a duration. The pseudonymizer parses it, so a number travels as its digits."""

    def read(self, value: object) -> object:
        return super().read(f"{Decimal(repr(value)):f}" if type(value) in (int, float) else value)


@dataclass(frozen=True)
class Count(Text):
    default: int
    most: int
    least: int = 1
    beyond: str = ""

    def shape(self) -> dict[str, Any]:
        return {"type": "integer", "minimum": self.least, "maximum": self.most, "default": self.default}

    def read(self, value: object) -> int:
        whole = _WHOLE.fullmatch(str(value).strip()) if isinstance(value, int | float | str) else None
        if whole is None or int(whole[1]) < self.least:
            raise BadRequestError(f"{self.name} must be a whole number from {self.least} to {self.most}.")
        count = int(whole[1])
        if count > self.most:
            way_out = f"Ask for {self.most} {self.beyond or 'or fewer'}."
            raise BadRequestError(f"{self.name} is {count}, and the most is {self.most}. {way_out}")
        return count


@dataclass(frozen=True)
class Choice(Text):
    options: tuple[str, ...]

    def shape(self) -> dict[str, Any]:
        return {"type": "string", "enum": list(self.options)}

    def read(self, value: object) -> str:
        if isinstance(value, str) and (choice := value.strip().lower()) in self.options:
            return choice
        raise BadRequestError(f"{self.name} must be {' or '.join(self.options)}.")


class Flag(Text):
    def shape(self) -> dict[str, Any]:
        return {"type": "boolean"}

    def read(self, value: object) -> bool:
        word = str(value).strip().lower() if isinstance(value, bool | str) else None
        if word not in ("true", "false"):
            raise BadRequestError(f"{self.name} must be true or false.")
        return word == "true"


def input_schema(arguments: Sequence[Text]) -> dict[str, Any]:
    return {
        "type": "object",
        "properties": {
            argument.name: argument.shape() | {"description": argument.description} for argument in arguments
        },
        "required": [argument.name for argument in arguments if argument.example],
        "additionalProperties": False,
    }


def read_arguments(arguments: Sequence[Text], given: object) -> dict[str, Any]:
    """Null and blank text mean "not given". An unknown name is an error: to ignore it would answer another question."""
    names = [argument.name for argument in arguments]
    if not isinstance(given, Mapping):
        raise BadRequestError(f"The arguments must be a JSON object, with keys from: {', '.join(names)}.")
    present = {name: value for name, value in given.items() if not _blank(value)}
    if unknown := [name for name in present if name not in names]:
        nearest = "".join(f" Did you mean {name}?" for name in get_close_matches(unknown[0][:40].lower(), names, 1))
        raise BadRequestError(f"An argument is unknown.{nearest} Send only these: {', '.join(names)}.")
    values = {}
    for argument in arguments:
        if argument.name in present:
            values[argument.name] = argument.read(present[argument.name])
        elif argument.example:
            raise BadRequestError(f"{argument.name} is missing. Send one such as {argument.example}")
        elif isinstance(argument, Count):
            values[argument.name] = argument.default
    return values


def _blank(value: object) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())
