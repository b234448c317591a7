"""Cuts a query into tokens."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from logcloak.base.errors import BadRequestError
from logcloak.logql import quantities, strings
from logcloak.logql.operators import CONVERSIONS, RANGE_OPS, VECTOR_OPS

KEYWORDS = frozenset(
    {
        *("by", "without", "bool", "offset", "on", "ignoring", "group_left", "group_right", "or", "and", "unless"),
        *("json", "logfmt", "regexp", "pattern", "unpack", "line_format", "label_format"),
        *("decolorize", "drop", "keep", "unwrap"),
    }
)
# These are ordinary label names unless they are called.
FUNCTIONS = RANGE_OPS | VECTOR_OPS | CONVERSIONS | {"vector", "label_replace", "ip"}

_TOKEN = re.compile(
    rf"""(?P<space>[ \t\r\n]+|(?:\#|//)[^\n]*|/\*[\s\S]*?\*/)
    |(?P<string>{strings.LITERAL})
    |(?P<number>(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)(?P<unit>[\w.]*)
    |(?P<name>[^\W\d]\w*)
    |(?P<range>\[[^\]]*\])
    |(?P<symbol>--strict|--keep-empty|[=!|][=~]|[!|]>|[<>]=|[-+*/%^<>=|,(){{}}])""",
    re.VERBOSE,
)
_CALL = re.compile(r"\s*+(?:(?:by|without)\s*+)?\(", re.IGNORECASE)
_SIZE_UNIT = re.compile(r"[kKMGTP]i?B?|B")
_STRAY = {
    '"': "this string does not end. Close it with a double quote on the same line",
    "`": "this string does not end. Close it with a backtick",
    "'": "single quotes make no string. Use double quotes or backticks",
    "[": "this range does not end. Write it like [5m]",
    ".": "a label name has no dot. `json` joins nested names with _, as in req_method",
}
_UNITS = (
    ("duration", quantities.parse_range),
    ("duration", quantities.parse_duration),
    ("bytes", quantities.parse_bytes),
)


class Token(NamedTuple):
    """`kind` is name, function, string, number, duration, bytes, range or end, or the keyword or symbol itself."""

    kind: str
    text: str
    at: int
    amount: float = 0


def syntax_error(query: str, at: int, problem: str) -> BadRequestError:
    line, column = query.count("\n", 0, at) + 1, at - query.rfind("\n", 0, at)
    return BadRequestError(strings.as_text(f"parse error at line {line}, col {column}: {problem}."))


def _quantity(found: re.Match[str]) -> Token:
    text, at = found[0], found.start()
    if not found["unit"]:
        return Token("number", text, at, quantities.parse_number(text))
    for kind, parse in _UNITS:
        if kind == "duration" or _SIZE_UNIT.fullmatch(found["unit"]):
            with suppress(ValueError):
                return Token(kind, text, at, parse(text))
    raise ValueError("unknown unit. Write a duration like 1m30s, a size like 20KB or 1MiB, and text in double quotes")


def _token(found: re.Match[str]) -> Token:
    text, at = found[0], found.start()
    match found.lastgroup:
        case "string":
            value = strings.unquote(text)
            if not strings.is_text(value):
                raise ValueError("this string is not UTF-8. Write whole characters")
            return Token("string", value, at)
        case "unit":
            return _quantity(found)
        case "range":
            try:
                return Token("range", text, at, quantities.parse_range(text[1:-1]))
            except ValueError:
                raise ValueError("bad range. Use whole numbers of w, d, h, m, s or ms, as in [5m] or [1h30m]") from None
        case "name":
            word = text.lower()
            if word in KEYWORDS:
                return Token(word, text, at)
            called = word in FUNCTIONS and _CALL.match(found.string, found.end())
            return Token("function", word, at) if called else Token("name", text, at)
    return Token(text, text, at)


def tokenize(query: str) -> Iterator[Token]:
    at = 1 if query.startswith("\ufeff") else 0
    while at < len(query):
        found = _TOKEN.match(query, at)
        if found is None:
            raise syntax_error(query, at, _STRAY.get(query[at], f"unexpected {query[at]!r}. Put text in double quotes"))
        if found.lastgroup != "space":
            try:
                yield _token(found)
            except ValueError as error:
                raise syntax_error(query, at, str(error)) from None
        at = found.end()
    yield Token("end", "", at)
