"""The compliance report, live and for each month that has ended."""

from flask import Blueprint, Response, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from logcloak.ledger.report import Report, report_json
from logcloak.ledger.report_html import render_body, render_document
from logcloak.services.console.admission.access import roles
from logcloak.services.console.display.navigation import Entry
from logcloak.services.console.display.rendering import notify
from logcloak.services.console.peers.monitor import ask, asker
from logcloak.services.web import allow
from logcloak.wire import monitor as wire

blueprint = Blueprint("compliance", __name__, url_prefix="/compliance")
NAVIGATION = [Entry("Compliance", "compliance.show", ("security", "auditor"), "Oversee", 50)]

_readers = roles("security", "auditor")


@blueprint.get("")
@allow(_readers)
def show() -> str:
    report, months = _report(), ask(wire.MonthsRequest(caller=asker()), list[str])
    month = request.args.get("month") or None
    return render_template("compliance.html", report=report, body=render_body(report), months=months, month=month)


@blueprint.post("/verify")
@allow(_readers)
def verify() -> ResponseReturnValue:
    ledger = ask(wire.ComplianceRequest(caller=asker(), verify=True), Report).ledger
    if ledger.intact:
        notify(f"The ledger is intact: {ledger.records:,} records.")
    else:
        notify(f"The ledger is not as it was written. {ledger.faults[0].text}", "bad")
    return redirect(url_for(".show"), 303)


@blueprint.get("/report.<any(html, json):form>")
@allow(_readers)
def download(form: str) -> Response:
    report = _report()
    if form == "html":
        response = Response(render_document(report), mimetype="text/html")
    else:
        response = Response(report_json(report), mimetype="application/json")
    response.headers.set("Content-Disposition", "attachment", filename=f"logcloak-compliance-{report.month}.{form}")
    return response


def _report() -> Report:
    report: Report = ask(wire.ComplianceRequest(caller=asker(), month=request.args.get("month") or None), Report)
    return report
