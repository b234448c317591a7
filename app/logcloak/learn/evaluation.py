"""Works out what a file's expressions spell, and which of that the program reports."""

import re
import textwrap
from collections import ChainMap
from collections.abc import Sequence
from itertools import islice, product
from typing import NamedTuple

from logcloak.learn import calls
from logcloak.learn.expressions import (
    Assignment,
    Block,
    Call,
    Choice,
    Collection,
    Expression,
    Function,
    Index,
    Literal,
    Member,
    Name,
    Other,
    Pair,
    Sum,
    last_name,
)
from logcloak.learn.found import Found
from logcloak.learn.slots import SELF, describe, plain
from logcloak.learn.templates import SLOT, Arguments, Template, filled, finished, joined, slot

# Each way in which an expression may be spelled. It is empty if the expression is not known to be text.
Spellings = list[Template]

_MOST_SPELLINGS = 8
_LONGEST = 8000
_LONGEST_LIST = 100  # more strings than this in a list are data
_THROWS = frozenset({"throw", "raise"})
_CONSTRUCTORS = frozenset({"super", "__init__", "__construct"})


class _Variable(NamedTuple):
    block: int  # where it was last given a value
    spellings: Spellings
    earlier: Spellings  # what it holds if that block was not run


class Evaluation:
    def __init__(self, found: Found, styles: tuple[str, ...], *, defines_error: bool, calls_only: bool) -> None:
        """With `calls_only`, text is a message only if a call reports it, and not for the name that it is given."""
        self._found = found
        self._styles = styles
        self._defines_error = defines_error
        self._calls_only = calls_only
        self._variables = ChainMap[str, _Variable]()
        self._block = self._blocks = 0
        self._waiting: list[Function] | None = []
        self._in_error_text = False

    def run(self, code: Expression) -> None:
        self._visit(code)
        # Functions come last, since a constant may stand below its use.
        functions, self._waiting = self._waiting or [], None
        for function in functions:
            self._function(function)

    def _visit(self, expression: Expression | None, key: str = "") -> None:
        if expression is not None and type(expression) is not Name:
            self._keep(self._spell(expression, key), key)

    def _keep(self, spellings: Spellings, key: str = "") -> None:
        for template in spellings:
            if " " in template.text and not self._calls_only and (self._in_error_text or calls.holds_message(key)):
                self._report([template])
            else:
                self._found.literals.add((key, finished(template, self._styles)))

    def _report(self, spellings: Spellings) -> None:
        self._found.messages.update(finished(template, self._styles) for template in spellings)

    def _spell(self, expression: Expression, key: str = "") -> Spellings:
        """Text inside the expression that is no part of the result is kept on the way."""
        match expression:
            case Name(name):
                return self._held(name)
            case Call():
                return self._call(expression)
            case Member(owner, name):
                if isinstance(owner, Name):
                    return self._held(name) if owner.text in SELF or owner.text[:1].isupper() else []
                if plain(name) in calls.KEEPS:
                    return _trimmed(self._spell(owner), plain(name))
                self._visit(owner)
            case Literal(text, []):
                return [Template(text)]
            case Literal(text, interpolated):
                first, *rest = ([Template(fixed)] for fixed in text.split(SLOT))
                inner = zip(map(self._operand, interpolated), rest, strict=True)
                return _combined([first, *(piece for pair in inner for piece in pair)])
            case Other(items):
                for item in items:
                    self._visit(item)
            case Block(items):
                return self._statements(items)
            case Assignment(target, value, appends):
                self._assign(target, value, appends)
            case Pair(name, value):
                self._visit(name)
                if not calls.holds_people(key := last_name(name)):
                    self._keep(spellings := self._spell(value, key), key)
                    if key.isupper():
                        self._variables[key] = _Variable(self._block, spellings, [])
            case Sum(operands):
                pieces = list(map(self._operand, operands))
                return _combined(pieces) if any(map(_has_text, pieces)) else []
            case Choice(options, condition):
                self._visit(condition)
                each = [self._spell(option, key) for option in options]
                ways = (found or [slot(describe(option))] for found, option in zip(each, options, strict=True))
                return [template for way in ways for template in way][:_MOST_SPELLINGS] if any(each) else []
            case Index(owner, inner):
                self._visit(owner)
                self._visit(inner)
            case Collection(items):
                self._collection(items, key)
            case Function():
                self._function(expression)
        return []

    def _held(self, name: str) -> Spellings:
        for scope in self._variables.maps:
            if name in scope:
                return (scope[name].spellings + scope[name].earlier)[:_MOST_SPELLINGS]
        return []

    def _operand(self, expression: Expression) -> Spellings:
        """What a part of a longer text may be."""
        spellings = self._spell(expression)
        if spellings and isinstance(expression, Name | Member) and not last_name(expression)[:1].isupper():
            # A variable may be given other values where we do not see it.
            return [slot(describe(expression)), *(template for template in spellings if " " in template.text)]
        return spellings or [slot(describe(expression))]

    def _statements(self, items: Sequence[Expression]) -> Spellings:
        self._blocks += 1
        outer, self._block = self._block, self._blocks
        for item in items[:-1]:
            self._visit(item)
        spellings = self._spell(items[-1]) if items else []
        self._block = outer
        return spellings

    def _function(self, function: Function) -> None:
        if self._waiting is not None:
            self._waiting.append(function)
            return
        outer = self._variables, self._in_error_text
        self._variables = self._variables.new_child()
        self._in_error_text = function.name in ("Error", "message", "getMessage") or (
            self._defines_error and function.name in ("__str__", "to_s", "toString")
        )
        self._keep(self._statements(function.items))
        self._variables, self._in_error_text = outer

    def _collection(self, items: Sequence[Expression], key: str) -> None:
        if len(items) > _LONGEST_LIST and not self._calls_only and all(map(_is_datum, items)):
            return
        if not self._calls_only and _is_person(items):
            return
        # As in Elixir's {:error, "…"}.
        if items and items[0] == Name("error"):
            key = "error"
        for item in items:
            self._visit(item, key.removesuffix("s"))

    def _assign(self, target: Expression, value: Expression, appends: bool) -> None:
        self._visit(target if not isinstance(target, Member) or not isinstance(target.owner, Name) else None)
        if calls.holds_people(name := last_name(target)) and not isinstance(value, Block | Function):
            return
        if appends:
            self._keep(spellings := self._operand(value), name)
            self._append(name, spellings)
        else:
            self._keep(spellings := self._spell(value, name), name)
            self._set(name, spellings)

    def _set(self, name: str, spellings: Spellings) -> None:
        old = self._variables.maps[0].get(name)
        if old or spellings or name in self._variables:
            earlier = [] if old is None else old.earlier if old.block == self._block else self._held(name)
            self._variables[name] = _Variable(self._block, spellings, earlier)

    def _append(self, name: str, ending: Spellings) -> None:
        if old := self._variables.get(name):
            self._set(name, _combined([old.spellings if old.block == self._block else self._held(name), ending]))

    def _call(self, call: Call, thrown: bool = False) -> Spellings:
        receiver, name, arguments = last_name(call.receiver), plain(call.name), call.arguments
        is_super = call.name in _CONSTRUCTORS and self._defines_error
        is_written = call.name == "write" and arguments[:1] == [Name("f")]
        is_written |= call.name == "require" and len(arguments) == 2
        is_format = bool(call.name and calls.FORMATS.fullmatch(name))
        is_format |= name.startswith("format") and isinstance(call.receiver, Literal)
        if (
            (thrown and not is_format and name not in calls.KEEPS)
            or is_super
            or is_written
            or calls.reports(receiver, call.name)
        ):
            self._visit(call.receiver)
            self._message(call, name in _THROWS)
        elif name in calls.APPENDS and call.receiver and arguments:
            return self._appended(call)
        elif is_format:
            return self._formatted(call)
        elif name in calls.KEEPS or (name == "new" and receiver == "String"):
            return self._kept(call)
        elif (between := calls.separator(receiver, call.name)) is not None:
            own = self._spell(call.receiver) if call.receiver else []
            pieces = [*([own] if own else []), *map(self._operand, arguments)]
            return _combined(pieces, between) if any(map(_has_text, pieces)) else []
        elif name == "nameof" and arguments:
            return [Template(last_name(arguments[0]))]
        elif not calls.holds_people(call.name):
            self._visit(call.receiver)
            self._arguments(call)
        return []

    def _arguments(self, call: Call) -> None:
        parts = calls.words(call.name)
        key = "_".join(parts[1:]) if parts[:1] in (("set",), ("with",)) else ""
        if call.name in ("equals", "Equals", "equalsIgnoreCase"):
            key = last_name(call.receiver).removeprefix("get")
        if len(call.arguments) > _LONGEST_LIST or _is_person(call.arguments):
            self._collection(call.arguments, key)
            return
        for argument in call.arguments:
            self._visit(argument, key)
            # As in put("password", "…") and getenv("PASSWORD", "…").
            is_key = len(call.arguments) == 2 and isinstance(argument, Literal) and " " not in argument.text
            key = last_name(argument) if is_key else key

    def _kept(self, call: Call) -> Spellings:
        name = plain(call.name)
        if call.receiver and (spellings := self._spell(call.receiver)):
            self._arguments(call)
            return _trimmed(spellings, name)
        if len(call.arguments) == 1 and (spellings := self._spell(call.arguments[0])):
            return _trimmed(spellings, name)
        if len(call.arguments) > 1:
            self._arguments(call)
        return [Template("")] if name in ("stringbuilder", "stringbuffer", "new") else []

    def _appended(self, call: Call) -> Spellings:
        assert call.receiver
        start = self._spell(call.receiver)
        name = plain(call.name)
        if name == "appendformat":
            added = self._formatted(Call(None, "format", call.arguments))
        else:
            added = self._operand(call.arguments[0])
            for argument in call.arguments[1:]:
                self._visit(argument)
        builder: Expression | None = call.receiver
        while isinstance(builder, Call):
            builder = builder.receiver
        if not start or builder:
            self._keep(added, last_name(builder).removesuffix("s"))
        added = _combined([added, [Template(calls.APPENDS[name])]])
        if builder:
            self._append(last_name(builder), added)
        return _combined([start, added])

    def _formatted(self, call: Call) -> Spellings:
        """`"…".format(x)`, `format("…", x)`, and a translation of `"…"`."""
        formats = self._spell(call.receiver) if call.receiver else []
        rest = list(call.arguments)
        while rest and not formats and call.name != "%":
            formats = self._spell(rest.pop(0))
        if "gettext" in call.name and call.name[0] in "dpn" and rest and isinstance(rest[0], Literal):
            # The first text was a domain, a context or the singular.
            formats = [*(formats if call.name[0] == "n" else ()), *self._spell(rest.pop(0))]
        arguments = self._filling(rest, unpack=True)
        if not rest and plain(call.name) not in ("format", "sprintf"):
            return formats
        styles = self._styles
        if calls.TRANSLATES.fullmatch(plain(call.name)) and arguments.named:
            styles = (*styles, "colon")
        return [filled(template, styles, arguments)[0] for template in formats]

    def _filling(self, expressions: Sequence[Expression], unpack: bool) -> Arguments:
        """With `unpack`, the items of a list are arguments."""
        positional, named = list[Template](), dict[str, Template]()
        for expression in expressions:
            if isinstance(expression, Collection) and (unpack or any(type(i) is Pair for i in expression.items)):
                inner = self._filling(expression.items, unpack=False)
                positional += inner.positional if unpack and not inner.named else [slot("")]
                named |= inner.named
            elif isinstance(expression, Pair):
                self._visit(expression)
                named[last_name(expression.key).strip(":%{}@")] = slot(describe(expression.value))
            else:
                spellings = self._spell(expression)
                is_constant = isinstance(expression, Literal) or last_name(expression).isupper()
                self._keep(spellings)
                positional.append(spellings[0] if is_constant and len(spellings) == 1 else slot(describe(expression)))
        return Arguments(positional, named)

    def _message(self, call: Call, thrown: bool) -> None:
        arguments = call.arguments
        between = calls.separator(last_name(call.receiver), call.name)
        if between is not None:
            self._printed(arguments[call.name.startswith("Fp") :], between)
            return
        is_first = True
        for place, argument in enumerate(arguments):
            if isinstance(argument, Pair):
                self._named_message(argument)
                continue
            spellings = self._call(argument, thrown) if isinstance(argument, Call) else self._spell(argument)
            rest = arguments[place + 1 :]
            if is_first and not spellings and isinstance(argument, Name | Member):
                self._found.references.add((last_name(argument), tuple(map(describe, rest))))
            if any(filled(template, self._styles, Arguments())[1] is not None for template in spellings):
                filling = self._filling(rest, unpack=len(rest) == 1)
                is_format = rest or call.name.endswith("f") or self._styles == ("braces",)
                self._report([filled(t, self._styles, filling)[0] for t in spellings] if is_format else spellings)
                return
            if is_first and rest and not isinstance(rest[0], Pair | Collection):
                # Such an ending tells that this logger prints its next argument too.
                open_ended = [t for t in spellings if t.text.endswith((" ", ":", "="))]
                self._report([joined([t, slot(describe(rest[0]))], " " * (t.text[-1] == ":")) for t in open_ended])
            for template in spellings:
                if is_first or " " in template.text or not template.text.isascii():
                    self._report([template])
                else:
                    self._keep([template])
            is_first = is_first and not spellings

    def _named_message(self, pair: Pair) -> None:
        if not calls.holds_people(key := last_name(pair.key)):
            self._visit(pair.key)
            spellings = self._spell(pair.value, key)
            if calls.holds_message(key) or key in ("detail", "description", "text", "template", "format"):
                self._report(spellings)
            else:
                self._keep(spellings, key)

    def _printed(self, arguments: Sequence[Expression], between: str) -> None:
        for argument in arguments:
            self._visit(argument if isinstance(argument, Pair) else None)
            match argument:
                case Pair(Name("sep"), Literal(text, [])):
                    between = text
        pieces = [self._operand(argument) for argument in arguments if not isinstance(argument, Pair)]
        # console.log takes a format too, and prints what is left over after it.
        others = Arguments([piece[0] for piece in pieces[1:]])
        for first in pieces[0] if pieces else ():
            is_format = "mustache" in self._styles and len(pieces) > 1
            first, used = filled(first, ("printf",), others) if is_format else (first, 0)
            self._report(_combined([[first], *pieces[1 + (used or 0) :]], between))


