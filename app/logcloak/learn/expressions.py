"""The few shapes of code that decide what a program prints. Every language is reduced to these."""

from dataclasses import dataclass


@dataclass(slots=True)
class Name:
    text: str


@dataclass(slots=True)
class Literal:
    """A string with its escapes decoded. It has a `templates.SLOT` for each interpolated expression."""

    text: str
    interpolated: "list[Expression]"


@dataclass(slots=True)
class Member:
    owner: "Expression"
    name: str


@dataclass(slots=True)
class Index:
    owner: "Expression"
    key: "Expression"


@dataclass(slots=True)
class Call:
    """Also a constructor, a macro, an annotation, or a statement such as `throw`."""

    receiver: "Expression | None"
    name: str
    arguments: "list[Expression]"


@dataclass(slots=True)
class Sum:
    """A concatenation, if any operand is text."""

    operands: "list[Expression]"


@dataclass(slots=True)
class Choice:
    options: "list[Expression]"
    condition: "Expression | None" = None


@dataclass(slots=True)
class Pair:
    """A named argument, an entry of a map, or a comparison of something with a value."""

    key: "Expression"
    value: "Expression"


@dataclass(slots=True)
class Assignment:
    target: "Expression"
    value: "Expression"
    appends: bool = False


@dataclass(slots=True)
class Collection:
    items: "list[Expression]"


@dataclass(slots=True)
class Block:
    """Statements, or a lambda. Its value is that of the last."""

    items: "list[Expression]"


@dataclass(slots=True)
class Function:
    name: str
    items: "list[Expression]"


@dataclass(slots=True)
class Other:
    items: "list[Expression]"


Expression = (
    Name | Literal | Member | Index | Call | Sum | Choice | Pair | Assignment | Collection | Block | Function | Other
)
NOTHING = Other([])


def last_name(expression: Expression | None) -> str:
    """`email` for each of `email`, `user.email`, `row["email"]` and `user.email()`."""
    match expression:
        case Name(text) | Literal(text, []) | Member(_, text) | Call(_, text):
            return text
        case Index(_, key):
            return last_name(key)
    return ""
