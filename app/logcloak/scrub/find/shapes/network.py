"""IP addresses, also inside host names, and MAC addresses."""

import ipaddress
import re
from collections.abc import Callable
from functools import lru_cache

from logcloak.scrub.finding import Finding
from logcloak.scrub.layer import Layer
from logcloak.scrub.rules import Rule

_IP, _MAC_ADDRESS = Rule("shape.ip", "IP"), Rule("shape.mac", "MAC")
_OCTET = rb"(?:25[0-5]|2[0-4]\d|[01]?\d?\d)"
_IPV4 = re.compile(rb"(?:%s\.){3}%s" % (_OCTET, _OCTET))
_QUAD_BEFORE = re.compile(rb"\d{1,3}\.\d{1,3}\.\d{1,3}\.\d{1,3}")
_RUN_BEFORE = re.compile(rb"(?:\d{1,10}\.){0,12}\d{1,10}")
_DELIMITERS = r""" \n\t"'\[\](),;=:|<>#"""
_QUAD = r"0{1,3}\.0{1,3}\.0{1,3}\.0{1,3}"
# Read backwards: a word that makes four numbers a version, and a product as user agents write it.
_VERSION_BEFORE = re.compile(
    rb"(?i:[\"' :=(>_]{0,6}v?(?:(?:rebmun )?s?noisrev|rev(?![a-z])|rev(?:ppa|so)|erawmrif|rlc|dio\b|vr\b|raj\."
    rb"|(?-i:sliaR|emorhC|egdE)|(dliub|esaeler|noitces)))"
    rb"|[vV](?![A-Za-z])|\|[^|]{1,64}\|[^|]{1,64}\|\d ?:FEC|/v/|~(?:~|[A-Z]{2}-[a-z]{2}~)"
)
_PRODUCT_BEFORE = re.compile(rb"/(?!(?:PCT|PDU|PI|TCERID|TSD_LANIGIRO))([\w!-]{0,40}[A-Za-z])(?!/|[\w.-]|:\w)")
_BROWSERS = (b"Chrome/", b"Edg/", b"Firefox/", b"OPR/")
_KNOWN_PRODUCT = re.compile(
    rb"(?i)chrome|edge?$|firefox|safari|openresty|sdk|client$|agent$|bot$|browser|java|python|^(?:j?git|curl|wget|ruby)$"
)
_ADDRESS_AFTER = re.compile(rb"[:/]\d{2,5}(?![\d.])")
_LIBRARY_AFTER = re.compile(rb"\.jar\b|\) (?:lib|app)/[a-z]|-microsoft-|:(?:compile|runtime|test|provided)\b")
# Read backwards: pip, Debian and Bundler, before a version whose first number has one digit.
_INSTALLED_BEFORE = re.compile(
    rb"(?:==(?!(?:pi|tsoh|rdda|crs|tsd|sserdda)(?![a-z]))[a-z]|-(?:nohtyp|ssel|nib)"
    rb"| (?:kcar|seitliar|[a-z]{3,8}(?:noitca|evitca))\b)"
)
_REVISION_AFTER = re.compile(rb"-\d{1,2}(?:\)|[+~]|ubuntu|build)")
_PACKAGE_BEFORE = re.compile(rb"[_-][A-Za-z]")
_PACKAGE_AFTER = re.compile(
    rb"\.(?:jar|zip|tar|tgz|gz|exe|msi|dll|dmg|pkg|apk|iso|rpm|deb|gem|whl|nupkg|js|Final|RELEASE)\b|[/\\_-]"
)
_HOST_WORD_BEFORE = re.compile(rb"(?i)[_-](?:pi|tsoh|tneilc|rdda|edon|morf|crs|tsd|reep|resu)")
_DOMAIN_AFTER = re.compile(
    rb"[\w-]{0,40}(?:\.[\w-]{1,40}){0,6}\.(?!(?:log|txt|gz|png|jpg|json|csv|zip|html|exe|dll|jar)\b)[A-Za-z]{2}"
)
_DASHED_BEFORE = re.compile(
    rb"\d{1,3}([-_])\d{1,3}\1\d{1,3}\1\d{1,3}(?!\d)(?![-_](?:\d\d?[-_])?(?:\d\d?[-_])?\d\d(?:02|91)\b)"
)
_HEX_GROUPS_BEFORE = re.compile(rb"[0-9a-f]{1,3}(?:-[0-9a-f]{1,4}){0,3}-[0-9a-f]{3}2\b")
_DASHED_IPV6 = re.compile(rb"(?<![0-9A-Za-z])2[0-9a-f]{3}(?:-[0-9a-f]{0,4}){3,7}(?=\.[\w-]{1,63}\.[A-Za-z])")
_DEFANGED = re.compile(rb"(?<![\d.])\d{1,3}(?:(?:\.|\[\.\])\d{1,3}){3}(?!\d)")
_PADDED_BEFORE = re.compile(rb"\d{12}(?!\d)")
_ONE_MORE_NUMBER = re.compile(rb"[-_]\d{1,3}(?!\w)")
_OCTET_DIGITS = re.compile(rb"\d{1,3}")
_IPV6_START = re.compile(rb"(?i)[23][0-9a-f]{3}:|f[c-f][0-9a-f]{2}:|::ffff:|64:ff9b")
_SHORT_GLOBAL = re.compile(rb"2[0-9a-f]{3}:[0-9a-f]{1,4}::[0-9a-f]{1,4}")
_LONGEST_IPV6 = 128  # with room for a label or a port
_COLONS_BEFORE = re.compile(rb"[0-9A-Fa-f:]*+")
_COLONS = re.compile(rb"[0-9A-Fa-f:]*+(?:(?:\.\d{1,3}){3})?")
# BSD's tools leave out leading zeros.
_MAC = re.compile(rb"(?:[0-9A-Fa-f]{2}:){5}[0-9A-Fa-f]{2}|(?=[\d:]*[a-f])(?=.*\w\w)(?:[0-9a-f]{1,2}:){5}[0-9a-f]{1,2}")
_GROUPED_MAC = re.compile(
    rb"(?i)(?<![0-9a-z])(?<!\b[0-9a-f]{2}-)(?<!\b[0-9a-f]{4}\.)(?:(?:[0-9a-f]{2}-){5}[0-9a-f]{2}|(?:[0-9a-f]{4}\.){2}[0-9a-f]{4})"
    rb"(?![0-9a-z]|[.-][0-9a-f]{2,4}\b)"
)
_TUPLE_BEFORE = re.compile(rb"\}((?:\d{1,3},){3}\d{2,3})\{")
_NIBBLES_BEFORE = re.compile(rb"(?i)apra\.6pi\.((?:[0-9a-f]\.){31}[0-9a-f])")


