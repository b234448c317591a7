"""Text with slots in it, and the placeholders of format strings that become slots."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import count
from typing import NamedTuple

# Unicode keeps these noncharacters for a program's own use. They are taken out of all that is read.
SLOT = "\ufdd0"
_SETTLED = {"{": "\ufdd1", "}": "\ufdd2", "%": "\ufdd3"}  # a sign that was escaped, and starts no placeholder
_UNSETTLE = str.maketrans({mark: sign for sign, mark in _SETTLED.items()})
_RESERVED = re.compile("[\ufdd0-\ufdd3\ud800-\udfff]")

_WIDTH = r"[-+#0,']*(?:\d+|\*)?(?:\.(?:\d+|\*))?"
# The first group that matched is the argument's name or number. With none, it is the next argument.
STYLES = {
    "printf": rf"%(?:\(([\w.]+)\)|<(\w+)>|(\d+)\$)?{_WIDTH}(?:\[(\d+)\])?(?:hh?|ll?|z)?[sdifFeEgGxXoOcrbBuvqwtTpjS@]",
    "percent": r"%\{(\w+)\}",
    "braces": r"\{[@$]?(\w[\w.]*)?(?:\[\w+\])?(?:![rsa])?(?:, ?-?\d+|, ?(?:number|date|time)[^{}]*)?(?::[^{}\"']*)?\}",
    "mustache": r"\{\{-? ?\.?([\w.]+)(?: ?[,|][^{}]*)? ?\}\}",
    "dollar": r"\$\{([\w.]+)\}",
    "colon": r"(?<![\w:]):([A-Za-z_]\w*)",
    "symfony": r"%([A-Za-z_]\w+)%",
    "tilde": r"~[-\d.*]*t?[pswPWbBfe]",
}
# Serilog's placeholders have names, and yet take the arguments in order.
STYLES["serilog"] = STYLES["braces"]
_BRACED = {"braces", "serilog"}
_ESCAPES = {"printf": {"%%": _SETTLED["%"], "%n": "\n"}, "tilde": {"~n": "\n", "~~": "~"}}
_DOUBLED = {"{{": _SETTLED["{"], "}}": _SETTLED["}"]}
_SIGNS = re.compile(r"[%{~:]|\}\}")


class Template(NamedTuple):
    text: str
    slots: tuple[str, ...] = ()

    @property
    def fixed(self) -> list[str]:
        return self.text.split(SLOT)


class Arguments(NamedTuple):
    """What fills the placeholders. Each is a slot, or text if the argument is a constant."""

    positional: Sequence[Template] = ()
    named: Mapping[str, Template] = {}


def slot(expression: str) -> Template:
    return Template(SLOT, (expression,))


def joined(pieces: Iterable[Template], separator: str = "") -> Template:
    texts, slots = [], list[str]()
    for piece in pieces:
        texts.append(piece.text)
        slots += piece.slots
    return Template(separator.join(texts), tuple(slots))


def without_reserved(text: str) -> str:
    return text if text.isascii() else _RESERVED.sub("\ufffd", text)


def undoubled(text: str) -> str:
    """For an interpolated string in which `{{` stands for a brace."""
    return text.replace("{{", _DOUBLED["{{"]).replace("}}", _DOUBLED["}}"])


def finished(template: Template, styles: tuple[str, ...]) -> Template:
    """The template as it is printed. A placeholder that is left is filled somewhere that we do not see."""
    text, slots = filled(template, styles, None)[0]
    return Template(text if text.isascii() else text.translate(_UNSETTLE), slots)


@cache
def _pattern(styles: tuple[str, ...]) -> tuple[re.Pattern[str], dict[str, str]]:
    escapes = {written: meant for style in styles for written, meant in _ESCAPES.get(style, {}).items()}
    if _BRACED.intersection(styles) and "mustache" not in styles:
        escapes |= _DOUBLED
    placeholders = [f"(?P<{style}>{STYLES[style]})" for style in styles]
    return re.compile("|".join([SLOT, *placeholders, *map(re.escape, escapes)])), escapes


def filled(template: Template, styles: tuple[str, ...], arguments: Arguments | None) -> tuple[Template, int | None]:
    """Also returns how many positional arguments were used, or None if the template has no placeholder."""
    if not _SIGNS.search(template.text):
        return template, None
    pattern, escapes = _pattern(styles)
    found = {match.lastgroup for match in pattern.finditer(template.text) if _is_placeholder(match, arguments)}
    if not found and arguments is None:
        return template, None
    given = arguments or Arguments()
    # A language's styles are in order of likelihood, and only one of them counts off the arguments.
    counted = next((style for style in styles if style in found), None)
    old, slots, following, used = iter(template.slots), list[str](), count(), 0

    def replacement(match: re.Match[str]) -> str:
        nonlocal used
        if match[0] == SLOT:
            slots.append(next(old))
            return SLOT
        if not _is_placeholder(match, arguments):
            # JSON closes two objects with `}}`, which only a format with braces would halve.
            is_other_style = match[0] in _DOUBLED and found and _BRACED.isdisjoint(found)
            return match[0] if is_other_style else escapes.get(match[0], match[0])
        key = next((group for group in match.groups()[match.lastindex :] if group), "")
        name = "" if key[:1].isdecimal() else key
        root, dot, rest = name.partition(".")
        value = given.named.get(name) or given.named.get(root)
        if value and dot and name not in given.named and value.text == SLOT:
            value, name = slot(f"{value.slots[0]}.{rest}"), ""
        if value is None and match.lastgroup == counted and (not name or counted == "serilog"):
            if match.lastgroup == "printf" and "*" in match[0]:
                next(following)
            # printf counts from 1, and braces from 0.
            place = int(key.partition(".")[0][:6]) - (counted == "printf") if key.isdecimal() else next(following)
            if 0 <= place < len(given.positional):
                value, used = given.positional[place], max(used, place + 1)
        if value is not None and value.text != SLOT and match[0][-1] not in "qrxXfejp" and ":" not in match[0][1:]:
            slots.extend(value.slots)
            return value.text
        expression = value.slots[0] if value and value.text == SLOT else ""
        slots.append(f"{expression} as {name}" if expression and name not in ("", expression) else expression or name)
        return SLOT

    return Template(pattern.sub(replacement, template.text), tuple(slots)), used if found else None


def _is_placeholder(match: re.Match[str], arguments: Arguments | None) -> bool:
    if match.lastgroup == "colon" and arguments is not None:
        return match[0][1:] in arguments.named
    if match.lastgroup in ("printf", "tilde") and arguments is None:
        # With no arguments in sight, `%foo%` is a pattern and `%2F` is an escape. `%dms` is a duration.
        after = match.string[match.end() : match.end() + 3]
        is_in_word = after[:1].isascii() and after[:1].isalpha() and not re.match(r"m?s\b", after)
        return not is_in_word and not re.fullmatch(r"%[0-9][A-F]", match[0])
    return match.lastgroup is not None
