"""Turns a string as the source spells it into the text that it stands for."""

import re
import textwrap
import unicodedata
from contextlib import suppress

from logcloak.learn.languages import Language
from logcloak.learn.templates import SLOT, undoubled, without_reserved

_OPENING = re.compile(r"""(?:~[a-zA-Z]+|[a-zA-Z$@]*\#*)(?P<quote>\"\"\"+(?=[^"])|'''|["'`])|%[qQ]?\W|~[a-zA-Z]+\W""")
_ESCAPE = re.compile(
    r"\\(?:[ux]\{(?P<braced>[0-9a-fA-F]{1,6})\}|(?P<hex>u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|x[0-9a-fA-F]{2})"
    r"|(?P<octal>[0-7]{1,3})|N\{(?P<named>[^{}]+)\}|(?P<sign>.))",
    re.DOTALL,
)
_SIGNS = {"n": "\n", "r": "\r", "t": "\t", "e": "\x1b", "a": "\a", "b": "\b", "f": "\f", "v": "\v", "\n": ""}
_SIGNS |= {sign: sign for sign in "\\'\"$"}


def text_of(written: str, language: Language) -> str:
    """`written` has its quotes or its heredoc's first and last lines, and a SLOT for each interpolation."""
    if written.startswith("<<"):
        opening, _, body = written.partition("\n")
        body, _, closing = body.rpartition("\n")
        body += "\n" + closing[: len(closing) - len(closing.lstrip())]
    elif found := _OPENING.match(written):
        opening, quote = found[0], found["quote"] or " "
        body = written[found.end() :].removesuffix("u8").rstrip("#" if "#" in opening else "")[: -len(quote)]
    else:
        return written
    if re.match(language.indented, opening):
        body = textwrap.dedent(body).removeprefix("\n")
        body = body.removesuffix("\n") if opening.startswith("<<<") or re.match(language.raw, '"""') else body
    if re.match(language.doubled, opening):
        body = undoubled(body)
    if "@" in opening:
        return body.replace('""', '"')
    if "\\" not in body or re.match(language.raw, opening):
        return body
    if re.match(language.plain, opening):
        return re.sub(r"\\([\\'])", r"\1", body)
    if "rust" in language.grammar:
        body = re.sub(r"(?<!\\)\\\n\s*", "", body)
    return unescaped(body, language.keeps_unknown_escapes)


def unescaped(text: str, keeps_unknown: bool = False) -> str:
    def meaning(match: re.Match[str]) -> str:
        if sign := match["sign"]:
            return _SIGNS.get(sign, match[0] if keeps_unknown else sign)
        with suppress(ValueError, KeyError, OverflowError):
            if match["named"]:
                return unicodedata.lookup(match["named"])
            sign = chr(int(match["octal"], 8) if match["octal"] else int(match["braced"] or match["hex"][1:], 16))
            return sign if "\ud800" <= sign <= "\udfff" else without_reserved(sign)
        return match[0]

    pieces = (_ESCAPE.sub(meaning, piece) for piece in text.split(SLOT))
    # Java and JavaScript spell one character as two escapes.
    return SLOT.join(pieces).encode("utf-16", "surrogatepass").decode("utf-16", "replace")
