"""Reads one file, whatever its language."""

import re
from collections import Counter
from contextlib import suppress
from pathlib import Path

from logcloak.base.errors import ConfigError
from logcloak.learn import fallback, schemas, syntax, translations
from logcloak.learn.calls import words
from logcloak.learn.evaluation import Evaluation
from logcloak.learn.files import BUNDLES, TESTS, Source
from logcloak.learn.found import Found
from logcloak.learn.languages import LANGUAGES
from logcloak.learn.templates import Template, without_reserved
from logcloak.storage.textfiles import read_text

MAX_FILE_BYTES = 4 << 20
_MINIFIED_LINE = 500  # characters in the average line
_BANNER = re.compile(r"/\*!|@preserve|\bv?\d+\.\d+\.\d+\b")  # of a library that was copied in
# As Python, Ruby and XML declare it.
_DECLARED_ENCODING = re.compile(rb"""(?:(?:#.*\n)?#|<\?xml).*?coding[:=][ "']*([\w.-]+)""")
_SCRIPT = re.compile(r"(?s)<script\b[^>]*>(.*?)</script>")
_ERROR_CLASS = re.compile(r"\bclass [^\n{]{0,200}(?:Error|Exception)\b")
_TEST_FRAMEWORK = re.compile(
    r"""(?mx) ^[ \t]*(?: import\ (?:static\ )?(?:org\.junit|org\.testng|kotlin\.test|io\.kotest|pytest\b)
    | using\ (?:Xunit|NUnit|Microsoft\.VisualStudio\.TestTools) | use\ (?:PHPUnit|ExUnit\.Case|ExMachina)
    | RSpec\.describe | FactoryBot\.define | class\ \w+(?:\(|\ extends\ |\ <\ )[\w.:\\]*TestCase\b )"""
)


def read(source: Source) -> Found:
    if source.size > MAX_FILE_BYTES:
        return _failed(f"larger than {MAX_FILE_BYTES >> 20} MB", source)
    try:
        text = without_reserved(_text(source.path))
    except (ConfigError, OSError):
        return _failed("could not be read", source)
    try:
        return _learn(source, text)
    except syntax.UnparsableError:
        return _failed("could not be parsed", source)
    except RecursionError:
        return _failed("nested too deeply", source)


def _text(path: Path) -> str:
    with path.open("rb") as file:
        declared = _DECLARED_ENCODING.match(file.read(300))
    if declared and not declared[1].lower().startswith((b"utf", b"ascii", b"us-ascii")):
        with suppress(LookupError, ValueError):
            return path.read_text(encoding=declared[1].decode())
    return read_text(path)


def _failed(why: str, source: Source) -> Found:
    return Found(failures=[(why, str(source.path))])


def _learn(source: Source, text: str) -> Found:
    extension = source.path.suffix.lower()
    found = Found(lines=text.count("\n"))
    if "\0" in text[:2000]:
        raise syntax.UnparsableError
    if extension in translations.READERS:
        keys, found.translations = translations.read(text, extension)
        found.literals = {("", Template(key)) for key in keys if " " not in key}
    elif extension == ".sql":
        found.identifiers = schemas.names(text)
    elif _TEST_FRAMEWORK.search(text):
        return Found(skipped=Counter([TESTS]))
    elif len(text) > _MINIFIED_LINE * (found.lines + 10) or (source.is_served and _BANNER.search(text, 0, 600)):
        return Found(skipped=Counter([BUNDLES]))
    else:
        _code(source, text, found)
    if source.is_doubtful:
        found.literals, found.translations = set(), set()
        found.identifiers = {name for name in found.identifiers if len(words(name)) > 1}
    found.identifiers.update(source.names, [source.path.stem])
    found.files[extension] = 1
    return found


def _code(source: Source, text: str, found: Found) -> None:
    extension = source.path.suffix.lower()
    if extension in (".vue", ".svelte"):
        text = "\n".join(_SCRIPT.findall(text))
    if language := LANGUAGES.get(extension):
        (code, found.identifiers), styles = syntax.parse(text, language), language.styles
    else:
        (code, found.identifiers), styles = fallback.parse(text, fallback.LEXERS[extension]), fallback.STYLES
    if source.is_translation:
        styles = tuple(dict.fromkeys(("symfony", *styles, "colon")))
    calls_only = source.is_doubtful or source.is_translation
    Evaluation(found, styles, defines_error=bool(_ERROR_CLASS.search(text)), calls_only=calls_only).run(code)
    if source.is_translation:
        # Here `'password' => 'Passwort'` gives no password.
        found.translations = {template for key, template in found.literals if key}
        found.literals = {(key, template) for key, template in found.literals if not key}
