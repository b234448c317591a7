"""Reads translation files. Each reader gives the key and the text of every entry."""

import json
import re
from collections.abc import Callable, Iterator
from xml.etree import ElementTree

import yaml

from logcloak.learn.literals import unescaped
from logcloak.learn.syntax import UnparsableError
from logcloak.learn.templates import SLOT, Template, finished, without_reserved

Entries = Iterator[tuple[str, str]]

STYLES = ("percent", "symfony", "printf", "mustache", "dollar", "braces")
_PO = re.compile(r'(?m)^(msgid_plural|msgid|msgstr)(?:\[\d+\])?((?:\s*"(?:[^"\\\n]|\\.)*")+)')
_PROPERTY = re.compile(r"(?m)^[ \t]*([^#!\s](?:[^=:\s\\]|\\.)*)[ \t]*[=: \t][ \t]*(.*)")
_LENIENT_JSON = re.compile(r'(?s)("(?:[^"\\]++|\\.)*+")|//[^\n]*|/\*.*?\*/|,(?=\s*[}\]])')
_XML_TEXTS = {"value", "source", "target", "string", "item", "translation"}
_XML_SLOTS = {"x", "ph"}
_XML_SKIPPED = {"header", "resheader", "note", "comment", "schema", "metadata", "context-group"}
_CREDITS = re.compile(r"(?i)translator|credits|copyright|authors\b|\bauthor$|^@|placeholder|example")
_PLURAL_CASE = re.compile(r"(?:=\d+|zero|one|two|few|many|other) ?\{((?:[^{}]|\{\w+\})*)\}")


def read(text: str, extension: str) -> tuple[set[str], set[Template]]:
    """The keys, and the texts."""
    try:
        entries = [(key, value) for key, value in READERS[extension](text) if not _CREDITS.search(key[:60])]
    except (ValueError, yaml.YAMLError, ElementTree.ParseError):
        raise UnparsableError from None
    texts = {finished(Template(form), STYLES) for _, value in entries for form in _forms(value)}
    return {without_reserved(key) for key, _ in entries}, texts


def _forms(value: str) -> list[str]:
    value = without_reserved(value.replace(SLOT, "{}"))
    if re.search(r", ?(?:plural|select),", value):
        return [case.replace("#", "{count}") for case in _PLURAL_CASE.findall(value)]
    # Laravel's placeholders. Elsewhere a colon never stands between a space and a letter.
    value = re.sub(r"(?<![^\s(\"'#]):([A-Za-z_]+)", r"{\1}", value)
    return (
        [re.sub(r"^\s*(?:\{\d+\}|[\[\]][\d*, Inf-]+[\[\]])", "", form) for form in value.split("|")]
        if "|" in value
        else [value]
    )


def _gettext(text: str) -> Entries:
    if not (fields := _PO.findall(text)) and re.search(r"(?m)^[^#\s]", text):
        raise ValueError
    source = ""
    for field, quoted in fields:
        value = unescaped("".join(re.findall(r'"((?:[^"\\]|\\.)*)"', quoted)))
        source = value if field == "msgid" else source
        # The entry with no source is the header, which names the translators.
        if source:
            yield source, value


def _properties(text: str) -> Entries:
    for key, value in _PROPERTY.findall(re.sub(r"(?<!\\)\\\n[ \t]*", "", text)):
        yield key, unescaped(value).replace("''", "'")


def _json(text: str) -> Entries:
    waiting: list[tuple[str, object]] = [("", json.loads(_without_comments(text), strict=False))]
    while waiting:
        key, value = waiting.pop()
        if isinstance(value, dict) and not _CREDITS.search(key):
            waiting += value.items()
        elif isinstance(value, list):
            waiting += ((key, item) for item in value)
        elif isinstance(value, str):
            yield key, value
            if " " in key:
                yield key, key


def _without_comments(text: str) -> str:
    """Editors and bundlers let JSON have comments and trailing commas."""
    return _LENIENT_JSON.sub(lambda match: match[1] or "", text)


def _yaml(text: str) -> Entries:
    """From the parser's events, so that no alias is expanded and no tag makes an object."""
    keys: list[str | None] = []  # for each open collection: the key of the value to come, or None before a key
    is_map: list[bool] = []
    for event in yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
        if isinstance(event, yaml.CollectionStartEvent):
            is_map.append(isinstance(event, yaml.MappingStartEvent))
            keys.append(None if is_map[-1] else keys[-1] or "" if keys else "")
            continue
        if isinstance(event, yaml.CollectionEndEvent):
            del keys[-1], is_map[-1]
        elif isinstance(event, yaml.ScalarEvent) and keys:
            if keys[-1] is None:
                keys[-1] = event.value
                continue
            if not any(_CREDITS.search(key or "") for key in keys):
                yield keys[-1], event.value
        if keys and is_map[-1]:
            keys[-1] = None


def _xml(text: str) -> Entries:
    waiting = [("", ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text)))]
    while waiting:
        key, element = waiting.pop()
        key = next(filter(None, map(element.get, ("name", "Name", "resname", "key"))), key)
        # A .resx entry with a type holds an image or a file's name.
        if _tag(element) in _XML_SKIPPED or (_tag(element) == "data" and {"type", "mimetype"} & set(element.attrib)):
            continue
        if _tag(element) in _XML_TEXTS:
            yield key, unescaped(_inner(element), keeps_unknown=True)
        else:
            waiting += ((key, child) for child in element)


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2].lower()


def _inner(element: ElementTree.Element) -> str:
    if _tag(element) in _XML_SLOTS:
        return "" if element.get("id", "").startswith(("START_", "CLOSE_")) else element.text or SLOT
    return (element.text or "") + "".join(_inner(child) + (child.tail or "") for child in element)


READERS: dict[str, Callable[[str], Entries]] = {
    **dict.fromkeys((".po", ".pot"), _gettext),
    **dict.fromkeys((".json", ".arb"), _json),
    **dict.fromkeys((".yml", ".yaml"), _yaml),
    **dict.fromkeys((".xml", ".resx", ".resw", ".xlf", ".xliff"), _xml),
    ".properties": _properties,
}
