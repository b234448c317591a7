"""The fields of a JSON line, for `json` and `unpack`."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from logcloak.logql import limits
from logcloak.logql.formats.json_picker import leads_to, pick_members
from logcloak.logql.formats.json_scanner import MalformedError, elements, members, unescape, value_end
from logcloak.logql.formats.names import as_label, label_name
from logcloak.logql.formats.paths import Path

Fields = list[tuple[str, str]]
Wanted = frozenset[str] | None

_PACKED_LINE = "_entry"


def _refuse(_: str) -> None:
    raise MalformedError


# Objects come as tuples of pairs, because the first of two equal keys is the one that counts.
_decode: Callable[[str], tuple[Any, int]] = json.JSONDecoder(
    object_pairs_hook=tuple, parse_int=str, parse_float=str, parse_constant=_refuse, strict=False
).raw_decode


def _well_formed(line: str) -> tuple[tuple[str, Any], ...] | None:
    """The fast path, for the lines on which a strict decoder and Loki agree."""
    if not line.startswith("{") or "\ufffd" in line:
        return None
    if "\\u" in line and any(start in line for start in ("\\ud", "\\uD", "\\uf", "\\uF")):
        return None
    try:
        pairs: tuple[tuple[str, Any], ...] = _decode(line)[0]
    except (ValueError, RecursionError):
        return None
    return pairs


def _text(written: str) -> str:
    if written == "null":
        return ""
    if written[0] == "{":
        return written
    return as_label(unescape(written[1:-1] if written[0] == '"' else written) or "")


def _lenient(text: str) -> Iterator[tuple[str, Any]]:
    for key, written in members(text):
        yield key, _lenient(written) if written[0] == "{" else None if written[0] in "n[" else _text(written)


def _flatten(pairs: Iterable[tuple[str, Any]], prefix: str, depth: int, fields: Fields, wanted: Wanted) -> None:
    if depth > limits.JSON_DEPTH or len(prefix) > limits.JSON_PREFIX_LENGTH:
        raise MalformedError("objects are nested too deeply, or under too long a name")
    for key, value in pairs:
        name = label_name(key, prefix)
        kind = type(value)
        if kind is str:
            fields.append((name, value))
        elif kind is bool:
            fields.append((name, "true" if value else "false"))
        elif value is not None and kind is not list and (wanted is None or leads_to(name, wanted)):
            _flatten(value, name, depth + 1, fields, wanted)


def json_fields(line: str, wanted: Wanted = None) -> tuple[Fields, str | None]:
    """Each string, number and boolean under its label name, in order, and the fault that ended the reading.

    An object that can hold none of the `wanted` names is skipped.
    """
    fields: Fields = []
    try:
        _flatten(_well_formed(line) or _lenient(line), "", 0, fields, wanted)
    except MalformedError as error:
        return fields, str(error)
    return fields, None


def _children(written: str) -> Iterator[tuple[str | int, str]]:
    with suppress(MalformedError):
        yield from elements(written) if written.startswith("[") else members(written, checked=False)


def _find(written: str, paths: Sequence[tuple[int, Path]], depth: int) -> Iterator[tuple[int, str | None]]:
    steps: dict[str | int, list[tuple[int, Path]]] = {}
    for index, path in paths:
        if len(path) > depth:
            steps.setdefault(path[depth], []).append((index, path))
    if arrived := [index for index, path in paths if len(path) == depth]:
        value = None
        with suppress(MalformedError):
            value = _text(written[: value_end(written, 0)])
        yield from ((index, value) for index in arrived)
    if steps and depth < limits.JSON_DEPTH:
        picked = pick_members(written, steps)
        for step, child in _children(written) if picked is None else picked:
            if step in steps:
                yield from _find(child, steps.pop(step), depth + 1)
                if not steps:
                    return


def json_values(line: str, paths: Sequence[Path]) -> Iterator[tuple[int, str | None]]:
    """The index of each path that exists, and its value, or None if that is malformed. An object stays as written."""
    return _find(line, list(enumerate(paths)), 0)


def unpack(line: str) -> tuple[str | None, Fields]:
    """The packed line, if there is one, and the strings beside it. Raises MalformedError."""
    if not line.startswith("{"):
        raise MalformedError("the line is not a JSON object")
    packed = None
    fields = []
    for key, written in members(line):
        if written[0] == '"' and key != _PACKED_LINE:
            fields.append((label_name(key), _text(written)))
        elif written[0] == '"' and (packed := unescape(written[1:-1])) is None:
            raise MalformedError("the packed line has a bad escape")
    return packed, fields
