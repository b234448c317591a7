"""Finds the values bound to a SQL statement's placeholders, which drivers list after the statement."""

import re
from collections.abc import Callable, Iterator

from logcloak.scrub.find.appearance import is_person
from logcloak.scrub.find.context.statements import LONGEST_STATEMENT, TABLES, rule_of_column
from logcloak.scrub.find.values import take
from logcloak.scrub.layer import Layer
from logcloak.scrub.rules import KEEP, Rule
from logcloak.scrub.words import could_be_account, is_english

_USER, _NAME = Rule("sql.bound", "USER"), Rule("sql.bound", "NAME")
_KEYWORDS = rb"(?i:select|insert|replace|merge|update|delete|exec(?:ute)?|call|with(?= \w{1,64} as ?\())"
_FIRST_WORD = re.compile(rb"\b%s\s" % _KEYWORDS)
# The start of a top-level statement. A nested statement never follows these characters.
_OPENING = re.compile(rb"""\[SQL: |["'`:;=\]] {0,4}%s\s""" % _KEYWORDS)
# Without the quotes around names, and the backslashes before those.
_QUOTES = b'"`\\'
_TABLE = re.compile(rb"(?i)\b(?:from|into|update|join) (?:\w{1,64}+\.)?(\w{1,64}+)(?: (?:as )?(\w{1,16}+))?")
_INSERT = re.compile(rb"(?i)\(([^()]{1,1024}+)\) ?values ?\(((?:[^()]|\([^()]{0,64}+\)){1,1024}+)\)")
_MARK = rb"\?(?!\w)|%s|\$(?P<number>\d{1,3})\b"
_PLACEHOLDER = re.compile(
    rb"(?i)(?:\b(?:(?P<table>\w{1,64}+)\.)?(?P<column>\w{1,64}+)(?:\)|::text){0,2} ?"
    rb"(?:!?=|<>|i?like|in|= ?any) ?(?:(?:lower|upper)?\()?|(?P<next>, ?))?(?:%s)" % _MARK
)
_ONE_MARK = re.compile(_MARK)
# MyBatis gives each value's type, and PostgreSQL its number.
_ITEM = re.compile(
    rb"""\s*+(?:\$\d{1,3} ?= ?|= )?(?:[bu]?"((?:[^"\\]|\\.)*+)(?:"|$)|[bu]?'((?:[^'\\]|\\.|'')*+)(?:'|$)"""
    rb"""|(-?[\d.]{1,24})(?=[,)\]]|$)|([^,()"]{1,128}+)\([A-Z]\w{1,16}\)"""
    rb"""|(?:[^,()\[\]{}"']|\([^()]{0,128}+\)|\[[^\[\]]{0,256}+\]|\{[^{}]{0,1024}+\}){1,256}+)(,?)"""
)

# Parameters in a dictionary are found by their keys.
_BOUND = re.compile(rb"[^\]{\n]*")
_BOUND_VALUE = re.compile(
    rb""""([^"]*)"|'([^']*)'|(?<=[ (\[])([\w\x80-\xfe][\w\x80-\xfe .@-]{1,63}+)(?=\(String\)|, |\)|$)"""
)
_ABOUT_PEOPLE = re.compile(
    rf"""(?i)\w@[\w-]+\.[a-z]|(?:from|into|update|relation) [\w`".]{{0,64}}(?:{TABLES})\b""".encode()
)
_WRITTEN_AS_A_NAME = re.compile(rb"[A-Z][a-z]+(?: [A-Z][a-z]+){1,2}|(?:[\xe4-\xed][\x80-\xbf]{2}){2,4}")