def _is_word(byte: bytes) -> bool:
    return byte.isalnum() or byte == b"_"


def add_plain_addresses(layer: Layer, matches: list[tuple[int, int]]) -> None:
    """Four numbers between plain delimiters are the most common finding by far, so they are taken in bulk."""
    versions = layer.versions
    layer.findings += [
        Finding(start + 1, end - 1, "IP", "shape.ip", False) for start, end in matches if start + 1 not in versions
    ]


def _on_version(layer: Layer, position: int) -> None:
    """The cue ends one digit into the last of four numbers."""
    before = _QUAD_BEFORE.match(layer.backwards, layer.size - position)
    quad = before and _QUAD_BEFORE.match(layer.data, layer.size - before.end())
    if quad and _is_version(layer, *quad.span()):
        layer.versions.add(quad.start())


def _on_ipv4(layer: Layer, position: int) -> None:
    """The cue ends one byte after four numbers that touch other text."""
    quad = _QUAD_BEFORE.match(layer.backwards, layer.size - position + 1)
    if quad and not layer.data.endswith(_BROWSERS, 0, layer.size - quad.end()):
        _take_embedded_ipv4(layer, layer.size - quad.end(), position - 1)


def _take_embedded_ipv4(layer: Layer, start: int, end: int) -> None:
    data, backwards, behind = layer.data, layer.backwards, layer.size - start
    before, after = data[start - 1 : start], data[end : end + 2]
    if before.isdigit() and data[start - 3 : start - 2] != b"%":
        return
    if before == b"." and data[start - 2 : start - 1].isdigit():
        run = _RUN_BEFORE.match(backwards, behind + 1)
        # A longer run of numbers is an OID or a version, unless it ends a label such as `host7.`.
        if not (run and b"." not in run[0] and backwards[run.end() : run.end() + 1].isalpha()):
            return
    if after[:1] == b"." and after[1:].isdigit():
        # tcpdump writes the port as a fifth number.
        port = re.match(rb"\.\d{2,5}(?![\w-]|\.\d)", data[end : end + 8])
        if not port or data.startswith((b"1.3.6.", b"2.5.", b"1.2.840."), start):
            return
    if data[end : end + 13].lower() == b".in-addr.arpa":
        layer.add(_IP, start, end, b".".join(data[start:end].split(b".")[::-1]))
        return
    if _is_version(layer, start, end):
        return
    if _PACKAGE_BEFORE.match(backwards, behind) and not _HOST_WORD_BEFORE.match(backwards, behind):
        is_low = data[start + 1] == ord(".")
        if (is_low and _PACKAGE_AFTER.match(data, end)) or data.endswith(b".0.0", start, end):
            return
    layer.add(_IP, start, end)


