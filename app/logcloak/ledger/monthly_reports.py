"""The monthly reports, as files in the monitor's state folder."""

import hashlib
import re
from datetime import date, timedelta
from pathlib import Path

import msgspec

from logcloak.base.days import DAY, day_of, start_of
from logcloak.base.errors import BadRequestError, ConfigError, NotFoundError
from logcloak.config import Config
from logcloak.events import emit as audit
from logcloak.events.catalogue.trail import ReportWritten
from logcloak.ledger.report import Report, build_report, report_json
from logcloak.ledger.report_html import render_document
from logcloak.ledger.trail import Trail
from logcloak.storage.privatefiles import replace_private, shred, subfolder

_MONTH = re.compile(r"(?:19[7-9]|2[01][0-9])[0-9]-(?:0[1-9]|1[0-2])")


def month_span(month: str) -> tuple[float, float]:
    if not _MONTH.fullmatch(month):
        raise BadRequestError("That is not a month. Send one such as 2026-03.")
    first = date.fromisoformat(f"{month}-01")
    return start_of(first), start_of((first + timedelta(days=31)).replace(day=1))


def month_of(moment: float) -> str:
    return f"{day_of(moment):%Y-%m}"


def reports_folder(config: Config) -> Path:
    return subfolder(config.folder("monitor") / "reports")


def months_written(config: Config) -> list[str]:
    """Newest first."""
    return sorted(
        (path.stem for path in reports_folder(config).glob("*.json") if _MONTH.fullmatch(path.stem)), reverse=True
    )


def read_report(config: Config, month: str) -> Report:
    month_span(month)
    path = reports_folder(config) / f"{month}.json"
    try:
        return msgspec.json.decode(path.read_bytes(), type=Report)
    except FileNotFoundError:
        raise NotFoundError(f"There is no report for {month}. A report is written when its month has ended.") from None
    except msgspec.DecodeError:
        raise ConfigError(f"{path} is damaged, or a newer release wrote it. Delete it to have it made anew.") from None


def write_due_reports(trail: Trail, now: float) -> list[str]:
    """Write a report for each month that has ended, had events, and has none. The monitor may have been down."""
    trail.catch_up()
    active = trail.database.query("SELECT DISTINCT strftime('%Y-%m', at / 1000000, 'unixepoch') FROM counts")
    kept_since = now - trail.config.audit.ledger_days * DAY
    months = {month for (month,) in active if kept_since <= month_span(month)[1] <= now}
    if due := sorted(months.difference(months_written(trail.config))):
        verdict, folder = trail.ledger.verify(now), reports_folder(trail.config)
        for month in due:
            report = build_report(trail, *month_span(month), verdict)
            text = report_json(report)
            # The JSON file marks the month as done, so it is written last.
            replace_private(folder / f"{month}.html", render_document(report).encode())
            audit.emit(ReportWritten(month=month, sha256=hashlib.sha256(text).hexdigest()), at=now)
            replace_private(folder / f"{month}.json", text)
    return due


def expire_reports(config: Config, cutoff: float) -> int:
    expired = [month for month in months_written(config) if month_span(month)[1] < cutoff]
    for month in expired:
        for suffix in ("html", "json"):
            shred(reports_folder(config) / f"{month}.{suffix}")
    return len(expired)
