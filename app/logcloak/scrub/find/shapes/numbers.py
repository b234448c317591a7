"""Values known by their digits: cards, IBANs, phone numbers, national ids, postcodes and pairs of coordinates."""

import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from logcloak.scrub.find.shapes import checksums
from logcloak.scrub.layer import Layer
from logcloak.scrub.rules import Rule

_LONGEST = 48
_COORDINATES = Rule("shape.coordinates", "COORD")
# A value stands alone: it is no part of an id, a UUID, a decimal or a time.
_ALONE = r"(?<![A-Za-z0-9_])(?<![0-9][.:-])(?<![0-9a-f]{4}-)(?:%s)(?![A-Za-z0-9_]|[.:-][0-9]|-[0-9a-f]{4})"
_CARD_BRAND = re.compile(
    r"4\d{15}|(?:5[1-5]|2[2-7])\d{14}|3[47]\d{13}|3(?:0[0-5]|[68]\d)\d{11}|(?:6011|6759|6304|64[4-9]\d|6[25]\d\d|35\d\d)\d{12}"
)
_IBAN_COUNTRIES = (
    "AD|AE|AL|AT|AZ|BA|BE|BG|BH|BR|BY|CH|CR|CY|CZ|DE|DK|DO|EE|EG|ES|FI|FO|FR|GB|GE|GI|GL|GR|GT|HR|HU|IE|IL|IQ|IS|IT|JO|KW"
    "|KZ|LB|LC|LI|LT|LU|LV|MC|MD|ME|MK|MR|MT|MU|NL|NO|PK|PL|PS|PT|QA|RO|RS|SA|SC|SE|SI|SK|SM|TL|TN|TR|UA|VA|VG|XK"
)
# Without ID, IN, OK and OR, which logs use as words.
_US_STATES = (
    "AL|AK|AZ|AR|CA|CO|CT|DC|DE|FL|GA|HI|IL|IA|KS|KY|LA|ME|MD|MA|MI|MN|MS|MO|MT|NE|NV|NH|NJ|NM|NY|NC|ND|OH|PA|RI|SC|SD"
    "|TN|TX|UT|VT|VA|WA|WV|WI|WY"
)
# Read backwards: keys under which a long number is a time, a size or an id, whatever its check digit.
_MEASURE_BEFORE = re.compile(
    rb"(?i)[\"' ]{0,3}[:=][\"' ]{0,3}(?:di|emit|pmats|st_|sn_|setyb|ezis|tesffo|qes|ecart|naps)"
)
_PAIR = re.compile(rb"(?<![\w.])(-?[1-9]\d?\.\d{4,15}), ?(-?(?:1[0-7]\d|\d\d?)\.\d{4,15})(?![\w.]|, ?-?\d+\.\d{4})")
# Read backwards: another number of a series, or a word for a measure.
_NUMBER_BEFORE = re.compile(rb" ?,\d{4,20}\.\d|[ :=\[(]{1,3}(?:koot|\d\dp\b|ssol|noitarud|despale|ycnetal|stekcub)")


class Shape(NamedTuple):
    kind: str
    cue: str  # on the outline (0 a digit, A a capital); ends inside the value, or one byte after it
    regex: str
    check: Callable[[str], bool] | None = None  # given the value without its spaces, points and dashes


def _is_card(digits: str) -> bool:
    return _CARD_BRAND.fullmatch(digits) is not None and checksums.luhn(digits)


def _is_phone(text: str) -> bool:
    import phonenumbers  # 40 ms to load, and most logs have no phone number

    try:
        return phonenumbers.is_possible_number(phonenumbers.parse("+" + text))
    except phonenumbers.NumberParseException:
        return False


