"""The compliance report as HTML. The monthly file and the console's live page share one body."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from logcloak.base.days import stamp
from logcloak.ledger.report import Report


def render_body(report: Report) -> Markup:
    return Markup(_templates().get_template("report_body.html").render(report=report))


def render_document(report: Report) -> str:
    return _templates().get_template("report.html").render(report=report)


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("logcloak.ledger"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(minute=_minute, number="{:,}".format, period=_period)
    return templates


def _minute(moment: str | float) -> str:
    text = moment if isinstance(moment, str) else stamp(moment)
    return f"{text[:10]} {text[11:16]}"


def _period(days: int) -> str:
    years = round(days / 365.25)
    count, unit = (years, "year") if years and abs(days - years * 365.25) < 1 else (days, "day")
    return f"{count} {unit}{'' if count == 1 else 's'}"
