"""Text inside text: escaped stretches and base64 blobs, which are decoded and searched as the next layer."""

import binascii
import re
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from heapq import heapify, heappop, heapreplace
from operator import attrgetter
from typing import NamedTuple

from logcloak.scrub.decode.escapes import BACKSLASH, COLOUR, WEB, Codec, escaped_quote
from logcloak.scrub.decode.spacing import ODD, SPACING, is_padding
from logcloak.scrub.finding import REST, WITHHELD, Finding, Identity
from logcloak.scrub.layer import Layer
from logcloak.scrub.lookbehind import Behind
from logcloak.scrub.rules import KEEP

# The common escapes come in runs, and one is enough to have a stretch decoded. So they are no cues, and are looked for
# by their first byte.
ESCAPE_CUE = r"&#?\w{2,8};|#0(?:1[125]|33)"
_ESCAPES = {
    b"%": re.compile(rb"%[0-9A-Fa-f]{2}"),
    b"\\": re.compile(rb"""\\[nrtbfuxe0-3\\/"'=]"""),
    b"\x1b": re.compile(rb"\x1b"),
}
# Three groups of four that each spell three printable ASCII characters.
BLOB_CUE = r"(?:[I-Za-f][C-HS-Xi-nyz0-3][ABEFIJMNQRUVYZcdghklopstwx014589][A-Za-z0-9+/_-]){3}"

# A list of byte values, as Node.js, Rust, Java and Go print a buffer. On the outline.
BYTES_CUE = r"\[ ?(?:0{1,3}(?:, ?| )){6}"

_BYTE_LIST = re.compile(rb"\[\s*+((?:(?:25[0-5]|2[0-4]\d|1?\d?\d)(?:,\s*+|\s++|(?=[\]\"]|$)))++)")
_WORD = re.compile(rb"[a-z]{3}")
_BLOB_START = Behind(rb"[A-Za-z0-9+/_-]*+")
# Python, Ruby and mail wrap base64 into lines of 76, 60 or 64.
_BLOB = re.compile(
    rb"(?:[A-Za-z0-9+/]{60}(?:[A-Za-z0-9+/]{4}|[A-Za-z0-9+/]{16})?\r?\n(?=[A-Za-z0-9+/]))*+[A-Za-z0-9+/_-]*+={0,2}"
)
_BLOB_PART = re.compile(rb"[A-Za-z0-9+]{12,}={0,2}")
_TOKEN_DIGITS = re.compile(rb"(?<=[A-Z]_)[0-9a-f]{12}")
_LONGEST_MISREADING = 256
_URL_SAFE = bytes.maketrans(b"-_", b"+/")
_TEXT_BYTES = bytes(range(32, 127)) + b"\t\n\r"
# In `CORP\nancy` and `C:\temp`, a backslash is only a backslash.
_WINDOWS = re.compile(rb"(?:[A-Z]{2}|\b[A-Za-z]:)\\[nrtbf][a-z]|(?<!\\)\\[A-Zac-dg-mo-qsv-wyz]")
_SURE_ESCAPE = re.compile(rb'\\(?:"|u[0-9a-fA-F]{4}|x[0-9a-fA-F]{2}|n\\t|r\\n)')
_NEXT_FIELD = re.compile(rb"(?:%s)[\w.]+=" % ODD.pattern)
_START = attrgetter("start")

IdentityOf = Callable[[str, bytes, bytes], Identity | None]


class Region(NamedTuple):
    text: int
    start: int
    end: int
    codec: Codec | None  # None for base64, which is replaced whole
    decoded: bytes
    sealed: bool  # only the decoded text is searched


def _region_at(layer: Layer, position: int) -> tuple[Region | None, int]:
    """The stretch between two quotes that holds an escape, and its end."""
    in_string, start, end = layer.quotes_around(position - 1)
    part = layer.data[start:end]
    if b"\\" in part and len(pieces := BACKSLASH.split(part)) > 1 and _has_escapes(layer, part, in_string, start):
        # If some backslash starts no escape, then this is no JSON string, or another encoding lies over it.
        well_formed = b"\\" not in b"".join(pieces[::2]).rstrip(b"\\")
        if well_formed or WEB.decode(part) == part:
            decoded = BACKSLASH.join(pieces)
            return Region(layer.index, start, end, BACKSLASH, decoded, well_formed and in_string), end + 1
    decoded = WEB.decode(part)
    return Region(layer.index, start, end, WEB, decoded, sealed=False) if decoded != part else None, end + 1


