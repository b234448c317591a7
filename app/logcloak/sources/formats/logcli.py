"""logcli's default output: a time, the labels that not all streams share, and the line."""

import json
import re
from contextlib import suppress

from logcloak.sources.formats.pieces import Piece, Row, Slot, as_json, fields, stamp_of, whole
from logcloak.sources.stamps import starts_with_stamp

_LABEL = re.compile(r'([\w.]++)=("(?:[^"\\]++|\\.)*+")')
_COLOUR = r"(?:\x1b\[[\d;]*m)*+"
_ENTRY = re.compile(
    rf"{_COLOUR}(?P<time>\d{{4}}-\d\d-\d\dT[\d:.]++(?:Z|[+-][\d:]{{5}})){_COLOUR} {_COLOUR}"
    rf"\{{(?P<labels>(?:{_LABEL.pattern}(?:, )?)*+)\}}(?: *+\x1b\[[\d;]*m)?(?: ++|$)"
)
_REMARK = re.compile(r"[\d/]{10} [\d:]{8} (?:https?://\S+/loki/api/|Common labels: |Ignoring labels key: |Print only )")


def is_remark(line: str) -> bool:
    """What logcli writes to standard error, which is often saved along."""
    return _REMARK.match(line) is not None


def is_entry(line: str) -> bool:
    return _ENTRY.match(line) is not None


def piece(line: str, before: Piece | None) -> Piece:
    found = _ENTRY.match(line)
    if found is None or (stamp := stamp_of(found["time"])) is None:
        # A further line of the entry before. Its labels are spelled there.
        labels = {name: Slot(slot.value, 0, 0) for name, slot in before.rows[0].labels.items()} if before else {}
        # A plain log can look like logcli's in one line, as when its logger prints an empty context as `{}`.
        is_further = before and not starts_with_stamp(line)
        return Piece(line + "\n", [Row("" if is_further else line, Slot(line, 0, len(line)), labels)], _spell)
    pairs = list(_LABEL.finditer(line, *found.span("labels")))
    labels = fields((pair[1], Slot(_unquoted(pair[2]), *pair.span(2))) for pair in pairs)
    row = Row(stamp, Slot(line[found.end() :], found.end(), len(line)), labels)
    return Piece(line + "\n", [row], _spell, [Slot(pair[1], *pair.span(1)) for pair in pairs])


def _spell(value: str, text: str, slot: Slot) -> str:
    is_label = text.endswith("=", 0, slot.start)
    return as_json(value, text, slot) if is_label else value


def _unquoted(text: str) -> str:
    """Go's escapes are JSON's, but for a few that are left as they are."""
    with suppress(ValueError):
        return whole(json.loads(text, strict=False))
    return text[1:-1]