def _is_version(layer: Layer, start: int, end: int) -> bool:
    if _ADDRESS_AFTER.match(layer.data, end):
        return False
    is_installed = _REVISION_AFTER.match(layer.data, end) or _INSTALLED_BEFORE.match(
        layer.backwards, layer.size - start
    )
    if _LIBRARY_AFTER.match(layer.data, end) or (is_installed and layer.data[start + 1] == ord(".")):
        return True
    product = _PRODUCT_BEFORE.match(layer.backwards, layer.size - start)
    if product is None:
        word = _VERSION_BEFORE.match(layer.backwards, layer.size - start)
        # An address can be released too.
        return word is not None and (word[1] is None or layer.data[start + 1] == ord("."))
    name, numbers = product[1][::-1], layer.data[start:end].split(b".")
    in_agent = layer.data.rfind(b"Mozilla/", max(layer.start, start - 256), start)
    if _KNOWN_PRODUCT.search(name) or (in_agent >= 0 and b'"' not in layer.data[in_agent:start]):
        return True
    # Java and many firewalls write `host/address`, so the numbers have to look like a version too.
    return name[:1].isupper() and not name.isupper() and (len(numbers[0]) == 1 or numbers[3] == b"0")


def _on_host_name(layer: Layer, position: int) -> None:
    """Providers name a host after its address: `ip-10-0-3-7`, `c-73-1-2-3.isp.net`, `061238241086.isp.net`."""
    data, end = layer.data, position - 1
    found = _DASHED_BEFORE.match(layer.backwards, layer.size - end)
    found = found or _PADDED_BEFORE.match(layer.backwards, layer.size - end)
    if found is None or _HEX_GROUPS_BEFORE.match(layer.backwards, found.end()) or _ONE_MORE_NUMBER.match(data, end):
        return
    start = layer.size - found.end()
    if not (_DOMAIN_AFTER.match(data, end, layer.end) or _HOST_WORD_BEFORE.match(layer.backwards, found.end())):
        return
    address = b".".join(_OCTET_DIGITS.findall(data, start, end))
    if _IPV4.fullmatch(address) and not (found.re is _PADDED_BEFORE and data[start - 1] == ord("_")):
        layer.add(_IP, start, end, address)


def _numbered(backwards: bytes, base: int) -> Callable[[Layer, int], None]:
    """An address as one number."""
    before = re.compile(backwards)

    def on_hit(layer: Layer, position: int) -> None:
        found = before.match(layer.backwards, layer.size - position)
        if found and (number := int(found[1][::-1], base)) < 1 << 32:
            start, end = layer.size - found.end(1), layer.size - found.start(1)
            layer.add(_IP, start, end, str(ipaddress.IPv4Address(number)).encode(), layer.quote_for(start, end))

    return on_hit


def _on_tuple(layer: Layer, position: int) -> None:
    """Erlang writes a peer as `{{10,0,0,7},5672}`."""
    if found := _TUPLE_BEFORE.match(layer.backwards, layer.size - position):
        address = found[1][::-1].replace(b",", b".")
        if _IPV4.fullmatch(address):
            layer.add(_IP, layer.size - found.end(1), layer.size - found.start(1), address)