def _next_escape(data: bytes, first: bytes, position: int) -> int:
    """Where the next escape that starts with this byte ends, or 0."""
    while (start := data.find(first, position)) >= 0:
        if found := _ESCAPES[first].match(data, start):
            return found.end()
        position = start + 1
    return 0


def escaped_regions(layer: Layer, hits: Iterable[int], sources: Sequence[Region]) -> list[Region]:
    """`sources` are the regions that this layer's texts were decoded from. The top layer has none."""
    regions = []
    done = 0
    ahead = [(end, first) for first in _ESCAPES if (end := _next_escape(layer.data, first, 0))]
    ahead += [(end, b"") for end in hits]
    heapify(ahead)
    while ahead:
        position, first = ahead[0]
        if position <= done:
            if first and (end := _next_escape(layer.data, first, max(position, done - 1))):
                heapreplace(ahead, (end, first))
            else:
                heappop(ahead)
            continue
        if position > layer.end:
            layer.select_at(position - 1)
            text = layer.data[layer.start : layer.end]
            if (b"\x1b" in text or b"#033" in text) and COLOUR.pattern.search(text):
                regions.append(Region(layer.index, layer.start, layer.end, COLOUR, COLOUR.decode(text), sealed=True))
                done = layer.end
                continue
            # Quotes that came out of this encoding are no JSON's, and may have been decoded before their partners.
            if sources and sources[layer.index].codec is WEB and (decoded := WEB.decode(text)) != text:
                regions.append(Region(layer.index, layer.start, layer.end, WEB, decoded, sealed=False))
                done = layer.end
                continue
        region, done = _region_at(layer, position)
        if region:
            regions.append(region)
    return regions


def _has_escapes(layer: Layer, part: bytes, in_string: bool, start: int) -> bool:
    in_json = in_string and (
        layer.data[layer.start] in b"{[" or layer.data[max(start - 5, 0) : start].replace(b" ", b"").endswith(b'":"')
    )
    return bool(in_json or _SURE_ESCAPE.search(part) or not _WINDOWS.search(part))


def respaced_regions(layer: Layer, hits: Iterable[int]) -> list[Region]:
    """Each text with odd spacing. It is searched as it is too, since a tab can also part two fields."""
    regions = []
    done = 0
    for position in hits:
        if position > done and not layer.is_sealed(position - 1, position) and not is_padding(layer.data, position):
            layer.select_at(position - 1)
            text, done = layer.data[layer.start : layer.end], layer.end
            if (decoded := SPACING.decode(text)) != text:
                regions.append(Region(layer.index, layer.start, layer.end, SPACING, decoded, sealed=False))
    return regions


def byte_list_regions(layer: Layer, position: int) -> tuple[list[Region], int]:
    """The list of byte values around a hit, if it spells text, and its end."""
    if not (found := _BYTE_LIST.match(layer.data, layer.data.rfind(b"[", 0, position), layer.end)):
        return [], position
    numbers = found[1].rstrip(b", \t\r\n")
    decoded = bytes(map(int, numbers.replace(b",", b" ").split()))
    if not _is_text(decoded):
        return [], found.end()
    start, end = found.start(1), found.start(1) + len(numbers)
    return [Region(layer.index, start, end, None, decoded.replace(b"\xff", b"\0"), sealed=False)], end


def hide_byte_lists(layer: Layer, regions: Iterable[Region]) -> None:
    """For the closed view, where a token for each number would be a cipher that anyone can break."""
    for region in regions:
        if (
            region.codec is None
            and not _BLOB.fullmatch(layer.data, region.start, region.end)
            and _WORD.search(region.decoded)
        ):
            quote = _quote_for_blob(layer, region)
            layer.findings.append(Finding(region.start, region.end, "ENCODED", "decode.bytes", True, b"", quote))


def _is_text(decoded: bytes) -> bool:
    return len(decoded.translate(None, _TEXT_BYTES)) * 3 <= len(decoded)


def blob_regions(layer: Layer, position: int) -> tuple[list[Region], int]:
    """The run of base64 around a hit, and its end. In a path or an id, the blob can be a part of the run."""
    run = _BLOB.match(layer.data, _BLOB_START.start(layer, position), layer.end)
    if run is None:
        return [], position
    whole = _blob(layer, run)
    parts = [whole] if whole else [_blob(layer, part) for part in _BLOB_PART.finditer(layer.data, *run.span())]
    return [part for part in parts if part], run.end()


