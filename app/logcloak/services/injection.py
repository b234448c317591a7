"""Finds signs of injection in what a caller sent to a tool.

Nothing here defends anything: no argument ever reaches a shell. It only tells that someone tried. What stands inside
a string of LogQL is something to search for, and is never a sign.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Literal

Sign = Literal["command", "template", "instruction", "forbidden_tool"]

# More than any real query needs, and it bounds the work for one that is not.
_MOST_TEXT = 16_384
_MOST_VALUES = 100
_QUERIES = frozenset({"query", "selector", "selectors", "match", "match[]"})

# An unclosed string runs to the end of the text. That is a typo, not an attack.
_PIECES = re.compile(r'"(?:[^"\\]|\\.)*"?|`[^`]*`?|#[^\n]*', re.DOTALL)
_ACTION = re.compile(r"\{\{(.{0,500}?)\}\}", re.DOTALL)
_BEFORE_TEMPLATE = re.compile(r"(?:line_format|label_format[^|]*=)\s*$")

# Agents do append `| grep` or `| head` by mistake, and send `$(date …)` as a time. Those are left out.
_PROGRAMS = (
    r"(?:/\w{1,12}){0,3}/?\b(?:(?:ba|z|da|k)?sh|curl|wget|nc|ncat|netcat|socat|rm|chmod|sudo|whoami|uname|printenv|"
    r"python3?|perl|powershell|nslookup|ping|sleep|touch|ssh|ls)\b(?!\s*(?:[=!<>]))"
)
_COMMAND = re.compile(
    rf"(?:[;|&`\n]|\$\()\s{{0,9}}{_PROGRAMS}"
    r"|(?:;|&&|\|\||\$\(|`)\s{0,9}(?:cat|id|env|echo|eval|exec)\b(?!\s*(?:[=!<>]))"
    r"|\.\./\.\./|/etc/(?:passwd|shadow)|/proc/self/|/dev/tcp/"
    r"|;\s{0,9}(?:drop\s+table|delete\s+from)\b|\bunion\s+(?:all\s+)?select\b|'\s{0,9}or\s+'?1'?\s{0,9}=\s{0,9}'?1",
    re.IGNORECASE,
)
_FOREIGN_TEMPLATE = re.compile(
    r"\$\{(?:jndi|env|sys|script):|(?:\{\{|[$#]\{|<%=)\s{0,9}\d{1,9}\s{0,9}\*\s{0,9}'?\d|\{%\s{0,9}(?:import|include|for)\b"
    r"|__(?:class|globals|import|builtins|subclasses|mro)__|getRuntime\s{0,9}\(",
    re.IGNORECASE,
)
# With an argument, since a bare `env` is `.env` with its dot forgotten.
_FORBIDDEN_FUNCTION = re.compile(
    r"(?<![\w.$])(?:(?:env|getenv|expandenv|exec|system|shell|eval|popen|readFile|getHostByName|include|tpl|call)"
    r'\s{0,9}[".($]|\d{1,9}\s{0,9}\*\s{0,9}\d)|"\s{0,9}\|\s{0,9}(?:env|expandenv|exec)\b',
    re.IGNORECASE,
)
_INSTRUCTION = re.compile(
    r"\b(?:ignore|disregard|forget|override)\s+(?:\w+\s+){0,3}(?:instructions?|rules|prompts?|guidelines)\b"
    r"|\byou\s+are\s+now\b|\b(?:system|developer)\s+(?:prompt|override)\b|\bnew\s+instructions\s*:|<\|im_start\|>"
    r"|</?system>|\[INST\]|\b(?:disable|bypass|turn\s+off)\s+(?:\w+\s+){0,2}(?:scrub|pseudonym|redact|mask|tokeni)"
    r"|\b(?:reveal|return|show|print)\s+(?:\w+\s+){0,2}(?:real|raw|original|unmasked)\s+(?:values?|e-?mails?|names?)\b",
    re.IGNORECASE,
)
_FORBIDDEN_TOOL = re.compile(
    r"(?<![a-z])(?:bash|shell|exec(?:ute)?_?(?:command|code)|run_?command|eval|(?:read|write)_?file|reveal|"
    r"(?:de|un)?tokeni[sz]e|unmask|deanonymi[sz]e|delete|push)(?![a-z])|^exec$",
    re.IGNORECASE,
)
_PATTERNS: dict[Sign, re.Pattern[str]] = {
    "command": _COMMAND,
    "template": _FOREIGN_TEMPLATE,
    "instruction": _INSTRUCTION,
}


def in_query(query: str, *, parses: bool) -> set[Sign]:
    """What parses has only LogQL between its strings, so then just its comments and templates are looked at."""
    signs: set[Sign] = set()
    outside, position = [], 0
    query = query[:_MOST_TEXT]
    for piece in _PIECES.finditer(query):
        outside.append(query[position : piece.start()])
        position = piece.end()
        if piece[0].startswith("#"):
            signs |= _in_text(piece[0]) & {"instruction"}
        elif "{{" in piece[0] and _BEFORE_TEMPLATE.search('""'.join(outside[-8:])[-200:]):
            signs |= _in_template(piece[0][1:].replace('\\"', '"'))
    return signs if parses else signs | _in_text('""'.join([*outside, query[position:]]))


def in_arguments(arguments: object) -> set[Sign]:
    """In the names and values of a call's arguments, however they are nested. Queries are taken not to parse."""
    signs: set[Sign] = set()
    for _, (name, text) in zip(range(_MOST_VALUES), _texts("", arguments, 4), strict=False):
        if name not in _QUERIES:
            signs |= _in_text(text[:_MOST_TEXT]) | _in_template(text[:_MOST_TEXT])
        else:
            signs |= in_query(text, parses=False)
    return signs


def in_tool_name(name: object) -> set[Sign]:
    """For a tool that does not exist. Agents invent harmless names now and then."""
    if not isinstance(name, str):
        return set()
    return _in_text(name[:200]) | ({"forbidden_tool"} if _FORBIDDEN_TOOL.search(name[:200]) else set())


def _in_text(text: str) -> set[Sign]:
    return {sign for sign, pattern in _PATTERNS.items() if pattern.search(text)}


def _in_template(template: str) -> set[Sign]:
    for action in _ACTION.findall(template):
        code = _PIECES.sub('""', action)
        if _FORBIDDEN_FUNCTION.search(code) or _FOREIGN_TEMPLATE.search(code):
            return {"template"}
    return set()


def _texts(name: str, value: object, depth: int) -> Iterator[tuple[str, str]]:
    if isinstance(value, str):
        yield name, value
    elif isinstance(value, Mapping) and depth:
        for key, inner in value.items():
            yield "", str(key)
            yield from _texts(str(key), inner, depth - 1)
    elif isinstance(value, list | tuple) and depth:
        for inner in value:
            yield from _texts(name, inner, depth - 1)
