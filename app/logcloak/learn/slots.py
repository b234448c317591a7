"""Shortens the expression that fills a slot to what tells its meaning."""

import re

from logcloak.learn.expressions import Block, Call, Choice, Expression, Index, Literal, Member, Name

SELF = frozenset({"this", "self", "static", "cls"})
# These change how a value is written, and not what it is. All are in lower case, without underscores.
_AROUND = frozenset(
    """str repr string valueof tostring inspect strval intval int float jsonencode stringify dumps printr varexport
    trim strtolower strtoupper ucfirst htmlspecialchars escape quote itoa formatint tojsonstring serializeobject
    encodeuricomponent urlencode implode round forcestr trimspace tolower toupper escapestring sprint""".split()
)
_AFTER = frozenset(
    """tostring tos toi tostr inspect tojson toowned asstr asref clone into display unwrap unwrapordefault trim strip
    lower upper tolowercase touppercase tolower toupper downcase upcase tostringlossy tofixed orempty join""".split()
)
_LOOKUPS = frozenset({"get", "fetch", "getstring", "input", "dig", "getattribute", "getparameter", "getvalue"})
_MODULES = frozenset({"json", "strconv", "strings", "html", "url", "fmt", "util", "utils", "filepath"})
_KEY = re.compile(r"[^\W\d][\w.-]{0,40}")
_MOST_PARTS = 4


def plain(name: str) -> str:
    return name.lower().replace("_", "").rstrip("!?")


def describe(expression: Expression | None) -> str:
    return ".".join(_parts(expression)[-_MOST_PARTS:])


def _parts(expression: Expression | None) -> list[str]:
    match expression:
        case Name(text):
            return [] if text in SELF else [text]
        case Member(owner, name):
            return _parts(owner) if plain(name) in _AFTER and name.islower() else [*_parts(owner), name]
        case Index(owner, Literal(key, [])) if _KEY.fullmatch(key):
            return [*_parts(owner), key]
        case Index(owner, _):
            return _parts(owner)
        case Choice(options) | Block([*_, _] as options):
            return next(filter(None, map(_parts, options)), [])
        case Call():
            return _call(expression)
    return []


def _call(call: Call) -> list[str]:
    name, owner = plain(call.name), _parts(call.receiver)
    arguments = [text for text in map(describe, call.arguments) if text]
    is_static = not owner or owner[-1][:1].isupper() or owner[-1] in _MODULES
    if arguments and ((name in _AROUND and is_static) or (name == "join" and is_static)):
        return [arguments[-1 if name == "implode" else 0]]
    if name in _AFTER and owner:
        return owner
    match call.arguments:
        case [Literal(key, []), *_] if name in _LOOKUPS and _KEY.fullmatch(key):
            return [*owner, key]
    # The argument of `len(rows)` tells what is counted, and that of `repository.find(id)` tells nothing.
    shown = arguments[0] if len(call.arguments) == len(arguments) == 1 and is_static and "(" not in arguments[0] else ""
    return [*owner, f"{call.name}({shown})"] if call.name else []
