"""The envelopes in which Docker and CRI runtimes write a program's output, in several parts if a line is long."""

import re

import msgspec

# No line is a part without one of these.
STREAM_NAMES = ("stdout", "stderr")
DOCKER_PART_BYTES = 16 * 1024
# A character has up to four bytes.
SHORTEST_FULL_PART = DOCKER_PART_BYTES // 4

_CRI = re.compile(r"(\d{4}-\d\d-\d\dT[\d:.]{8,18}(?:Z|[+-]\d\d:\d\d)) (stdout|stderr) ([PF])(?::\S*)?(?: |$)")
# Docker's own order of keys. Shippers write like objects in other orders, and strip the line feed from whole lines.
_DOCKER_START = re.compile(r'\{"log": ?"')
_DOCKER_END = re.compile(r'", ?"stream": ?"(stdout|stderr)"(?:, ?"attrs": ?\{.*\})?(?:, ?"time": ?"([^"]*)")?\}\s*$')
_STRING = re.compile(r'(?:[^"\\]++|\\.)*+')


class Part(msgspec.Struct, gc=False):
    stream: str
    time: str
    start: int  # where the program's own text stands in the line
    end: int
    is_last: bool
    is_escaped: bool  # the text is the inside of a JSON string


def part_of(line: str) -> Part | None:
    if start := _DOCKER_START.match(line):
        if not (end := _DOCKER_END.search(line, start.end())):
            return None
        close = end.start()
        is_last = line.endswith("\\n", 0, close)
        if not is_last or line[close - 3] == "\\":
            if not _STRING.fullmatch(line, start.end(), close):
                return None
            # After an odd number of backslashes, the last is itself escaped.
            is_last = is_last and _STRING.fullmatch(line, start.end(), close - 2) is not None
        return Part(end[1], end[2] or "", start.end(), close, is_last, True)
    if found := _CRI.match(line):
        return Part(found[2], found[1], found.end(), len(line), found[3] == "F", False)
    return None


def bare_part(line: str) -> Part | None:
    """A shipper may take Docker's parts out of their envelopes. All but the last still have the same size."""
    is_full = len(line.encode(errors="replace")) == DOCKER_PART_BYTES
    return Part("", "", 0, len(line), False, False) if is_full else None


def is_earlier(part: Part, other: Part) -> bool:
    return bool(part.time) and _sortable(part.time) < _sortable(other.time)


def _sortable(time: str) -> tuple[str, str]:
    """Go drops the zeros at the end of a fraction. The zone is left out: it is one host's."""
    return time[:19], re.split("[Z+-]", time[19:])[0].rstrip("0").lstrip(".")
