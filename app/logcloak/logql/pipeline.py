"""Runs the stages of a log query on one line."""

from collections.abc import Callable, Iterable

from logcloak.base.deadline import Deadline
from logcloak.logql import syntax
from logcloak.logql.record import Entry, Record, Step
from logcloak.logql.stages import filters, formatters
from logcloak.logql.stages.parsers import Extraction
from logcloak.logql.syntax import Stage

Pipeline = Callable[[Entry], Record | None]

# A line filter moves ahead of every other stage. That includes `decolorize`, so it sees the colours, as in Loki.
_BARRIERS = (syntax.LineFilter, syntax.LabelFilter, syntax.LineFormat, syntax.Unpack)


def compile_pipeline(stages: Iterable[Stage], deadline: Deadline | None = None) -> Pipeline:
    """The returned function gives None for a line that is filtered out, and never changes the entry.

    A stage that fails on a line keeps it, with `__error__` and `__error_details__` among its parsed labels. The
    function raises only at the deadline, or when a line exceeds a limit.
    """
    run = compile_stages(stages, Extraction(), deadline)

    def pipeline(entry: Entry) -> Record | None:
        record = run(entry)
        if record is not None and (record.error or record.details):
            for name, value in record.error_labels().items():
                record.set(name, value)
        return record

    return pipeline


def compile_stages(stages: Iterable[Stage], extraction: Extraction, deadline: Deadline | None) -> Pipeline:
    """Leaves an error in the record's own fields, where a metric query looks for it."""
    steps = [_step(stage, extraction) for stage in _line_filters_first(stages)]

    def run(entry: Entry) -> Record | None:
        record = Record(entry, deadline)
        for step in steps:
            if not (record.in_time() and step(record)):
                return None
        return record

    return run


def _line_filters_first(stages: Iterable[Stage]) -> list[Stage]:
    ordered: list[Stage] = []
    front = 0
    for stage in stages:
        at = front if isinstance(stage, syntax.LineFilter) else len(ordered)
        ordered.insert(at, stage)
        if isinstance(stage, _BARRIERS):
            front = at + 1
    return ordered


def _step(stage: Stage, extraction: Extraction) -> Step:
    match stage:
        case syntax.LineFilter():
            return filters.line_filter(stage)
        case syntax.LabelFilter():
            return filters.label_filter(stage.condition)
        case syntax.LineFormat():
            return formatters.line_format(stage)
        case syntax.LabelFormat():
            return formatters.label_format(stage)
        case syntax.Decolorize():
            return formatters.decolorize
        case syntax.Drop():
            return formatters.drop(stage)
        case syntax.Keep():
            return formatters.keep(stage)
    return extraction.step(stage)
