"""The parser's place in a query, and what the query has used of its limits."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from logcloak.base.errors import BadRequestError
from logcloak.logql import limits
from logcloak.logql.grammar.lexer import KEYWORDS, Token, syntax_error, tokenize
from logcloak.logql.regexes import compile_regex

T = TypeVar("T")

_MOST = {
    "operations": limits.OPERATIONS,
    "stages": limits.STAGES,
    "regexes": limits.REGEXES,
    "range aggregations": limits.RANGE_AGGREGATIONS,
}


class Cursor:
    def __init__(self, query: str) -> None:
        if len(query) > limits.QUERY_LENGTH:
            raise BadRequestError(
                f"The query has {len(query)} characters, and the most is {limits.QUERY_LENGTH}. Send a shorter one."
            )
        self._query = query
        self._tokens = list(tokenize(query))
        self._index = 0
        self._depth = 0
        self._used: Counter[str] = Counter()

    def peek(self, ahead: int = 0) -> Token:
        return self._tokens[min(self._index + ahead, len(self._tokens) - 1)]

    def take(self) -> Token:
        token = self.peek()
        self._index += 1
        return token

    def accept(self, *kinds: str) -> Token | None:
        return self.take() if self.peek().kind in kinds else None

    def expect(self, kind: str, wanted: str | None = None) -> Token:
        if token := self.accept(kind):
            return token
        raise self.unexpected(wanted or f"`{kind}`")

    def name(self) -> str:
        if self.peek().kind in KEYWORDS:
            raise self.error(f"`{self.peek().text}` is a keyword, and cannot be used as a label name")
        return self.expect("name", "a label name").text

    def string(self, check: Callable[[str], object] | None = None) -> str:
        """Read a string literal. `check` raises ValueError if the string is not valid here."""
        token = self.expect("string", "a string in double quotes or backticks")
        if check:
            self.validate(token, check)
        return token.text

    def validate(self, token: Token, check: Callable[[str], object]) -> None:
        try:
            check(token.text)
        except ValueError as error:
            raise self.error(str(error), token) from None

    def regex(self, check: Callable[[str], object] = compile_regex) -> str:
        self.count("regexes")
        return self.string(check)

    def separated(self, item: Callable[["Cursor"], T]) -> tuple[T, ...]:
        items = [item(self)]
        while self.accept(","):
            items.append(item(self))
        return tuple(items)

    def count(self, what: str) -> None:
        self._used[what] += 1
        if self._used[what] > _MOST[what]:
            raise self.error(f"the query has more than {_MOST[what]} {what}. Split it into several queries")

    @contextmanager
    def nested(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > limits.NESTING:
            raise self.error(f"the query is nested more than {limits.NESTING} deep. Send a flatter one")
        yield
        self._depth -= 1

    def error(self, problem: str, token: Token | None = None) -> BadRequestError:
        return syntax_error(self._query, (token or self.peek()).at, problem)

    def unexpected(self, wanted: str) -> BadRequestError:
        token = self.peek()
        if (token.kind, token.text) == ("function", "ip"):
            return self.error(
                "ip() has no meaning on tokens, and every address in these logs is one. "
                'Filter on the token instead, as in |= "IP_…"'
            )
        found = {"end": "end of the query", "string": "string"}.get(token.kind, f"`{token.text[:40]}`")
        return self.error(f"unexpected {found}. Expected {wanted}")
