"""The same two entries in each wrapper that logcloak opens."""

import csv
import io
import json

NOON = 1772366400 * 10**9
_ENTRIES = [
    (2, 'login failed, "try" 3', {"app": "auth", "user_id": "5521", "last_name": "Brook"}),
    (1, "cart saved", {"app": "cart", "user_id": "6610", "last_name": "Stone"}),
]


def _iso(second):
    return f"2026-03-01T12:00:0{second}Z"


def _nanos(second):
    return str(NOON + second * 10**9)


def _table(header, delimiter, time=_iso):
    text = io.StringIO()
    rows = ([time(second), line, *labels.values()] for second, line, labels in _ENTRIES)
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows([[*header, *_ENTRIES[0][2]], *rows])
    return text.getvalue()


def _logcli(second, line, labels):
    pairs = ", ".join(f'{name}="{value}"' for name, value in labels.items())
    return f"{_iso(second)} {{{pairs}}}   {line}\n"


def _resource(second, line, labels):
    record = {
        "timeUnixNano": _nanos(second),
        "body": {"stringValue": line},
        "attributes": [
            {"key": "user.id", "value": {"intValue": labels["user_id"]}},
            {"key": "last", "value": {"kvlistValue": {"values": [_attribute("name", labels["last_name"])]}}},
        ],
    }
    return {"resource": {"attributes": [_attribute("app", labels["app"])]}, "scopeLogs": [{"logRecords": [record]}]}


def _attribute(key, text):
    return {"key": key, "value": {"stringValue": text}}


_DOCUMENTS = {
    "grafana json": [{"line": line, "timestamp": _nanos(s), "date": _iso(s), "fields": f} for s, line, f in _ENTRIES],
    "reply": {
        "status": "success",
        "data": {
            "resultType": "streams",
            "result": [{"stream": labels, "values": [[_nanos(s), line]]} for s, line, labels in _ENTRIES],
            "stats": {"summary": {"totalBytesProcessed": 48151623}},
        },
    },
    "otlp": {"resourceLogs": [_resource(*entry) for entry in _ENTRIES]},
}
WRAPPERS = {
    "csv": _table(["timestamp", "message"], ","),
    "csv with semicolons": _table(["ts", "msg"], ";", _nanos),
    "tsv": _table(["@timestamp", "Message"], "\t"),
    "grafana csv": _table(["Time", "Line"], ",", lambda second: f"2026-03-01 12:00:0{second}"),
    "logcli": "".join(_logcli(*entry) for entry in _ENTRIES),
    "logcli jsonl": "".join(
        json.dumps({"labels": labels, "line": line, "timestamp": _iso(s)}) + "\n" for s, line, labels in _ENTRIES
    ),
    **{name: json.dumps(document, separators=(",", ":")) for name, document in _DOCUMENTS.items()},
    **{f"{name}, indented": json.dumps(document, indent=2, sort_keys=True) for name, document in _DOCUMENTS.items()},
}