def _columns(statement: bytes) -> Iterator[tuple[bytes | None, bytes, bytes]]:
    """For each placeholder, its number if it has one, its table and its column."""
    tables = _TABLE.findall(statement)
    main, aliases = tables[0][0] if tables else b"", {alias: table for table, alias in tables}
    position, table, column = 0, b"", b""
    if insert := _INSERT.search(statement):
        position = insert.end()
        for name, value in zip(insert[1].split(b","), insert[2].split(b","), strict=False):
            yield from ((mark["number"], main, name.strip()) for mark in _ONE_MARK.finditer(value))
    for mark in _PLACEHOLDER.finditer(statement, position):
        # The items of `IN (?, ?)` share a column.
        if not (mark["next"] and mark.start() == position):
            table, column = mark["table"] or main, mark["column"] or b""
        position = mark.end()
        yield mark["number"], aliases.get(table, table), column


def _statement_before(layer: Layer, position: int) -> bytes:
    """The nearest statement before the list. It starts after the previous list, so no byte is read twice."""
    start = max(layer.start, layer.last_list, position - 4 * LONGEST_STATEMENT)
    layer.last_list = position
    first = _FIRST_WORD.search(layer.data, start, position)
    starts = [opening.start() for opening in _OPENING.finditer(layer.data, start, position)]
    return layer.data[starts[-1] if starts else first.start() if first else position : position]


def _on_list(layer: Layer, position: int) -> None:
    """The list starts at `position`. Each value is judged by the column of its placeholder."""
    data = layer.data
    columns = _columns(_statement_before(layer, position).translate(None, _QUOTES))
    rules = {
        int(number) - 1 if number else place: rule
        for place, (number, table, column) in enumerate(columns)
        if (rule := rule_of_column(layer.rules, table, column)) and rule.kind != KEEP
    }
    limit = layer.limit(position)
    for place in range(max(rules, default=-1) + 1):
        item = _ITEM.match(data, position, limit)
        if item is None:
            return
        form = next((form for form in range(1, 5) if item[form]), 0)
        if form and (rule := rules.get(place)):
            take(layer, rule, *item.span(form), layer.quote_for(*item.span(form)))
        layer.spend(len(item[0]))
        position = item.end()
        if not item[5]:
            return


def _on_values(layer: Layer, position: int) -> None:
    """For values with no known column: beside an email or a table of people, any unusual word is an account."""
    data = layer.data
    _on_list(layer, position)
    bound = _BOUND.match(data, position, min(layer.limit(position), position + LONGEST_STATEMENT))
    if bound is None:
        return
    layer.spend(len(bound[0]) + LONGEST_STATEMENT // 8)
    about_people = _ABOUT_PEOPLE.search(data, max(layer.start, position - LONGEST_STATEMENT), bound.end())
    for item in _BOUND_VALUE.finditer(data, *bound.span()):
        form = item.lastindex or 0
        value = item[form]
        if b"@" in value or b'"' in value or value.endswith(b"\\"):
            continue
        is_name = _WRITTEN_AS_A_NAME.fullmatch(value)
        if is_person(value) or (about_people and (not is_english(value) if is_name else could_be_account(value))):
            take(layer, _NAME if is_name or b" " in value else _USER, *item.span(form))


CUES: dict[str, Callable[[Layer, int], None]] = {
    # MyBatis, PostgreSQL, Entity Framework, TypeORM, Laravel and Knex, SQLAlchemy, and Hibernate.
    r"""=> Parameters: |[Pp]arameters: \$1 |Failing row contains \(|\[Parameters=\[|PARAMETERS: \[|"bindings": ?\["""
    r"""|(?:Engine|[0-9]s\]|ago\]|\[parameters:) \[?\(|VARCHAR(?:\] -|\) <-) \[""": _on_values,
    # Django, pgx, Prisma and Doctrine. Then Ecto, which gives the list no name.
    r"""(?i)(?:args|params|parameters|binds|values)(?:"?[:=] ?[\[(]| \[)""": _on_list,
    r"""(?:\$[0-9]+\)*|LIMIT 1|\?\)*|"id");? \[|\?\)?['"] \(""": _on_list,
}
