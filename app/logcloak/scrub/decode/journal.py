"""journald's JSON, which gives a field as an array of byte values if it has a colour code or is not UTF-8."""

import json
import re
from collections.abc import Iterator

from logcloak.base import marks
from logcloak.scrub.decode.escapes import to_text
from logcloak.scrub.explain import Replacement

CUES = ('"MESSAGE"', '"__REALTIME_TIMESTAMP"')
# The view of a raw line with one of these has text that the line does not, so no line filter may leave it out.
MESSAGE_ARRAYS = ('MESSAGE":[', 'MESSAGE": [', 'MESSAGE" : [')

_BYTES = re.compile(r"\[ ?(?:(?:25[0-5]|2[0-4][0-9]|1?[0-9]?[0-9])(?:, ?| ?(?=\])))++\]")
# A field that an entry has twice is a list of both values.
_STRING = r'"(?:[^"\\]++|\\.)*+"'
_ARRAY = re.compile(rf'"(?::|: | : )({_BYTES.pattern}|\[ ?(?:(?:{_BYTES.pattern}|{_STRING}|null)(?:, ?| ?(?=\])))++\])')
_ITEM = re.compile(rf"{_STRING}|({_BYTES.pattern})")
_NAME = re.compile(r'"([A-Z_][A-Z0-9_]*)$')
_LONGEST_NAME = 64


def as_text(line: str) -> list[Replacement]:
    """What to write for each array. The message becomes a string, which is then scrubbed, and any other a mark."""
    if not any(cue in line for cue in CUES):
        return []
    return [
        Replacement(start, end, "ENCODED", "decode.journal", True, json.dumps(text, ensure_ascii=False))
        for start, end, text in _arrays(line)
    ]


def _arrays(line: str) -> Iterator[tuple[int, int, str]]:
    for field in _ARRAY.finditer(line):
        if name := _NAME.search(line, max(field.start() - _LONGEST_NAME - 1, 0), field.start()):
            for item in _ITEM.finditer(line, *field.span(1)):
                if item[1]:
                    data = bytes(map(int, item[1][1:-1].replace(",", " ").split()))
                    yield *item.span(), to_text(data) if name[1] == "MESSAGE" else marks.ENCODED
