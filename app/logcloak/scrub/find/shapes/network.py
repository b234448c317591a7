"""IP addresses and MAC addresses in their usual spellings. The rarer ones are in data/shapes.toml."""

import ipaddress
import re
from collections.abc import Callable
from functools import lru_cache

from logcloak.scrub.finding import Finding
from logcloak.scrub.layer import Layer
from logcloak.scrub.lookbehind import Behind
from logcloak.scrub.resolve.exceptions import is_dropped
from logcloak.scrub.rules import Rule

_IP, _MAC_ADDRESS = Rule("shape.ip", "IP"), Rule("shape.mac", "MAC")
_FOUR_NUMBERS = re.compile(rb"\d{1,3}\.\d{1,3}\.\d{1,3}\.\d{1,3}")
_FOUR_NUMBERS_BEFORE = Behind(_FOUR_NUMBERS.pattern)
# A longer run of numbers is an OID or a version, unless it ends a label such as `host7.`.
_LONGER_RUN = Behind(rb"(?<!%\w)\d|(?<![A-Za-z]\d{0,9})\d\.")
_OID = (b"1.3.6.", b"2.5.", b"1.2.840.")
_DELIMITERS = r""" \n\t"'\[\](),;=:|<>#"""
_QUAD = r"0{1,3}\.0{1,3}\.0{1,3}\.0{1,3}"
# Most lines of an access log have one, so it is skipped before the exceptions are checked.
_BROWSER = Behind(rb"(?:Chrome|Edg|Firefox|OPR)/[\d.]{7,15}[^\d]").reversed.match
_IPV6_START = re.compile(rb"(?i)[23][0-9a-f]{3}:|f[c-f][0-9a-f]{2}:|::ffff:|64:ff9b")
_SHORT_GLOBAL = re.compile(rb"2[0-9a-f]{3}:[0-9a-f]{1,4}::[0-9a-f]{1,4}")
_LONGEST_IPV6 = 128  # with room for a label or a port
_COLONS_BEFORE = Behind(rb"[0-9A-Fa-f:]*+")
_COLONS = re.compile(rb"[0-9A-Fa-f:]*+(?:(?:\.\d{1,3}){3})?")
# BSD's tools leave out leading zeros.
_MAC = re.compile(rb"(?:[0-9A-Fa-f]{2}:){5}[0-9A-Fa-f]{2}|(?=[\d:]*[a-f])(?=.*\w\w)(?:[0-9a-f]{1,2}:){5}[0-9a-f]{1,2}")


def _is_word(byte: bytes) -> bool:
    return byte.isalnum() or byte == b"_"


def add_plain_addresses(layer: Layer, found: list[Finding]) -> None:
    """A fast path for IPv4 addresses between plain delimiters, which are by far the most common finding."""
    layer.findings += [one for one in found if one.start not in layer.versions] if layer.versions else found


def _on_version(layer: Layer, position: int) -> None:
    """The cue ends one digit into the last of four numbers."""
    quad = _FOUR_NUMBERS.match(layer.data, _FOUR_NUMBERS_BEFORE.start(layer, position))
    if quad and is_dropped(layer, _IP, *quad.span()):
        layer.versions.add(quad.start())


def _on_ipv4(layer: Layer, position: int) -> None:
    """The cue ends one byte after four numbers that touch other text."""
    if _BROWSER(layer.backwards, layer.size - position):
        return
    data, end = layer.data, position - 1
    start = _FOUR_NUMBERS_BEFORE.start(layer, end)
    if not start or _LONGER_RUN.matches(layer, start):
        return
    # tcpdump writes the port as a fifth number.
    fifth = re.match(rb"\.(?=\d)(\d{2,5}(?![\w-]|\.\d))?", data[end : end + 8])
    if fifth and (not fifth[1] or data.startswith(_OID, start)):
        return
    if data[end : end + 13].lower() == b".in-addr.arpa":
        layer.add(_IP, start, end, b".".join(data[start:end].split(b".")[::-1]))
    elif not is_dropped(layer, _IP, start, end):
        layer.add(_IP, start, end)


@lru_cache(maxsize=4096)
def _is_ipv6(text: bytes) -> bool:
    try:
        ipaddress.IPv6Address(text.decode())
    except ValueError:
        return False
    return True