_SHAPES = (
    Shape("CARD", r"\b0{14,16}\b", r"[2-6]\d{13,15}", _is_card),
    Shape(
        "CARD",
        r"\b0000[ .+-](?:0000[ .+-]0000[ .+-]0000\b|0{6}[ +-]0000)",
        r"\d{4}(?:[ .+-]\d{4}){3}|3\d{3}[ +-]\d{6}[ +-]\d{4,5}",
        _is_card,
    ),
    Shape(
        "IBAN",
        r"\bAA00 ?(?:AAAA|0000|A000|AA00) ?[0A]{2}0",
        rf"(?:{_IBAN_COUNTRIES})\d\d(?:[A-Z\d]{{11,30}}|(?: [A-Z\d]{{4}}){{2,7}}(?: [A-Z\d]{{1,3}})?)",
        checksums.iban,
    ),
    Shape("IBAN", r"\bAA00-[0A]{4}-0000-", rf"(?:{_IBAN_COUNTRIES})\d\d(?:-[A-Z\d]{{1,4}}){{3,8}}", checksums.iban),
    Shape(
        "IBAN",
        r"\baa00(?:aaaa|0000)0{8}",
        rf"(?:{_IBAN_COUNTRIES.lower()})\d\d(?:[a-z]{{4}}|\d{{4}})\d{{8,22}}",
        lambda text: checksums.iban(text.upper()),
    ),
    Shape("PHONE", r"\W\+0[0 ().-]{6}", r"(?<![+/])\+[1-9](?:[ ().-]{0,2}\d){7,14}", _is_phone),
    Shape("PHONE", r"000(?:\) ?|[.-])000[.-]0000", r"(?:1[ .-])?(?:\([2-9]\d\d\) ?|[2-9]\d\d[.-])\d{3}[.-]\d{4}"),
    Shape(
        "PHONE",
        r"\b(?:00000 000 ?000|000 0000 0000|0000 000 0000)\b",
        r"(?<![+-])(?:07\d{3} \d{3} ?\d{3}|02\d \d{4} \d{4}|01\d\d \d{3} \d{4})",
    ),
    Shape("PHONE", r"00 00 00 00 00|00\.00\.00\.00\.00", r"(?<!\d\d )0[67](?:[ .]\d\d){4}(?! \w\w\b)"),
    Shape("NATID", r"000-00-0000", r"(?!000|666|9)\d{3}-(?!00)\d\d-(?!0000)\d{4}"),
    Shape("NATID", r"000\.000\.000-00", r"\d{3}\.\d{3}\.\d{3}-\d\d", checksums.brazilian_cpf),
    Shape("NATID", r"\b[0A]0{7}A\b", r"(?:\d{8}|[XYZ]\d{7})[A-Z]", checksums.spanish_dni),
    Shape("NATID", r"\b0{17}[0A]\b", r"[1-8]\d{5}(?:19|20)\d\d[01]\d[0-3]\d{4}[\dX]", checksums.chinese_resident),
    Shape(
        "NATID",
        r"\b(?:00)?0{6}-0000[^0aA-]",
        r"(?:19|20)?\d\d[01]\d[0-3]\d-\d{4}",
        lambda digits: checksums.luhn(digits[-10:]),
    ),
    Shape("NATID", r"\b0{6}[A-]000[0A]\b", r"[0-3]\d[01]\d{3}[A-]\d{3}[\dA-Y]", checksums.finnish_hetu),
    Shape("NATID", r"\b000 000 0000\b", r"(?<![\"\d] )[46]\d\d \d{3} \d{4}(?! \d)", checksums.british_nhs),
    Shape("NATID", r"0000 0000 0000", r"(?<!\d )[2-9]\d{3} \d{4} \d{4}(?! \d)", checksums.verhoeff),
    Shape("NATID", r"00 000 000 00", r"[12](?: \d\d){3}(?: \d{3}){2} \d\d", checksums.french_nir),
    Shape("NATID", r"AA00A00A000A", r"[A-Z]{6}\d\d[A-Z]\d\d[A-Z]\d{3}[A-Z]", checksums.italian_fiscal_code),
    Shape("NATID", r"\bAA(?:0{6}| 00 00 00 )A\b", r"(?![A-F]{2}\d{6})[A-CEGHJ-TW-Z]{2}(?: ?\d\d){3} ?[A-D]"),
    Shape("POSTCODE", r"a, AA 00000\b", rf"(?<=[a-z], (?:{_US_STATES}) )\d{{5}}(?:-\d{{4}})?"),
    Shape(
        "POSTCODE",
        r"A0[A0]?[ +]0A[A0]\b",
        r"(?<![/-])(?:[A-PR-UWYZ][A-HK-Y]?\d[A-Z\d]?[ +]\d(?![GKMT]B|XX)[ABD-HJLNP-UW-Z]{2}"
        r"|[A-CEGHJ-NPR-TVXY]\d[A-Z][ +]\d[A-Z]\d)",
    ),
)


def _finder(shape: Shape) -> Callable[[Layer, int], None]:
    compiled = cache(lambda: re.compile((_ALONE % shape.regex).encode()))

    def on_hit(layer: Layer, position: int) -> None:
        window = (max(layer.start, position - _LONGEST), min(layer.end, position + _LONGEST))
        for found in compiled().finditer(layer.data, *window):
            if found.start() < position <= found.end() + 1:
                _take(layer, shape, found.start(), found[0])

    return on_hit


def _take(layer: Layer, shape: Shape, start: int, text: bytes) -> None:
    if text.isdigit() and _MEASURE_BEFORE.match(layer.backwards, layer.size - start):
        return
    while shape.check and not shape.check(text.translate(None, b" .+-").decode()):
        # These two have no fixed length, so the pattern may have run on into the next word.
        text = text.rpartition(b" ")[0]
        if shape.kind not in ("IBAN", "PHONE") or len(text) < 10:
            return
    end = start + len(text)
    if text.isdigit() and layer.data[start - 1] == ord("-") and not layer.data[start - 2 : start - 1].isalnum():
        return
    layer.add(Rule(f"shape.{shape.kind.lower()}", shape.kind), start, end, b"", layer.quote_for(start, end))


def _on_pair(layer: Layer, position: int) -> None:
    for pair in _PAIR.finditer(layer.data, max(layer.start, position - _LONGEST), min(layer.end, position + _LONGEST)):
        in_series = _NUMBER_BEFORE.match(layer.backwards, layer.size - pair.start())
        if pair.start() < position <= pair.end() and abs(float(pair[1])) <= 90 and not in_series:
            layer.add(_COORDINATES, *pair.span(1))
            layer.add(_COORDINATES, *pair.span(2))


CUES: dict[str, Callable[[Layer, int], None]] = {
    **{shape.cue: _finder(shape) for shape in _SHAPES},
    r"0000, ?-?0{1,3}\.0000": _on_pair,
}
