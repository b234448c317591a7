"""The stages that rewrite the line or its labels."""

import re

from logcloak.logql import syntax
from logcloak.logql.formats.names import as_label
from logcloak.logql.matching import accepts
from logcloak.logql.record import ERROR, ERROR_DETAILS, PRESERVE_ERROR, Record, Step
from logcloak.logql.template.parser import parse_template
from logcloak.logql.template.render import render
from logcloak.logql.template.values import TemplateError

_TEMPLATE_ERROR = "TemplateFormatErr"
_ONE_LABEL = re.compile(r"\{\{ *\.(\w+) *\}\}")
# An ANSI escape: an introducer, then either a command that BEL ends, or parameters and a final character.
_TERMINAL_ESCAPE = re.compile(
    r"[\x1b\x9b][\[\]()#;?]*+(?:[a-zA-Z0-9;]*+\x07|(?:[0-9]{1,4}(?:;[0-9]{0,4})*)?[0-9A-PRZcf-nqrty=><~])"
)


def decolorize(record: Record) -> bool:
    record.line = _TERMINAL_ESCAPE.sub("", record.line)
    return True


def _line_from_label(name: str) -> Step:
    """Loki takes this short cut too, and so `{{.__error__}}` alone gives an empty line."""

    def step(record: Record) -> bool:
        record.line = record.get(name) or ""
        return True

    return step


def line_format(stage: syntax.LineFormat) -> Step:
    template = parse_template(stage.template)
    if one_label := _ONE_LABEL.fullmatch(stage.template):
        return _line_from_label(one_label[1])

    def step(record: Record) -> bool:
        try:
            record.line = render(template, record.all_labels(), record)
        except TemplateError as error:
            record.fail(_TEMPLATE_ERROR, str(error))
        return True

    return step


def label_format(stage: syntax.LabelFormat) -> Step:
    assignments = [(each, None if each.renames else parse_template(each.source)) for each in stage.assignments]

    def step(record: Record) -> bool:
        # Every template sees the labels as they were when the first one ran.
        labels = None
        for assignment, template in assignments:
            if template is None:
                if (value := record.get(assignment.source)) is not None:
                    record.set(assignment.name, value)
                    record.delete(assignment.source)
                continue
            labels = labels or record.all_labels()
            try:
                record.set(assignment.name, as_label(render(template, labels, record)))
            except TemplateError as error:
                record.fail(_TEMPLATE_ERROR, str(error))
        return True

    return step


def drop(stage: syntax.Drop) -> Step:
    rules = [(label, None) if isinstance(label, str) else (label.name, label) for label in stage.labels]

    def step(record: Record) -> bool:
        for name, matcher in rules:
            if name == ERROR:
                record.error = record.error if matcher and not accepts(matcher, record.error) else ""
            elif name == ERROR_DETAILS:
                record.details = record.details if matcher and not accepts(matcher, record.details) else ""
            elif matcher is None or (record.in_time() and accepts(matcher, record.get(name) or "")):
                record.delete(name)
        return True

    return step


def keep(stage: syntax.Keep) -> Step:
    names = {label for label in stage.labels if isinstance(label, str)} | {ERROR, ERROR_DETAILS, PRESERVE_ERROR}
    matchers: dict[str, list[syntax.Matcher]] = {}
    for label in stage.labels:
        if isinstance(label, syntax.Matcher):
            matchers.setdefault(label.name, []).append(label)

    def step(record: Record) -> bool:
        def keeps(name: str, value: str) -> bool:
            return name in names or any(record.in_time() and accepts(each, value) for each in matchers.get(name, ()))

        record.retain(keeps)
        return True

    return step
