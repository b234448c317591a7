"""Prints a syntax tree as LogQL."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from logcloak.logql import syntax
from logcloak.logql.operators import PRECEDENCE
from logcloak.logql.quantities import format_duration, format_number
from logcloak.logql.strings import quote
from logcloak.logql.syntax import Condition, Expr, Matcher, Stage


def to_text(expr: Expr) -> str:
    """The query as text that parses back to the same tree, here and in Loki."""
    return _Printer(str, quote, str).expression(expr)


def shape(expr: Expr) -> str:
    """The query with only its keywords and operators. Names and numbers are left out, as they can spell a value too."""
    return _Printer(lambda _: "_", lambda _: "?", lambda _: "?").expression(expr)


def _number(value: float) -> str:
    # LogQL has no literal for these, but arithmetic on literals can give them.
    if math.isnan(value):
        return "(0 / 0)"
    if math.isinf(value):
        return f"({math.copysign(1e308, value)} * 10)"
    return min(format_number(value), repr(value), key=lambda text: len(text) > 20)


_AMOUNTS: dict[str, Callable[[float], str]] = {
    "number": _number,
    "duration": lambda value: format_duration(int(value)),
    "bytes": lambda value: f"{int(value)}B",
}


def _words(*words: str | bool | None) -> str:
    return " ".join(word for word in words if isinstance(word, str) and word)


@dataclass(frozen=True)
class _Printer:
    """Everything that a caller chose is printed through one of these three functions."""

    name: Callable[[str], str]
    string: Callable[[str], str]
    amount: Callable[[str], str]

    def expression(self, expr: Expr) -> str:
        match expr:
            case syntax.LogQuery():
                return _words("{" + ", ".join(map(self.condition, expr.matchers)) + "}", *map(self.stage, expr.stages))
            case syntax.RangeAggregation():
                return self.range_aggregation(expr)
            case syntax.VectorAggregation():
                grouping = "" if expr.grouping == syntax.Grouping() else f" {self.grouping(expr.grouping)} "
                count = "" if expr.parameter is None else f"{self.amount(str(expr.parameter))}, "
                return f"{expr.op}{grouping}({count}{self.expression(expr.operand)})"
            case syntax.BinaryOperation():
                return self.binary_operation(expr)
            case syntax.LabelReplace():
                arguments = map(self.string, (expr.target, expr.replacement, expr.source, expr.regex))
                return f"label_replace({self.expression(expr.operand)}, {', '.join(arguments)})"
            case syntax.Vector():
                return f"vector({self.amount(_number(expr.value))})"
        return self.amount(_number(expr.value))

    def range_aggregation(self, expr: syntax.RangeAggregation) -> str:
        parts = [] if expr.parameter is None else [f"{self.amount(_number(expr.parameter))},"]
        parts.append(self.expression(expr.query))
        if unwrap := expr.unwrap:
            name = self.name(unwrap.name)
            parts += ["| unwrap", f"{unwrap.conversion}({name})" if unwrap.conversion else name]
            parts += map(self.stage, unwrap.filters)
        parts.append(f"[{self.amount(format_duration(expr.range))}]")
        if expr.offset:
            parts.append(f"offset {self.amount(format_duration(expr.offset))}")
        return _words(f"{expr.op}({_words(*parts)})", self.grouping(expr.grouping) if expr.grouping else None)

    def binary_operation(self, expr: syntax.BinaryOperation) -> str:
        def side(operand: Expr, wins_ties: bool) -> str:
            text = self.expression(operand)
            if (
                isinstance(operand, syntax.BinaryOperation)
                and PRECEDENCE[operand.op] + wins_ties <= PRECEDENCE[expr.op]
            ):
                return f"({text})"
            return text

        matching = expr.matching
        return _words(
            side(expr.left, expr.op != "^"),
            expr.op,
            expr.returns_bool and "bool",
            matching != syntax.VectorMatching() and self.grouping(matching.grouping, "on", "ignoring"),
            matching.many and f"group_{matching.many} ({self.labels(matching.include)})",
            side(expr.right, expr.op == "^"),
        )

    def grouping(self, grouping: syntax.Grouping, by: str = "by", without: str = "without") -> str:
        return f"{without if grouping.without else by} ({self.labels(grouping.names)})"

    def labels(self, labels: Iterable[str | Matcher]) -> str:
        return ", ".join(self.name(label) if isinstance(label, str) else self.condition(label) for label in labels)

    def fields(self, fields: Iterable[tuple[str, str]]) -> str:
        return ", ".join(f"{self.name(name)}={self.string(source)}" for name, source in fields)

    def assignment(self, assignment: syntax.Assignment) -> str:
        source = self.name if assignment.renames else self.string
        return f"{self.name(assignment.name)}={source(assignment.source)}"

    def condition(self, condition: Condition) -> str:
        if isinstance(condition, Matcher):
            return f"{self.name(condition.name)}{condition.op}{self.string(condition.value)}"
        if isinstance(condition, syntax.Comparison):
            return (
                f"{self.name(condition.name)} {condition.op} {self.amount(_AMOUNTS[condition.kind](condition.value))}"
            )
        return f" {condition.op} ".join(
            f"({self.condition(term)})" if isinstance(term, syntax.Junction) else self.condition(term)
            for term in condition.terms
        )

    def stage(self, stage: Stage) -> str:
        match stage:
            case syntax.LineFilter():
                return f"{stage.op} {' or '.join(map(self.string, stage.values))}"
            case syntax.LabelFilter():
                return f"| {self.condition(stage.condition)}"
            case syntax.JsonParser():
                return _words("| json", self.fields(stage.fields))
            case syntax.LogfmtParser():
                flags = (stage.strict and "--strict", stage.keep_empty and "--keep-empty")
                return _words("| logfmt", *flags, self.fields(stage.fields))
            case syntax.RegexpParser():
                return f"| regexp {self.string(stage.regex)}"
            case syntax.PatternParser():
                return f"| pattern {self.string(stage.pattern)}"
            case syntax.LineFormat():
                return f"| line_format {self.string(stage.template)}"
            case syntax.LabelFormat():
                return f"| label_format {', '.join(map(self.assignment, stage.assignments))}"
            case syntax.Drop():
                return f"| drop {self.labels(stage.labels)}"
            case syntax.Keep():
                return f"| keep {self.labels(stage.labels)}"
        return {syntax.Unpack: "| unpack", syntax.Decolorize: "| decolorize"}[type(stage)]