def _is_person(items: Sequence[Expression]) -> bool:
    """The other fields of such a record are that person's too, and no rule may know their keys."""
    pairs = ((item.key, item.value) for item in items if isinstance(item, Pair))
    fields = (calls.is_personal(last_name(key), value.text) for key, value in pairs if isinstance(value, Literal))
    return sum(fields) > 1


def _is_datum(item: Expression) -> bool:
    """A table of codes and their messages is not data."""
    if isinstance(item, Pair) and isinstance(item.value, Literal):
        return item.value.text.count(" ") < 5 and not item.value.text.endswith(".") and isinstance(item.key, Literal)
    return isinstance(item, Literal | Collection)


def _has_text(spellings: Spellings) -> bool:
    return any(template.text != SLOT for template in spellings)


def _combined(pieces: Sequence[Spellings], between: str = "") -> Spellings:
    ways = (joined(way, between) for way in islice(product(*pieces), _MOST_SPELLINGS))
    return [template for template in ways if len(template.text) <= _LONGEST]


def _trimmed(spellings: Spellings, method: str) -> Spellings:
    def trimmed(text: str) -> str:
        match method:
            case "squish":
                return " ".join(text.split())
            case "trimindent" | "dedent" | "stripindent" | "stripheredoc":
                return textwrap.dedent(text).strip("\n")
            case "trimmargin":
                return re.sub(r"(?m)^[ \t]*\|", "", text).strip()
        return text.strip() if method in ("strip", "trim") else text

    return [Template(trimmed(text), slots) for text, slots in spellings]
