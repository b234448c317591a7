"""The fields of a logfmt line."""

import re

from logcloak.logql.formats.names import label_name
from logcloak.logql.strings import as_text

_PLAIN = r'[^\x00-\x20="]'
_END = r"(?![^\x00-\x20])"
# A pair, or else a word that is not a pair. A quoted value that never closes takes the rest of the line with it.
_ITEM = re.compile(
    rf'([^\x00-\x20="\ufffd]++)(?:=({_PLAIN}*+){_END}|="((?:[^"\\]++|\\.)*+)"|{_END})'
    rf'|({_PLAIN}++="(?:[^"\\]++|\\.)*+\\?\Z|[^\x00-\x20]++)',
    re.DOTALL,
)
_ESCAPE = re.compile(r"(?:\\u[0-9a-fA-F]{4})+|\\.", re.DOTALL)
_ESCAPES = {"b": "\b", "f": "\f", "n": "\n", "r": "\r", "t": "\t"} | {char: char for char in "\"\\/'"}


def _unescape(found: re.Match[str]) -> str:
    if len(found[0]) == 2:
        return _ESCAPES[found[0][1]]
    return as_text(bytes.fromhex(found[0].replace("\\u", "")).decode("utf-16-be", "replace"))


def logfmt_fields(line: str, strict: bool = False) -> tuple[list[tuple[str, str]], str | None]:
    """Each pair under its label name, in order, and a fault if there is one. A key alone has the empty value.

    A word that is not a pair is skipped, or ends the reading when `strict`.
    """
    fields = []
    problem = None
    for key, plain, quoted, broken in _ITEM.findall(line):
        try:
            value = _ESCAPE.sub(_unescape, quoted) if "\\" in quoted else plain or quoted
        except KeyError:
            broken = key
        if not broken:
            fields.append((label_name(key), value))
            continue
        problem = f"the word after {len(fields)} pairs is not logfmt"
        if strict:
            break
    return fields, problem