def _blob(layer: Layer, run: "re.Match[bytes]") -> Region | None:
    if _TOKEN_DIGITS.match(layer.data, run.start()):
        return None
    digits = run[0].rstrip(b"=").translate(_URL_SAFE, b"\r\n")
    decoded = binascii.a2b_base64(digits[: len(digits) - (len(digits) % 4 == 1)] + b"==")
    if not _is_text(decoded):
        return None
    return Region(layer.index, *run.span(), None, decoded.replace(b"\xff", b"\0"), sealed=False)


def lift(parent: Layer, child: Layer, regions: Sequence[Region], identity_of: IdentityOf) -> None:
    """Move what was found in the decoded texts to the bytes that spell it."""
    lifted: list[Finding] = []
    replaced: list[Finding] = []
    respaced: list[Finding] = []
    locators: dict[int, Callable[[int, int], tuple[int, int]]] = {}
    for finding in child.findings:
        identity = identity_of(finding.kind, child.data[finding.start : finding.end], finding.value)
        if identity is None:
            continue
        child.select_at(finding.start)
        region = regions[child.index]
        if finding.kind == WITHHELD:
            parent.select(region.text)
            parent.withhold()
        elif region.codec is None:
            if identity and finding.kind != KEEP:
                quote = _quote_for_blob(parent, region)
                parent.findings.append(
                    Finding(region.start, region.end, "ENCODED", finding.rule, finding.certain, b"", quote)
                )
        else:
            if child.index not in locators:
                locators[child.index] = region.codec.locator(parent.data[region.start : region.end])
            start, end = locators[child.index](finding.start - child.start, finding.end - child.start)
            finding.start, finding.end = region.start + start, region.start + end
            if finding.quote and region.codec not in (COLOUR, SPACING):
                finding.quote = _outer_quote(finding.quote, parent.data, region)
            lifted.append(finding)
            if region.codec is SPACING:
                respaced.append(finding)
            elif identity and (finding.kind != REST or finding.quote):
                replaced.append(finding)
    if replaced:
        _drop_misread(parent, replaced)
    if respaced:
        _drop_run_on(parent, respaced)
    parent.findings += lifted


def _quote_for_blob(layer: Layer, region: Region) -> bytes:
    """In JSON, the mark for a list of numbers must be a string."""
    layer.select(region.text)
    return b'"' if layer.is_json() and not layer.in_string(region.start) else b""


def _drop_run_on(parent: Layer, lifted: Sequence[Finding]) -> None:
    """To the rules, a no-break space is a letter, so a word ran on into the next. The respaced text knows better.

    Under a key, a secret or a name may really have one inside, as logfmt would not quote it.
    """
    starts = sorted(map(_START, lifted))

    def runs_on(raw: Finding) -> bool:
        if bisect_left(starts, raw.start) == bisect_left(starts, raw.end):
            return False
        text = parent.data[raw.start : raw.end]
        is_whole = raw.rule.startswith(("policy", "strict", "limit")) or raw.kind in ("TEXT", KEEP)
        is_under_key = raw.rule.startswith("key.") and raw.kind in ("SECRET", "NAME", "ADDRESS", "HIDDEN", REST)
        is_quoted = parent.data[raw.start - 1] in b"\"'"
        return not (is_whole or is_quoted or (is_under_key and not _NEXT_FIELD.search(text))) and bool(ODD.search(text))

    parent.findings = [finding for finding in parent.findings if not runs_on(finding)]


def _outer_quote(quote: bytes, data: bytes, region: Region) -> bytes:
    if region.codec is WEB or data.find(b'\\"', region.start, region.end) < 0:
        return b""
    return escaped_quote(quote)


def _drop_misread(parent: Layer, lifted: Sequence[Finding]) -> None:
    """Before decoding, `to%3Dann@x.org` read as one address. The decoded text knows better."""
    data, findings = parent.data, parent.findings
    findings.sort(key=_START)
    misread = set()
    for better in lifted:
        first = bisect_left(findings, better.start - _LONGEST_MISREADING, key=_START)
        for raw in findings[first : min(bisect_left(findings, better.end, key=_START), first + _LONGEST_MISREADING)]:
            if better.start < raw.end <= better.end and (
                data[raw.start - 1] in b"%\\#"
                or data[raw.start - 2] == ord("%")
                or (raw.kind == "EMAIL" and raw.start < better.start and raw.rule == "shape.email")
                or (better.quote and (raw.start, raw.end) == (better.start, better.end))
            ):
                misread.add(id(raw))
    if misread:
        parent.findings = [finding for finding in findings if id(finding) not in misread]
