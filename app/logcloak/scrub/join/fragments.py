"""What cannot be judged in a record whose start or end is missing.

Without its start, any text may be the value of a key that is not there. Without its end, the last value may be cut
short, so that no rule knows it or it gets another person's token.
"""

import json
import re
from itertools import accumulate

# How a line starts: with a JSON object, a time, a level, or logfmt's first key.
_LINE_START = re.compile(
    r'\{\s*"|\[?(?:\d{4}[-/]\d\d[-/]\d\d[T ]\d\d:|(?:TRACE|DEBUG|INFO|WARN|WARNING|ERROR|FATAL)\b)'
    r"|[IWEF]\d{4} \d\d:|(?:ts?|time|timestamp|level|lvl)="
)
_UNIT = re.compile(r"\\u[0-9a-fA-F]{4}|\\?.", re.DOTALL)
_MEANINGS = {'\\"': '"', "\\\\": "\\", "\\n": "\n", "\\r": "\r", "\\t": "\t"}
_TOKEN = re.compile(r'"(?:[^"\\]++|\\.?)*+(")?|[{}\[\],:]|[^\s"{}\[\],:]+', re.DOTALL)
_NEXT_MEMBER = re.compile(r',\s*"[^"\\]{1,128}"\s*:')
_ENDS_AN_OBJECT = ("}", "}\\n", "}\\r\\n")
# A card, a phone number, a name or an address has spaces in it.
_LONGEST_SPACED_VALUE = 48


class Fragment:
    """A program's text, with one character for each escape of Docker's."""

    def __init__(self, raw: str, *, is_escaped: bool) -> None:
        self._text = raw
        self._offsets: range | list[int] = range(len(raw) + 1)
        if is_escaped and "\\" in raw:
            units = _UNIT.findall(raw)
            self._text = "".join(unit if len(unit) == 1 else _MEANINGS.get(unit, "_") for unit in units)
            self._offsets = list(accumulate(map(len, units), initial=0))

    def is_object(self) -> bool:
        return self._text.startswith("{") and _is_json(self._text)

    def starts_a_line(self) -> bool:
        if not _LINE_START.match(self._text):
            return False
        # An object that closes before a comma or a bracket was a value in a larger one.
        return not (self._text.startswith("{") and _closes_early(self._text))

    def ends_an_object(self) -> bool:
        """Is it the end of a JSON object that began in an earlier part?"""
        text = self._text
        if text.startswith("{"):
            return _closes_early(text)
        return not _LINE_START.match(text) and not _is_json(text[max(text.find("{"), 0) :])

    def safe_start(self) -> int:
        """For the end of an object: the comma from which on there are only whole members of the outermost one."""
        text = self._text.rstrip()
        start = found.start() if (found := _NEXT_MEMBER.search(text)) else None
        depth = 0
        for token in _TOKEN.finditer(text, start or 0, len(text) - 1):
            depth += (token[0] in ("{", "[")) - (token[0] in ("}", "]"))
            if depth < 0:
                start, depth = token.end(), 0
        is_safe = start is not None and text[start] == "," and _is_json("{" + text[start + 1 :])
        return self._offsets[start if start is not None and is_safe else len(text)]

    def safe_end(self) -> int:
        """For the start of a line: where the value starts that the missing part may go on with."""
        text, start = self._text, 0
        if text.startswith("{"):
            *_, last = _TOKEN.finditer(text)
            if last[1] or last[0] in "{}[],:":
                return self._offsets[-1]
            start = last.start() + last[0].startswith('"')
        reach = max(start, len(text) - _LONGEST_SPACED_VALUE)
        return self._offsets[max(start, text.rfind(" ", start, reach) + 1)]


def may_end_an_object(line: str, start: int, end: int) -> bool:
    """A quick test, which nearly every whole line fails."""
    return (
        line.endswith(_ENDS_AN_OBJECT, start, end)
        and line.count("}", start, end) > line.count("{", start, end)
        and line.find('"', start, end) >= 0
    )


def _closes_early(text: str) -> bool:
    depth = 0
    for token in _TOKEN.finditer(text):
        depth += (token[0] in ("{", "[")) - (token[0] in ("}", "]"))
        if not depth:
            return text[token.end() :].lstrip().startswith((",", "}", "]"))
    return False


def _is_json(text: str) -> bool:
    try:
        json.loads(text, strict=False)
    except (ValueError, RecursionError):
        return False
    return True
