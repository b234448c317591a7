"""Template functions on strings. Any that can multiply its input checks the size first."""

import base64
import re
from collections.abc import Callable, Iterator
from urllib.parse import quote_plus, unquote_to_bytes

from logcloak.logql.regexes import Groups, Regex, compile_regex
from logcloak.logql.strings import from_bytes, to_bytes
from logcloak.logql.template.printing import sprint, sprintf, sprintln
from logcloak.logql.template.values import Functions, Run, TemplateError

_WORD_START = re.compile(r"(?<![0-9A-Z_a-z\x80-\U0010ffff])\w|(?<=\s)\w")
_BAD_PERCENT = re.compile(r"%(?![0-9a-fA-F]{2})")
_BASE64 = re.compile(r"(?:[A-Za-z0-9+/]{4})*+(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=|([A-Za-z0-9+/]{0,3}))")
_HTML = str.maketrans({"\0": "\ufffd", '"': "&#34;", "'": "&#39;", "&": "&amp;", "<": "&lt;", ">": "&gt;"})
_JS = str.maketrans(
    {chr(point): f"\\u{point:04X}" for point in (*range(32), *b"<>&=")} | {char: "\\" + char for char in "\\'\""}
)
# Compiling a regex that the cache does not hold costs about as much as this many steps.
_REGEX_STEPS = 20


def _cased(change: Callable[[str], str]) -> Callable[[str], str]:
    """Go maps each character to one other, so ß stays as it is."""
    return lambda text: (
        change(text) if text.isascii() else "".join(new if len(new := change(char)) == 1 else char for char in text)
    )


_lower, _upper, _capital = _cased(lambda text: text.replace("İ", "i").lower()), _cased(str.upper), _cased(str.title)


def _replace(run: Run, text: str, old: str, new: str, most: int = -1) -> str:
    found = text.count(old)
    run.allow(len(text) + (found if most < 0 else min(found, most)) * (len(new) - len(old)))
    return text.replace(old, new, most)


def _repeat(run: Run, count: int, text: str) -> str:
    if count < 0:
        raise TemplateError("a count cannot be negative")
    run.allow(count * len(text))
    return text * count


def _indent(run: Run, width: int, text: str) -> str:
    margin = _repeat(run, width, " ")
    return margin + _replace(run, text, "\n", "\n" + margin)


def _align_left(run: Run, width: int, text: str) -> str:
    run.allow(width)
    return text if width < 0 else text[:width].ljust(width)


def _trunc(count: int, text: str) -> str:
    data = to_bytes(text)
    return from_bytes(data[count:] if count < 0 else data[:count])


def _substr(start: int, end: int, text: str) -> str:
    data = to_bytes(text)
    if start >= 0 and not 0 <= end <= len(data):
        end = len(data)
    if not max(start, 0) <= end <= len(data):
        raise TemplateError("substr is out of range")
    return from_bytes(data[max(start, 0) : end])


def _matches(run: Run, regex: Regex, text: str) -> Iterator[tuple[str, Groups | None]]:
    run.work(_REGEX_STEPS)
    for piece in regex.split(text):
        run.work()
        yield piece


def _regex_replace(run: Run, source: str, text: str, replacement: str) -> str:
    regex = compile_regex(source)

    def pieces() -> Iterator[str]:
        for before, groups in _matches(run, regex, text):
            yield before
            yield from regex.expand(replacement, groups) if groups else ()

    return run.join(pieces())


def _url_encode(text: str) -> str:
    return quote_plus(to_bytes(text))


def _url_decode(text: str) -> str:
    if _BAD_PERCENT.search(text):
        raise TemplateError("urldecode met a bad % escape")
    return from_bytes(unquote_to_bytes(to_bytes(text.replace("+", " "))))


def _base64_decode(text: str) -> str:
    """As in Loki, padding is optional, and text that is not base64 gives the error message as its value."""
    text = text.replace("\n", "").replace("\r", "")
    text += "=" * (-len(text) % 4 if len(text) % 4 > 1 else 0)
    valid = _BASE64.match(text)
    end, spare = (valid.end(), len(valid[1] or "")) if valid else (0, 0)
    if end < len(text) or spare:
        return f"illegal base64 data at input byte {end if end < len(text) else end - spare}"
    return from_bytes(base64.b64decode(text))


FUNCTIONS: Functions = {
    "__line__": ("r", lambda run: run.record.line),
    "lower": ("s", _lower),
    "upper": ("s", _upper),
    "title": ("s", lambda text: _WORD_START.sub(lambda found: _capital(found[0]), text)),
    "trunc": ("is", _trunc),
    "substr": ("iis", _substr),
    "contains": ("ss", lambda part, text: part in text),
    "hasPrefix": ("ss", lambda part, text: text.startswith(part)),
    "hasSuffix": ("ss", lambda part, text: text.endswith(part)),
    "indent": ("ris", _indent),
    "nindent": ("ris", lambda run, width, text: "\n" + _indent(run, width, text)),
    "replace": ("rsss", lambda run, old, new, text: _replace(run, text, old, new)),
    "repeat": ("ris", _repeat),
    "trim": ("s", str.strip),
    "trimAll": ("ss", lambda chars, text: text.strip(chars)),
    "trimPrefix": ("ss", lambda part, text: text.removeprefix(part)),
    "trimSuffix": ("ss", lambda part, text: text.removesuffix(part)),
    "alignLeft": ("ris", _align_left),
    "alignRight": ("ris", lambda run, width, text: _align_left(run, width, text[::-1])[::-1]),
    "regexReplaceAll": ("rsss", _regex_replace),
    "regexReplaceAllLiteral": (
        "rsss",
        lambda run, regex, text, new: _regex_replace(run, regex, text, new.replace("$", "$$")),
    ),
    "count": ("rss", lambda run, regex, text: sum(1 for _ in _matches(run, compile_regex(regex), text)) - 1),
    "urlencode": ("s", _url_encode),
    "urldecode": ("s", _url_decode),
    "b64enc": ("s", lambda text: base64.b64encode(to_bytes(text)).decode()),
    "b64dec": ("s", _base64_decode),
    "print": ("ra*", sprint),
    "println": ("ra*", sprintln),
    "printf": ("rsa*", sprintf),
    "html": ("ra*", lambda run, *values: sprint(run, *values).translate(_HTML)),
    "js": ("ra*", lambda run, *values: sprint(run, *values).translate(_JS)),
    "urlquery": ("ra*", lambda run, *values: _url_encode(sprint(run, *values))),
    # The older functions, which take the text first.
    "ToLower": ("s", _lower),
    "ToUpper": ("s", _upper),
    "Replace": ("rsssi", _replace),
    "Trim": ("ss", str.strip),
    "TrimLeft": ("ss", str.lstrip),
    "TrimRight": ("ss", str.rstrip),
    "TrimPrefix": ("ss", str.removeprefix),
    "TrimSuffix": ("ss", str.removesuffix),
    "TrimSpace": ("s", str.strip),
}
