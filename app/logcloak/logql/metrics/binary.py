"""Binary operators, on the samples of one step."""

from logcloak.base.errors import BadRequestError
from logcloak.logql.metrics.series import Budget, LabelSet, Samples
from logcloak.logql.operators import COMPARISONS, SET_OPERATORS, calculate
from logcloak.logql.syntax import BinaryOperation


def _apply(operation: BinaryOperation, left: float, right: float, kept: float) -> float | None:
    """A comparison without `bool` is a filter: it returns `kept`, or nothing."""
    result = calculate(operation.op, left, right)
    if operation.op in COMPARISONS and not operation.returns_bool:
        return kept if result else None
    return result


def with_scalar(operation: BinaryOperation, samples: Samples, scalar: float, scalar_is_left: bool) -> Samples:
    results = []
    for labels, value in samples:
        left, right = (scalar, value) if scalar_is_left else (value, scalar)
        if (result := _apply(operation, left, right, value)) is not None:
            results.append((labels, result))
    return results


class Join:
    """An operator between two sets of series."""

    def __init__(self, operation: BinaryOperation, budget: Budget) -> None:
        self._operation = operation
        grouper = budget.grouper(operation.matching.grouping)
        self._interned = budget.remembered(lambda labels: frozenset(pair for pair in labels if pair[1]))
        # An empty label matches a missing one.
        self._signature = budget.remembered(lambda labels: self._interned(grouper(labels)))

    def __call__(self, left: Samples, right: Samples) -> Samples:
        op, signature = self._operation.op, self._signature
        if op not in SET_OPERATORS:
            return self._calculate(left, right)
        if op == "or":
            taken = {signature(labels) for labels, _ in left}
            return left + [sample for sample in right if signature(sample[0]) not in taken]
        present = {signature(labels) for labels, _ in right}
        return [sample for sample in left if (signature(sample[0]) in present) == (op == "and")]

    def _calculate(self, left: Samples, right: Samples) -> Samples:
        side = self._operation.matching.many
        many, one = (right, left) if side == "right" else (left, right)
        partners = {self._signature(sample[0]): sample for sample in one}
        if len(partners) < len(one):
            raise BadRequestError(
                f"Several series on the {'left' if side == 'right' else 'right'} of `{self._operation.op}` have the "
                "same matching labels. Aggregate that side with sum by (…), or match on more labels."
            )
        results = []
        seen = set()
        for labels, value in many:
            signature = self._signature(labels)
            if signature not in partners:
                continue
            partner_labels, partner = partners[signature]
            labels = self._with_included(labels, partner_labels) if side else signature
            if (signature, labels) in seen:
                raise BadRequestError(
                    f"Several series match the same one across `{self._operation.op}`. "
                    "Add group_left or group_right after on (…), and keep labels that tell the results apart."
                )
            seen.add((signature, labels))
            operands = (partner, value) if side == "right" else (value, partner)
            if (result := _apply(self._operation, *operands, operands[0])) is not None:
                results.append((labels, result))
        return results

    def _with_included(self, labels: LabelSet, partner: LabelSet) -> LabelSet:
        if include := self._operation.matching.include:
            own = [pair for pair in labels if pair[0] not in include]
            labels = frozenset(own + [pair for pair in partner if pair[0] in include])
        return self._interned(labels)