def _on_colons(layer: Layer, position: int) -> None:
    """A run of hex digits and colons: an IPv6 address, a MAC, a fingerprint, a time, or `a::b`."""
    data = layer.data
    if position <= layer.colons_end:
        return
    run = _COLONS.match(data, _COLONS_BEFORE.start(layer, position), layer.end)
    if not run:
        return
    start, end = run.span()
    layer.colons_end = end
    # Letters of the word before or after can be hex digits too, as in `addr:2001:db8::1`.
    if _is_word(data[start - 1 : start]) and not (data[start - 1] == ord("_") and _MAC.fullmatch(run[0])):
        start = data.find(b":", start, end) + 1
    if data[end : end + 1].isalnum() and b"." not in run[0]:
        end = data.rfind(b":", start, end)
    if data.startswith(b":", start) and not data.startswith(b"::", start):
        start += 1
    if data[end - 1] == ord(":") and (data[end - 2] != ord(":") or data[end - 3] == ord(":")):
        end -= 1
    if start == 0 or end <= start:
        return
    text = data[start:end]
    if b"." in text:
        return  # The IPv4 address at its end is the value.
    if _MAC.fullmatch(text):
        layer.add(_MAC_ADDRESS, start, end)
    elif len(text) == 20 and text.startswith(b"01:") and _MAC.fullmatch(text, 3):
        # DHCP's id of a client.
        layer.add(_MAC_ADDRESS, start, end, text[3:])
    elif len(text) == 41 and text.count(b":") == 13:
        # netfilter logs both ends and the frame type as one run.
        layer.add(_MAC_ADDRESS, start, start + 17)
        layer.add(_MAC_ADDRESS, start + 18, start + 35)
    else:
        _take_ipv6(layer, start, text, glued=run.span() != (start, end) and data[run.end() : run.end() + 1].isalnum())


def _take_ipv6(layer: Layer, start: int, text: bytes, *, glued: bool) -> None:
    groups = text.split(b":")
    if len(text) > _LONGEST_IPV6 or all(len(group) == 2 for group in groups):
        return  # a fingerprint
    if len(groups) < 5 and (glued or not _IPV6_START.match(text)):
        sure = len(groups) == 4 and not glued and max(map(len, groups)) == 4 and re.search(rb"\d", text)
        sure = sure or _SHORT_GLOBAL.fullmatch(text)
        sure = sure or (not glued and re.fullmatch(rb"(?=.*\d)\w{4}::\w{4}", text))
        if not sure:
            return
    # With no brackets around the address, a port or a label is one more group.
    label = text.find(b":") + 1
    for skip, candidate in ((0, text), (0, text.rpartition(b":")[0]), (label, text[label:])):
        if _is_ipv6(candidate):
            layer.add(_IP, start + skip, start + skip + len(candidate))
            return


CUES: dict[str, Callable[[Layer, int], None]] = {
    r"""(?i)(?:ver|versions?(?: number)?|firmware|clr|oid|build|release|section)["' :=(>_]{1,6}"""
    r"""\d{1,3}\.\d+\.\d+\.\d""": _on_version,
    r"(?:jar:\d?|Rails |[a-z] \(|[a-z]==|(?:\bacti(?:on|ve)[a-z]+|railties|rack) )"
    r"\d\.\d+\.\d+\.\d": _on_version,
    r"(?:rv:|Chrome |Edge |CEF: ?\d\|[^|\n]+\|[^|\n]+\|)\d{1,3}\.\d+\.\d+\.\d": _on_version,
}
_HEX = "[0-9A-Fa-f]"
HEX_CUES: dict[str, Callable[[Layer, int], None]] = {
    rf"{_HEX}{{4}}::|:{_HEX}{{1,4}}::|::{_HEX}{{1,4}}:|(?::{_HEX}{{1,4}}){{4}}:": _on_colons,
}
PLAIN_ADDRESS_CUE = f"[{_DELIMITERS}]{_QUAD}[{_DELIMITERS}]"
# In the outline of a text, 0 is any digit.
OUTLINE_CUES = {
    rf"(?:[^0{_DELIMITERS}]|0000)0{{0,3}}\.0{{1,3}}\.0{{1,3}}\.0{{1,3}}[^0]|{_QUAD}[^0{_DELIMITERS}]": _on_ipv4
}
