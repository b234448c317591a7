"""Reads the value after a key's separator, quoted, bare or wrapped, as each language prints one."""

import re

from logcloak.scrub.find.context.bare import read_bare
from logcloak.scrub.find.values import starts_with_mark, take
from logcloak.scrub.layer import Layer
from logcloak.scrub.rules import Rule

STRING = rb'(?:[^"\\]++|\\.)*+'
_JSON_VALUE = re.compile(
    rb'\s*+(?:"(%s)(?:"(?!"|:private\])|$)|(-?\d[\d.eE+-]*+|true|false)(?=\s*(?:[,}\]]|$)))' % STRING, re.DOTALL
)
# Wrappers around one value. Any call with a literal first argument counts, unless that is a key to look up.
_WRAPPER = (
    rb"(?:int|float|Some|Just|Optional|UUID|Decimal|String|Long|Integer|Number(?:Long|Int)|(?:[A-Z]\w{0,32})?I[dD]"
    rb"|(?:np\.)?[Uu]?[Ii]nt\d\d)\((?!\w+[=:] ?)|(?:Optional|JsonNullable)\["
    rb"|(?:new )?[A-Za-z_][\w.:]{0,40}+(?<!get)(?<!pop)(?<!env)(?<!input)(?<![A-Z]_[0-9a-f]{12})"
    rb"""\((?=['"][^'"]{1,512}['"][,)])"""
)
# What dumps put before a value: PHP's types, marks of objects, wrappers, and prefixes of strings.
_LEAD = re.compile(
    rb"""[ \t]*+(?:\n\s*+(?=[{\["]|(?:string|int|float|array|object)\())?"""
    rb"(?:string\(\d+\) |bless\( |\[Object: null prototype\] |<ref \*\d+> |ANY ?\((?=ARRAY)"
    rb'|#[A-Z][\w.]{1,64}<(?=")|(?:%s){1,3})?' % _WRAPPER + rb"""(?:(?:\[\d+\] |[ubN]|<<)(?=['"]))?"""
)
_QUOTED = re.compile(
    rb'""(?![\s,;])([^"]++)""|"(%s)(?:"|\\?$)' % STRING
    + rb"|'((?:[^'\\\n]++|\\.|'(?=\w))*+)(?:'|$)|<(?!/)([^<>\s\"]*+)>|`([^`\n]{1,256}+)`",
    re.DOTALL,
)
_OPENING = re.compile(
    rb"\[\]\w{1,16}\{|map\[\w{1,16}\][\w.*]{1,64}\{|ARRAY\[|Set\(\d+\) \{"
    rb"|(?:(?:Array|Hash)?(?:List|Set|Seq|Buffer)|Vector|(?:frozen)?set|deque|dict_(?:keys|values))\("
    rb"|[{\[(]|(?:[Aa]rray(?:\(\d+\))?|\w{1,64} Object|object\([\w\\]{1,96}\)#\d+ \(\d+\))\s*[({]"
    rb"|[&%]?[\w.$]{1,96}+(?<![A-Z]_[0-9a-f]{12}) ?[({\[](?=\s*[\w\"']{1,64} ?[:=])(?!uid=)"
    rb"|#?<(?=[A-Z][\w:]{0,96} \w+[:=])"
)
_BRACED = re.compile(rb"(?<![$%{])\{([A-Za-z][\w.@-]{2,64})\}")
JSON_SCALAR = re.compile(_JSON_VALUE.pattern + rb"| ?(?:null|\[\]|\{\})(?= ?[,}])", re.DOTALL)
_PYTHON_SCALAR = re.compile(rb"(?:True|False|-?\d[\d.e+-]*+)(?=[,}])")
_VISIBILITY = re.compile(rb'(?:"?[\w\\]{1,96}"?:)?(?:protected|private)\] ?=>')


def read_value(layer: Layer, rule: Rule, position: int, separator: bytes, limit: int) -> tuple[int, bool]:
    """Take the value after a separator. Returns where it ends, or where a container's contents start."""
    data = layer.data
    after = data[position : position + 1]
    if separator.endswith(b"=") and after in b">=":
        position, separator = position + 1, separator + b">"
    elif (separator == b"=" and after in b" \t") or (separator == b":" and after in b":/"):
        return position, False
    elif visibility := _VISIBILITY.match(data, position, limit):
        position, separator = visibility.end(), b"=>"
    lead = _LEAD.match(data, position, limit)
    start = lead.end() if lead else position
    if starts_with_mark(data, start):
        return data.index(b"]", start) + 1, False
    keyed_as_json = b'"' in separator
    if starts_with_mark(data, start + 1) and data[start] == ord("{"):
        return data.index(b"]", start) + 1, False
    if braced := _BRACED.match(data, start, limit):
        take(layer, rule if rule.is_operators else rule.doubtful, *braced.span(1))
        return braced.end(), False
    if opening := _OPENING.match(data, start, limit):
        # A password can start with a bracket.
        if rule.kind != "SECRET" or separator != b"=" or data[start + 1 : start + 2] in b"\"'":
            return opening.end(), True
    elif quoted := _QUOTED.match(data, start, limit):
        if not keyed_as_json and b'"' in quoted[0] and (edge := layer.limit(start)) < quoted.end():
            quoted = _QUOTED.match(data, start, edge)
        if quoted is None:
            return start, False
        layer.spend(quoted.end() - start)
        take(layer, rule, *quoted.span(quoted.lastindex or 0))
        return quoted.end(), False
    if keyed_as_json and (number := _JSON_VALUE.match(data, start, limit)) and number[2]:
        take(layer, rule, *number.span(2), b'"' if separator.endswith(b":") else b"")
        return number.end(), False
    if separator == b"':" and (scalar := _PYTHON_SCALAR.match(data, start, limit)):
        take(layer, rule, *scalar.span())
        return scalar.end(), False
    if separator not in (b"=", b'":') and not rule.is_operators:
        # With no quotes, `user = …` may be source code or SQL.
        rule = rule.likely
    return read_bare(layer, rule, start, limit, doubtful=keyed_as_json or separator.endswith(b":")), False
