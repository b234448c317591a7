"""What a program's source spells, and the text form in which `logcloak learn` writes it.

    logcloak vocabulary 1
    message Refund for {order.total} approved by {user.name}
    name RefundService
    text Your cart is empty
    end

The lines between the first and the last are sorted. In a message or a text, `{…}` is a slot and holds the expression
that fills it, if that is known. A literal brace is doubled, and a backslash, tab or line end is escaped as in C.
"""

import hashlib
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from logcloak.base.errors import ConfigError

FORMAT = 1
_HEADER = "logcloak vocabulary "
_END = "end"
_ESCAPED = str.maketrans({"\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t", "{": "{{", "}": "}}"})
_MEANINGS = {"\\\\": "\\", "\\n": "\n", "\\r": "\r", "\\t": "\t", "{{": "{", "}}": "}"}
_SYNTAX = re.compile(r"(\\[\\nrt]|\{\{|\}\}|\{[^{}]*\})")
_TEMPLATE = r"(?:[^\\{}\n]++|\\[\\nrt]|\{\{|\}\}|\{[^{}\n]*+\})++"
_RECORDS = re.compile(rf"(?:(?:name \S++|(?:message|text) {_TEMPLATE})?\n)*+")
_NOT_FIXED = re.compile(r"\\[nrt]|\{[^{}\n]*\}")
_NOT_IN_A_SLOT = re.compile(r"[{}\\\s]+")


def template(fixed: Sequence[str], slots: Sequence[str]) -> str:
    """The line for a message. Each slot stands between two fixed texts, which may be empty."""
    filled = [f"{{{_NOT_IN_A_SLOT.sub(' ', slot).strip()}}}" for slot in slots]
    return "".join(text.translate(_ESCAPED) + slot for text, slot in zip(fixed, [*filled, ""], strict=True))


def parts(line: str) -> tuple[list[str], list[str]]:
    """The fixed texts and the slots of a message."""
    first, *rest = _SYNTAX.split(line)
    fixed, slots = [first], []
    for syntax, text in zip(rest[::2], rest[1::2], strict=True):
        if syntax in _MEANINGS:
            fixed[-1] += _MEANINGS[syntax] + text
        else:
            slots.append(syntax[1:-1])
            fixed.append(text)
    return fixed, slots


def fixed_text(lines: Sequence[str], gap: str) -> str:
    """These messages, one to a line, with `gap` in place of each slot and of each escaped line end."""
    return _NOT_FIXED.sub(gap, "\n".join(lines))


@dataclass(frozen=True)
class Vocabulary:
    messages: frozenset[str] = frozenset()  # what the program logs, raises or returns as an error
    texts: frozenset[str] = frozenset()  # its other phrases, which may be data that it holds about people
    names: frozenset[str] = frozenset()  # of classes, functions, constants, files, keys and the parts of routes

    def as_text(self) -> str:
        groups = {"message": self.messages, "name": self.names, "text": self.texts}
        records = (f"{kind} {line}" for kind, lines in groups.items() for line in sorted(lines))
        return "\n".join([f"{_HEADER}{FORMAT}", *records, _END, ""])

    @cached_property
    def digest(self) -> bytes:
        return hashlib.sha256(self.as_text().encode(errors="surrogatepass")).digest()


def parse(text: str, source: str) -> Vocabulary:
    """`source` names the file in errors."""
    # Editors add spaces at the ends of lines, and some take accents apart.
    header, _, body = "\n".join(map(str.rstrip, unicodedata.normalize("NFC", text).split("\n"))).partition("\n")
    again = "Write it again with `logcloak learn`."
    if not header.startswith(_HEADER):
        raise ConfigError(f"{source} is not a vocabulary: it does not start with '{_HEADER}{FORMAT}'. {again}")
    if header.removeprefix(_HEADER).strip() != str(FORMAT):
        raise ConfigError(f"{source} has a format that this release does not know. Upgrade logcloak, or learn anew.")
    body, line_end, last = body.rstrip().rpartition("\n")
    if last != _END:
        raise ConfigError(f"The vocabulary {source} is cut short: its last line is not '{_END}'. {again}")
    body += line_end
    if (good := _RECORDS.match(body)) and good.end() < len(body):
        number = body.count("\n", 0, good.end()) + 2
        raise ConfigError(f"Line {number} of the vocabulary {source} is no message, text or name. {again}")
    return Vocabulary(*(frozenset(re.findall(rf"(?m)^{kind} (.+)", body)) for kind in ("message", "text", "name")))
