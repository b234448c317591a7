"""Parses a file with tree-sitter, and reduces its tree to expressions."""

import importlib
import re
from collections.abc import Callable, Iterable
from functools import cache, cached_property

import tree_sitter
from tree_sitter import Node

from logcloak.learn import literals
from logcloak.learn.expressions import (
    NOTHING,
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
from logcloak.learn.languages import ROLES, Language
from logcloak.learn.templates import SLOT

_ARGUMENT_LISTS = {"arguments", "argument_list", "value_arguments", "annotation_argument_list"}
_ARGUMENT_LISTS |= {"attribute_argument_list"}
_TRAILING = {"block", "do_block", "annotated_lambda", "class_body", "initializer_expression", "template_string"}
_NOT_CALLED = {"type_arguments", "modifiers"}
_NOT_A_TARGET = {"modifiers", "modifier", "accessibility_modifier", "attribute_list", "visibility_modifier"}
_NOT_A_TARGET |= {"mutable_specifier", "decorator"}
_INTERPOLATIONS = {"interpolation", "template_substitution"}
# PHP has no node around an interpolated expression.
_BARE_INTERPOLATION = re.compile(r".*(?:_expression|variable_name)")
_OPERATORS = {"=": False, ":=": False, "||=": False, "??=": False, "+=": True, ".=": True}  # whether it appends
_ALTERNATIVES = {"||", "or", "??", "?:"}
_KOTLIN_NAME = re.compile(rf"{SLOT}|(?<!\\)\$([^\W\d]\w*)")
_RUST_TEST = re.compile(rb"#\[(?:cfg\((?:all\()?test\b|(?:\w+::)?(?:test|bench)\b)")
_ELIXIR_DOCS = {"doc", "moduledoc", "typedoc", "shortdoc"}
_MOST_DAMAGE = 0.3


class UnparsableError(Exception):
    pass


@cache
def _parser(grammar: str) -> tree_sitter.Parser:
    module, function = grammar.split(".")
    return tree_sitter.Parser(tree_sitter.Language(getattr(importlib.import_module(module), function)()))


@cache
def _heredoc_query(grammar: str) -> tree_sitter.Query:
    language = _parser(grammar).language
    assert language
    return tree_sitter.Query(language, "(heredoc_beginning) @beginning (heredoc_body) @body")


def parse(text: str, language: Language) -> tuple[Expression, set[str]]:
    """The file's code, and the identifiers in it."""
    reader = Reader(text.encode(), language)
    if reader.root.has_error and language.mends:
        for pattern, replacement in language.mends.items():
            text = re.sub(pattern, replacement, text)
        reader = min(reader, Reader(text.encode(), language), key=lambda one: _damage(one.root))
    if _damage(reader.root) > _MOST_DAMAGE * len(reader.source):
        raise UnparsableError
    return reader.read(reader.root), reader.identifiers


def _damage(root: Node) -> int:
    """How many bytes the parser could make nothing of."""
    damage, waiting = 0, [root]
    while waiting:
        node = waiting.pop()
        waiting += (child for child in node.children if child.has_error)
        if node.is_error:
            understood = (*_constructs(node), *(child for child in node.children if child.is_extra))
            damage += (
                node.end_byte - node.start_byte - sum(child.end_byte - child.start_byte for child in {*understood})
            )
    return damage


def _constructs(error: Node) -> list[Node]:
    """Loose words and quotes in an error may be those of a broken comment or string."""
    return [
        node
        for node in error.named_children
        if node.named_child_count and ROLES.get(node.type) not in ("name", "string")
    ]


class Reader:
    def __init__(self, source: bytes, language: Language) -> None:
        self.source = source
        self.root = _parser(language.grammar).parse(source).root_node
        self.identifiers: set[str] = set()
        self._language = language
        roles = {**ROLES, **language.roles, "ERROR": "error"}
        self._methods: dict[str, Callable[[Node], Expression]] = {
            node: getattr(self, f"_{role}") for node, role in roles.items()
        }
        self._test_attribute = False

    def read(self, node: Node) -> Expression:
        return self._methods.get(node.type, self._other)(node)

    def _each(self, nodes: Iterable[Node]) -> list[Expression]:
        expressions = []
        for node in nodes:
            if self._test_attribute:
                self._test_attribute = node.type == "attribute_item" or node.is_extra
            elif (expression := self._methods.get(node.type, self._other)(node)) is not NOTHING:
                expressions.append(expression)
        self._test_attribute = False
        return expressions

    def _text(self, node: Node) -> str:
        return self.source[node.start_byte : node.end_byte].decode(errors="replace")

    def _other(self, node: Node) -> Expression:
        items = self._each(node.named_children)
        return Other(items) if len(items) > 1 else items[0] if items else NOTHING

    def _ignored(self, node: Node) -> Expression:
        return NOTHING

    def _error(self, node: Node) -> Expression:
        return Other(self._each(_constructs(node)))

    def _name(self, node: Node) -> Expression:
        text = self._text(node).strip("$@#: \n")
        self.identifiers.add(text)
        return Name(text)

    def _first(self, node: Node) -> Expression:
        return next(iter(self._each(node.named_children)), NOTHING)

    def _last(self, node: Node) -> Expression:
        return next(reversed(self._each(node.named_children)), NOTHING)

    def _collection(self, node: Node) -> Expression:
        return Collection([self.read(child) for child in node.named_children if not child.is_extra])

    def _block(self, node: Node) -> Expression:
        return Block(self._each(node.named_children))

    def _function(self, node: Node) -> Expression:
        name = node.child_by_field_name("name")
        return Function(self._text(name) if name else "", self._each(node.named_children))

    def _unless_docstring(self, node: Node) -> Expression:
        is_docstring = all(child.type in ("string", "concatenated_string") for child in node.named_children)
        return NOTHING if is_docstring else self._other(node)

    def _spelled(self, node: Node) -> tuple[str, list[Expression]]:
        """A string's source, with a SLOT in place of each interpolation."""
        pieces, interpolated, done = list[str](), list[Expression](), node.start_byte
        body = node.child_by_field_name("value") if node.type == "heredoc" else node
        for child in body.named_children if body else ():
            start, end, label = child.start_byte, child.end_byte, ""
            if child.type in _INTERPOLATIONS:
                inner = [part for part in child.named_children if part.type != "interpolation_brace"]
                interpolated.append(self.read(inner[0]) if inner else NOTHING)
                if any(part.type == "=" for part in child.children):
                    label = "".join(self._text(child)[1:].rpartition("=")[:2])
            elif _BARE_INTERPOLATION.fullmatch(child.type):
                interpolated.append(self.read(child))
                if (before := child.prev_sibling) and before.type == "{":
                    start, end = start - 1, end + 1
            else:
                continue
            pieces += (self.source[done:start].decode(errors="replace"), label, SLOT)
            done = end
        return "".join(pieces) + self.source[done : node.end_byte].decode(errors="replace"), interpolated

    def _string(self, node: Node) -> Expression:
        written, interpolated = self._spelled(node)
        if node.has_error or written.startswith(("~r", "~R")):
            return NOTHING
        if written.startswith("~w"):
            return Collection([Literal(word, []) for word in written[3:].rstrip("acs")[:-1].replace(SLOT, "").split()])
        return self._literal(written, interpolated)

    def _literal(self, written: str, interpolated: list[Expression]) -> Expression:
        text = literals.text_of(written, self._language)
        return Literal(text, interpolated) if text.count(SLOT) == len(interpolated) else NOTHING

    def _kotlin_string(self, node: Node) -> Expression:
        """The grammar takes `$name` for text."""
        written, braced = self._spelled(node)
        rest = iter(braced)
        interpolated = [Name(match[1]) if match[1] else next(rest) for match in _KOTLIN_NAME.finditer(written)]
        return NOTHING if node.has_error else self._literal(_KOTLIN_NAME.sub(SLOT, written), interpolated)

    @cached_property
    def _heredocs(self) -> dict[int, Node]:
        """Ruby's heredoc has its body after the line that uses it."""
        found = tree_sitter.QueryCursor(_heredoc_query(self._language.grammar)).captures(self.root)
        beginnings = sorted(node.start_byte for node in found.get("beginning", ()))
        return dict(zip(beginnings, sorted(found.get("body", ()), key=lambda node: node.start_byte), strict=False))

    def _heredoc(self, node: Node) -> Expression:
        if (body := self._heredocs.get(node.start_byte)) is None:
            return NOTHING
        written, interpolated = self._spelled(body)
        return self._literal(self._text(node) + written, interpolated)

    def _adjacent(self, node: Node) -> Expression:
        return Sum(self._each(node.named_children))

    def _member(self, node: Node) -> Expression:
        items = self._each(node.named_children)
        if len(items) == 2 and isinstance(items[1], Name):
            return Member(items[0], items[1].text)
        return items[0] if len(items) == 1 else Other(items)

    def _index(self, node: Node) -> Expression:
        items = self._each(node.named_children)
        if not items or len(items) > 2:
            return Other(items)
        key = items[1] if len(items) == 2 else NOTHING
        if isinstance(key, Name) and node.named_children[-1].type in ("simple_symbol", "atom", "name"):
            key = Literal(key.text, [])
        return Index(items[0], key)

    def _call(self, node: Node) -> Expression:
        called: list[Expression] = []
        arguments: list[Expression] | None = None
        for child in node.named_children:
            if child.type in _ARGUMENT_LISTS:
                # A number leaves NOTHING, which must keep its place.
                arguments = [self.read(part) for part in child.named_children if not part.is_extra]
            elif child.type in _TRAILING and called:
                arguments = [*(arguments or ()), self.read(child)]
            elif child.type in _NOT_CALLED or child.is_extra:
                self.read(child)
            else:
                called.append(self.read(child))
        match called, arguments:
            case [Name(name)], _:
                return Call(None, name, arguments or [])
            case (([Member(receiver, name)] | [receiver, Name(name)]), _):
                return Member(receiver, name) if arguments is None else Call(receiver, name, arguments)
            case [Call() as call], [Block() as block]:
                return Call(call.receiver, call.name, [*call.arguments, block])
            case [], list():
                return Call(None, "super" if node.type == "constructor_initializer" else "", arguments)
        return Other([*called, *(arguments or ())])

    def _statement(self, node: Node) -> Expression:
        items = self._each(node.named_children)
        if len(items) == 1 and isinstance(items[0], Other) and node.type == "echo_statement":
            items = items[0].items
        return Call(None, node.type.partition("_")[0], items)

    def _operands(self, node: Node) -> tuple[Node, str, Node] | None:
        parts = [child for child in node.children if not child.is_extra]
        return (parts[0], parts[1].type, parts[2]) if len(parts) == 3 else None

    def _binary(self, node: Node) -> Expression:
        if (parts := self._operands(node)) is None:
            return self._other(node)
        first, operator, last = parts
        if operator in self._language.concatenation:
            # In a loop, since a long chain is a deep tree.
            chain = [last]
            while first.type == node.type and (parts := self._operands(first)) and parts[1] == operator:
                first = parts[0]
                chain.append(parts[2])
            return Sum([self.read(operand) for operand in (first, *reversed(chain))])
        left, right = self.read(first), self.read(last)
        match operator, right:
            case "%", _:
                return Call(left, "%", [right])
            case "|>", Call(receiver, name, arguments):
                return Call(receiver, name, [left, *arguments])
            case (("=" | "<<"), _):
                return Assignment(left, right, appends=operator == "<<")
            case ("=>", _) | ("==" | "===" | "!=" | "!==", Literal()):
                return Pair(left, right)
        return Choice([left, right]) if operator in _ALTERNATIVES else Other([left, right])

    def _choice(self, node: Node) -> Expression:
        items = [self.read(child) for child in node.named_children if not child.is_extra]
        if len(items) < 2:
            return Other(items)
        condition = items.pop(1 if node.children[1].type == "if" else 0)
        return Choice(items, condition)

    def _assignment(self, node: Node) -> Expression:
        children = node.children
        at = next((place for place, child in enumerate(children) if child.type in _OPERATORS), None)
        if at is None:
            return self._other(node)
        before = [child for child in children[:at] if child.is_named and not child.is_extra]
        target = node.child_by_field_name("name") or next((c for c in before if c.type not in _NOT_A_TARGET), None)
        values = self._each(child for child in children[at + 1 :] if child.is_named)
        rest = self._each(child for child in before if child != target)
        left = self.read(target) if target else NOTHING
        if target and target.type == "variable_declaration" and isinstance(left, Other) and left.items:
            left = left.items[0]
        assignment = Assignment(left, values[0] if values else NOTHING, _OPERATORS[children[at].type])
        return Other([*rest, assignment, *values[1:]]) if rest or values[1:] else assignment

    def _pair(self, node: Node) -> Expression:
        items = [self.read(child) for child in node.named_children if not child.is_extra]
        return Pair(items[0], items[-1]) if len(items) > 1 else items[0] if items else NOTHING

    def _module_attribute(self, node: Node) -> Expression:
        operand = self._other(node)
        if node.children[0].type == "@" and isinstance(operand, Call) and len(operand.arguments) == 1:
            return NOTHING if operand.name in _ELIXIR_DOCS else Assignment(Name(operand.name), operand.arguments[0])
        return operand

    def _elixir_call(self, node: Node) -> Expression:
        call = self._call(node)
        if isinstance(call, Call) and call.name in ("def", "defp") and call.arguments:
            return Function(last_name(call.arguments[0]), call.arguments)
        return call

    def _rust_attribute(self, node: Node) -> Expression:
        if _RUST_TEST.match(self.source, node.start_byte):
            self._test_attribute = True
            return NOTHING
        return NOTHING if self.source.startswith(b"#[doc", node.start_byte) else self._other(node)

    def _macro(self, node: Node) -> Expression:
        *called, tokens = node.named_children or [node]
        if tokens.type != "token_tree" or not called:
            return self._other(node)
        return Call(None, last_name(self.read(called[0])), self._macro_arguments(tokens))

    def _tokens(self, node: Node) -> Expression:
        return Other(self._macro_arguments(node))

    def _macro_arguments(self, tree: Node) -> list[Expression]:
        """The grammar leaves what a Rust macro is given as bare tokens."""
        arguments: list[Expression] = []
        chain: list[Expression] = []
        key: Expression | None = None
        previous = ""
        for token in tree.children[1:]:
            kind = token.type
            if kind in (",", ";") or token.end_byte == tree.end_byte:
                value = chain[0] if len(chain) == 1 else Other(chain)
                if chain or kind == "," or previous not in (",", ""):
                    arguments.append(Pair(key, value) if key else value)
                chain, key = [], None
            elif kind in ("=", ":") and len(chain) == 1 and key is None:
                key = chain.pop()
            elif kind == "token_tree":
                inner = self._macro_arguments(token)
                bracket = "(" if previous == "!" else token.children[0].type
                match bracket, chain[-1] if chain else None:
                    case "(", Name(name):
                        chain[-1] = Call(None, name, inner)
                    case "(", Member(owner, name):
                        chain[-1] = Call(owner, name, inner)
                    case "[", Name() | Member() | Index() as owner if len(inner) == 1:
                        chain[-1] = Index(owner, inner[0])
                    case _:
                        chain.append(Collection(inner))
            elif token.is_named and (part := self.read(token)) is not NOTHING:
                is_member = previous in (".", "::") and chain and isinstance(part, Name)
                chain.append(Member(chain.pop(), last_name(part)) if is_member else part)
            previous = kind
        return arguments
