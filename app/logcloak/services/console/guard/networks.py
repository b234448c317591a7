"""Sets of addresses, and the list files that they are read from."""

import re
import socket
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from ipaddress import ip_network
from pathlib import Path

from logcloak.base.errors import ConfigError
from logcloak.events.seal import parse_address
from logcloak.services.console.admission.caller import Address
from logcloak.storage.textfiles import read_text

# The first and the last address, as `number_of` gives them.
Span = tuple[int, int]

_IPV6 = 1 << 128
_PLAIN = re.compile(r"([0-9.]{7,15})(?:/([12]?[0-9]|3[0-2])|:[0-9]{1,5})?")
_HEADING = re.compile(r"[^.:]*")
_COMMENT = re.compile(r"#.*|^\s*;.*|(?<!:)//.*")
_RANGE_DASH = re.compile(r"\s*[-–]\s*")
_SEPARATORS = re.compile(r"""[\s,;|"'{}]+""")
_PADDING = re.compile(r"\b0+(?=\d+\b)")
_WITH_PORT = re.compile(r"(?:\w+://)?(?:[^@]*@)?(?:\[(?P<six>[^]]+)]|(?P<four>[\d.]+))(?::\d+)?/?")
# The other lines of Tor's own `exit-addresses`.
_NO_ADDRESS = re.compile(r"ExitNode |Published |LastStatus |\W*$")


def number_of(address: Address) -> int:
    """Maps IPv4 and IPv6 addresses to integers, in ranges that do not overlap."""
    return int(address) + (_IPV6 if address.version == 6 else 0)


def span_of(network: str) -> Span:
    parsed = ip_network(network, strict=False)
    first, last = parsed.network_address, parsed.broadcast_address
    # Callers' IPv4-mapped addresses are IPv4 by the time they get here.
    if parsed.version == 6 and parsed.prefixlen >= 96:
        first, last = parse_address(str(first)), parse_address(str(last))
    return number_of(first), number_of(last)


class Networks:
    def __init__(self, spans: Iterable[Span] = ()) -> None:
        self._firsts: list[int] = []
        self._lasts: list[int] = []
        self.entries = 0
        for first, last in sorted(spans):
            self.entries += 1
            if self._lasts and first <= self._lasts[-1] + 1:
                self._lasts[-1] = max(self._lasts[-1], last)
            else:
                self._firsts.append(first)
                self._lasts.append(last)

    def __bool__(self) -> bool:
        return self.entries > 0

    def __contains__(self, address: Address) -> bool:
        number = number_of(address)
        index = bisect_right(self._firsts, number)
        return index > 0 and number <= self._lasts[index - 1]


def networks_of(texts: Iterable[str]) -> Networks:
    return Networks(map(span_of, texts))


def read_list(path: Path) -> tuple[Networks, str | None]:
    """Every address, network and range in the file, and a warning if some lines hold none."""
    spans: list[Span] = []
    unread = []
    # UTF-16 with no byte order mark reads as text with a NUL after each letter.
    lines = read_text(path).replace("\0", "").splitlines()
    if not any(map(str.strip, lines)):
        # This is what a failed download leaves.
        return Networks(), f"{path} is empty. If the list has no entries, put a comment in it."
    for number, text in enumerate(lines, 1):
        if plain := _plain_span(text):
            spans.append(plain)
            continue
        line = _COMMENT.sub("", text.replace("\ufeff", ""))
        if found := list(_spans_in(line)):
            spans += found
        elif not _NO_ADDRESS.match(line):
            unread.append(number)
    if unread and not spans:
        raise ConfigError(f"{path} holds no address. It takes plain text, with an address or a network on each line.")
    # The first line of a table names its columns.
    unread = [number for number in unread if number > 1 or not _HEADING.fullmatch(lines[0])]
    warning = f"{path}: lines with no address were skipped: {len(unread)}, from line {unread[0]}." if unread else None
    return Networks(spans), warning


def _plain_span(line: str) -> Span | None:
    """Nearly every line of a long list is of this form, and `ipaddress` takes ten times as long over it."""
    if (parts := _PLAIN.fullmatch(line)) is None:
        return None
    try:
        number = int.from_bytes(socket.inet_pton(socket.AF_INET, parts[1]))
    except OSError:
        return None
    hosts = (1 << 32 - int(parts[2] or 32)) - 1
    return number & ~hosts, number | hosts


def _spans_in(line: str) -> Iterator[Span]:
    for word in _SEPARATORS.split(_RANGE_DASH.sub("-", line) if "-" in line or "–" in line else line):
        ends = [_span(part) for part in word.split("-")]
        if len(ends) == 2 and ends[0] and ends[1] and (ends[0][0] < _IPV6) == (ends[1][0] < _IPV6):
            yield min(ends[0][0], ends[1][0]), max(ends[0][1], ends[1][1])
        # "192.0.2.1 - a note" names one address, but "192.0.2.1-20" is a range that we would read wrongly.
        elif ends[0] and not word.partition("-")[2].isdigit():
            yield ends[0]


def _span(word: str) -> Span | None:
    if "." not in word and ":" not in word:
        return None
    if parts := _WITH_PORT.fullmatch(word):
        word = parts["six"] or parts["four"]
    try:
        return span_of(_PADDING.sub("", word))
    except ValueError:
        return None
