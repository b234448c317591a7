"""What the doctor found, and how it is printed."""

from collections.abc import Iterator, Sequence

from msgspec import Struct


class Check(Struct, frozen=True):
    section: str
    subject: str
    ok: bool
    detail: str


class Cell(Struct, frozen=True):
    """The result of one service's attempt on one target."""

    section: str
    service: str
    target: str
    allowed: bool
    reached: bool

    @property
    def ok(self) -> bool:
        return self.allowed == self.reached


class Report(Struct, frozen=True):
    host: str
    time: str
    release: str
    ok: bool
    services: Sequence[str]
    checks: Sequence[Check]
    cells: Sequence[Cell]


_WORDS = {(True, True): "yes", (False, False): "-", (False, True): "OPEN!", (True, False): "BROKEN!"}


def as_text(report: Report) -> str:
    return "\n".join(_lines(report))


def _lines(report: Report) -> Iterator[str]:
    yield f"logcloak doctor on {report.host}, {report.time}, release {report.release}"
    for section in dict.fromkeys(cell.section for cell in report.cells):
        yield ""
        yield from _matrix(section, report.services, [cell for cell in report.cells if cell.section == section])
    if report.cells:
        yield ""
        yield "yes: allowed, and works.  -: forbidden, and fails.  OPEN!: forbidden, but works.  BROKEN!: the reverse."
    for section in dict.fromkeys(check.section for check in report.checks):
        yield ""
        yield section
        yield from _aligned(
            [["  ok" if c.ok else "  FAILED", c.subject, c.detail] for c in report.checks if c.section == section]
        )
    results = [cell.ok for cell in report.cells] + [check.ok for check in report.checks]
    yield ""
    yield (
        f"All {len(results)} checks passed."
        if report.ok
        else f"{results.count(False)} of {len(results)} checks FAILED."
    )


def _matrix(title: str, services: Sequence[str], cells: Sequence[Cell]) -> Iterator[str]:
    words = {(cell.target, cell.service): _WORDS[cell.allowed, cell.reached] for cell in cells}
    rows = [
        [f"  {target}", *(words.get((target, service), "") for service in services)]
        for target in dict.fromkeys(cell.target for cell in cells)
    ]
    return _aligned([[title, *services], *rows])


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