def _respelled(form: "re.Pattern[bytes]", glue: bytes, plain: bytes) -> Callable[[Layer, int], None]:
    """An address with other glue: dashes for colons in a host name, or `[.]` where it must not become a link."""

    def on_hit(layer: Layer, position: int) -> None:
        layer.spend(150)
        for found in form.finditer(layer.data, max(layer.start, position - 44), min(layer.end, position + 108)):
            address = found[0].replace(glue, plain)
            if found.start() < position <= found.end() + 2 and (_IPV4.fullmatch(address) or _is_ipv6(address)):
                layer.add(_IP, *found.span(), address)

    return on_hit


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
    before = _COLONS_BEFORE.match(layer.backwards, layer.size - position)
    run = before and _COLONS.match(data, layer.size - before.end(), layer.end)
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


def _on_grouped_mac(layer: Layer, position: int) -> None:
    for found in _GROUPED_MAC.finditer(layer.data, max(layer.start, position - 15), min(layer.end, position + 8)):
        if not re.fullmatch(rb"[12]\d-[01]\d-[0-3]\d-[0-2]\d-[0-5]\d-[0-5]\d", found[0]):
            layer.add(_MAC_ADDRESS, *found.span())


def _on_nibbles(layer: Layer, position: int) -> None:
    if found := _NIBBLES_BEFORE.match(layer.backwards, layer.size - position):
        address = b":".join(re.findall(b"....", found[1].replace(b".", b"")))
        layer.add(_IP, layer.size - found.end(1), layer.size - found.start(1), address)


TEXT_CUES: dict[str, Callable[[Layer, int], None]] = {
    r"""(?i)(?:ver|versions?(?: number)?|firmware|clr|oid|build|release|section)["' :=(>_]{1,6}"""
    r"""\d{1,3}\.\d+\.\d+\.\d""": _on_version,
    r"(?:jar:\d?|Rails |[a-z] \(|[a-z]==|(?:\bacti(?:on|ve)[a-z]+|railties|rack) )"
    r"\d\.\d+\.\d+\.\d": _on_version,
    r"(?:rv:|Chrome |Edge |CEF: ?\d\|[^|\n]+\|[^|\n]+\|)\d{1,3}\.\d+\.\d+\.\d": _on_version,
    r"\d\[\.\]\d": _respelled(_DEFANGED, b"[.]", b"."),
    r"(?:\{|ip,|addr,|peer,|host,)\{\d+,\d+,\d+,\d+\}": _on_tuple,
    r"(?i)\.ip6\.arpa": _on_nibbles,
    r"""(?:[_"' ]ip|[a-z]I[Pp])(?:_?[Aa]ddr(?:ess)?)?(?:" ?: ?"?|=)\d{9,10}[^\w.]""": _numbered(
        rb"(?s).(\d{9,10})", 10
    ),
    r"\bp[0-9A-Fa-f]{8}\.dip": _numbered(rb"pid\.(\w{8})", 16),
}
_HEX = "[0-9A-Fa-f]"
HEX_CUES: dict[str, Callable[[Layer, int], None]] = {
    rf"{_HEX}{{4}}::|:{_HEX}{{1,4}}::|::{_HEX}{{1,4}}:|(?::{_HEX}{{1,4}}){{4}}:": _on_colons,
    rf"(?:-{_HEX}{{2}}){{4}}-|\.{_HEX}{{4}}\.{_HEX}{{4}}": _on_grouped_mac,
    rf"(?:-{_HEX}{{1,4}}){{7}}\.|-{_HEX}{{1,4}}--{_HEX}": _respelled(_DASHED_IPV6, b"-", b":"),
}
PLAIN_ADDRESS_CUE = f"[{_DELIMITERS}]{_QUAD}[{_DELIMITERS}]"
# These run on the outline of a text: 0 is any digit, A any capital, a any small letter.
CUES: dict[str, Callable[[Layer, int], None]] = {
    rf"(?:[^0{_DELIMITERS}]|0000)0{{0,3}}\.0{{1,3}}\.0{{1,3}}\.0{{1,3}}[^0]|{_QUAD}[^0{_DELIMITERS}]": _on_ipv4,
    r"0-0{1,3}-0{1,3}-0{1,3}[^0:]|0_0{1,3}_0{1,3}_0{1,3}[^0]|0{12}\.[aA]": _on_host_name,
}
