"""The shapes of the JSON wrappers: Grafana's download, logcli's jsonl, a reply from Loki, and OTLP."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from logcloak.sources.formats.jsontext import JsonText, Node
from logcloak.sources.formats.pieces import Piece, Row, Slot, as_json, fields, stamp_of

_STRING = r'"(?:[^"\\]++|\\.)*+"'
_FLAT = rf'(?:[^"{{}}]++|{_STRING})*+'
_MEMBER = (
    rf'\s*"(?:line|timestamp|date|fields|labels)"\s*:\s*(?:{_STRING}|\d++|\{{(?:{_FLAT}\{{{_FLAT}\}})*+{_FLAT}\}})\s*'
)
_BEFORE = rf"(?:{_MEMBER},)*?\s*"
_RECORD = rf'\{{(?={_BEFORE}"line"\s*:\s*")(?={_BEFORE}"timestamp"\s*:\s*"?\d)(?:{_MEMBER},?)++\}}'
_STATUS = r'(?:"status"\s*:\s*"success"\s*,\s*|"(?:warnings|encodingFlags)"\s*:\s*\[[^\]]*+\]\s*,\s*)*+'
_RESULT = r'(?:"resultType"\s*:\s*"streams"|"result"\s*:\s*\[\s*\{\s*"(?:stream"|values"\s*:\s*\[\s*\[\s*"))'

# Keys that need no scrubbing.
_SYNTAX = frozenset(
    (
        *(
            "line",
            "timestamp",
            "date",
            "fields",
            "labels",
            "status",
            "data",
            "resultType",
            "result",
            "stream",
            "values",
        ),
        *("stats", "encodingFlags", "structuredMetadata", "parsed", "resourceLogs", "resource", "scopeLogs", "scope"),
        *("logRecords", "attributes", "key", "value", "body", "timeUnixNano", "observedTimeUnixNano", "traceId"),
        *("spanId", "severityText", "severityNumber", "flags", "schemaUrl", "droppedAttributesCount", "eventName"),
        *("stringValue", "intValue", "doubleValue", "boolValue", "bytesValue", "arrayValue", "kvlistValue", "name"),
        *(
            "version",
            "string_value",
            "int_value",
            "double_value",
            "bool_value",
            "bytes_value",
            "resource_logs",
            "scope_logs",
            "log_records",
            "time_unix_nano",
            "observed_time_unix_nano",
        ),
    )
)
# As Loki names them.
_OTLP_FIELDS = {
    "severityText": "severity_text",
    "severityNumber": "severity_number",
    "traceId": "trace_id",
    "spanId": "span_id",
    "eventName": "event_name",
}
# A token fits none of these, so a value that is replaced becomes a string.
_TYPED = ("intValue", "doubleValue", "boolValue", "bytesValue")
_TYPED_KEY = re.compile(r'"\w+"(\s*:\s*)')
_NUMBER = re.compile(r"[\d.eE+-]+")
_Pairs = Iterator[tuple[str, Slot]]


class Shape(NamedTuple):
    name: str
    opening: re.Pattern[str]
    # The keys that lead to the list of items. None if the document is one item.
    path: tuple[str, ...] | None
    rows: Callable[[JsonText, Node], list[Row]]


def shape_of(head: str) -> Shape | None:
    return next((shape for shape in _SHAPES if shape.opening.match(head)), None)


def pieces(text: JsonText, shape: Shape) -> Iterator[Piece]:
    """Of one document."""
    if shape.path is None:
        yield text.cut(shape.rows(text, text.value()), _SYNTAX, _spell)
    else:
        yield from _along(text, shape, shape.path)
        yield text.cut([], _SYNTAX, _spell)


def _along(text: JsonText, shape: Shape, path: tuple[str, ...]) -> Iterator[Piece]:
    if not path:
        for _ in text.items():
            yield text.cut(shape.rows(text, text.value()), _SYNTAX, _spell)
        return
    for key in text.members():
        if _camel(key) == path[0] and text.peek() == ("{" if path[1:] else "["):
            yield from _along(text, shape, path[1:])
            continue
        for _, slot in _flat(key, text.value(key)):
            if (key == "stats" and _NUMBER.fullmatch(slot.value)) or slot.value in ("success", "streams"):
                text.safe(slot)


def _spell(value: str, text: str, slot: Slot) -> str:
    key = _TYPED_KEY.match(text, slot.start, slot.end)
    return (f'"stringValue"{key[1]}' if key else "") + as_json(value, text, slot)


def _record(text: JsonText, node: Node) -> list[Row]:
    record = _object(node)
    labels = [pair for key in ("fields", "labels") for pair in _flat("", record.pop(key, None))]
    line, stamp = record.pop("line", None), _take_stamp(text, record, "timestamp", "date")
    named = fields(labels)
    metadata = fields(_flat("", record)) | {name: named.pop(name) for name in ("id", "tsNs") if name in named}
    return [_row(stamp, line, named, metadata)]


def _stream(text: JsonText, node: Node) -> list[Row]:
    stream = _object(node)
    labels = fields(_flat("", stream.get("stream")))
    rows = []
    for value in _list(stream.get("values")):
        time, line, more = [*_list(value), None, None, None][:3]
        extra = _object(more)
        # With the flag categorize-labels, they come in groups.
        groups = [extra.pop(key) for key in ("structuredMetadata", "parsed") if isinstance(extra.get(key), dict)]
        metadata = fields(pair for group in (*groups, extra) for pair in _flat("", group))
        rows.append(_row(_take_stamp(text, {"time": time}, "time"), line, labels, metadata))
    return rows


def _resource(text: JsonText, node: Node) -> list[Row]:
    group = _otlp(node)
    labels = fields(_attributes(text, "", _otlp(group.get("resource")).get("attributes")))
    rows = []
    for scoped in map(_otlp, _list(group.get("scopeLogs"))):
        scope = _otlp(scoped.get("scope"))
        shared = [*_attributes(text, "", scope.pop("attributes", None))]
        shared += (pair for key in ("name", "version") for pair in _flat(f"scope_{key}", scope.get(key)))
        for record in map(_otlp, _list(scoped.get("logRecords"))):
            stamp = _take_stamp(text, record, "timeUnixNano", "observedTimeUnixNano")
            pairs = [*_attributes(text, "", record.get("attributes"))]
            pairs += (pair for key, name in _OTLP_FIELDS.items() for pair in _flat(name, record.get(key)))
            body = _otlp(record.get("body"))
            line = value if isinstance(value := body.get("stringValue"), Slot) else None
            pairs += () if line else _any_value(text, "", body)
            rows.append(Row(stamp, line, labels, fields([*pairs, *shared])))
    # A resource with no records still has attributes to hide.
    return rows or [Row(None, None, labels)]


def _attributes(text: JsonText, parent: str, node: Node) -> _Pairs:
    for pair in map(_object, _list(node)):
        if isinstance(key := pair.get("key"), Slot):
            text.as_name(key)
            yield from _any_value(text, _joined(parent, key.value), pair.get("value"))


def _any_value(text: JsonText, name: str, node: Node) -> _Pairs:
    for kind, value in _otlp(node).items():
        if kind == "kvlistValue":
            yield from _attributes(text, name, _object(value).get("values"))
        elif kind == "arrayValue":
            for item in _list(_object(value).get("values")):
                yield from _any_value(text, name, item)
        elif isinstance(value, Slot):
            yield name or "body", text.with_key(value) if kind in _TYPED else value


def _row(stamp: str, line: Node, labels: dict[str, Slot], metadata: dict[str, Slot]) -> Row:
    if isinstance(line, Slot):
        return Row(stamp, line, labels, metadata)
    return Row(stamp, None, labels, fields([*metadata.items(), *_flat("", line)]))


def _take_stamp(text: JsonText, record: dict[str, Node], *keys: str) -> str:
    stamps = []
    for key in keys:
        if isinstance(slot := record.get(key), Slot) and (stamp := stamp_of(slot.value)):
            text.safe(record.pop(key))
            stamps.append(stamp)
    return stamps[0] if stamps else ""


def _flat(name: str, node: Node) -> _Pairs:
    if isinstance(node, Slot):
        yield name, node
    elif isinstance(node, dict):
        for key, value in node.items():
            yield from _flat(_joined(name, key), value)
    else:
        for item in node or ():
            yield from _flat(name, item)


def _joined(parent: str, name: str) -> str:
    return f"{parent}_{name}" if parent else name


def _object(node: Node) -> dict[str, Node]:
    return node if isinstance(node, dict) else {}


def _otlp(node: Node) -> dict[str, Node]:
    """Some exporters keep the names of the protobuf."""
    return {_camel(key): value for key, value in _object(node).items()}


def _camel(key: str) -> str:
    first, *rest = key.split("_")
    return first + "".join(map(str.capitalize, rest)) if rest else key


def _list(node: Node) -> list[Node]:
    return node if isinstance(node, list) else []


_SHAPES = (
    # Grafana always starts with the line, which can be longer than what is looked at.
    Shape("Grafana's JSON", re.compile(rf'\s*\[\s*(?:{_RECORD}|\{{"line":"(?:[^"\\]|\\.){{60000}})'), (), _record),
    Shape("logcli's JSON", re.compile(rf"\s*{_RECORD}"), None, _record),
    Shape(
        "a reply from Loki",
        re.compile(rf'\s*\{{\s*{_STATUS}"data"\s*:\s*\{{\s*{_STATUS}{_RESULT}'),
        ("data", "result"),
        _stream,
    ),
    Shape("OTLP JSON", re.compile(r'\s*\{\s*"resource(?:L|_l)ogs"\s*:\s*\['), ("resourceLogs",), _resource),
)
