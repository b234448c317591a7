"""The time range and the steps that a request means."""

from logcloak.base import times
from logcloak.base.errors import BadRequestError
from logcloak.logql.limits import STEPS
from logcloak.wire.view import QueryRequest, Request, Window

_MILLISECOND = 10**6
_ROUND_STEPS = [
    times.parse_duration(text)
    for text in ("1s", "2s", "5s", "10s", "15s", "30s", "1m", "2m", "5m", "10m", "15m", "30m")
] + [hours * times.HOUR for hours in (1, 2, 3, 6, 12, 24)]
_LOKIS_POINTS = 250


def window_of(request: Request, extent: Window | None, now: int) -> Window:
    """The request's time range. It defaults to the last hour on Loki, and to the whole `extent` on files."""
    start = times.parse_time(request.start, now, "start") if request.start else None
    end = times.parse_time(request.end, now, "end") if request.end else None
    if end is None:
        end = extent.end if extent is not None and (start or 0) < extent.end else now
    if start is None:
        start = max(0, end - times.HOUR) if extent is None else min(extent.start, end)
    if end < start:
        raise BadRequestError(
            f"end ({times.format_time(end)}) is before start ({times.format_time(start)}). Swap them."
        )
    return Window(start, end)


def check_length(span: int, most_hours: int) -> None:
    if span > most_hours * times.HOUR:
        raise BadRequestError(
            f"The query covers {times.format_duration(span)}, and the most is {most_hours}h. Ask for a shorter range."
        )


def step_of(request: QueryRequest, window: Window) -> int:
    span = window.end - window.start
    if not request.step:
        return _default_step(span, request.points)
    step = times.parse_duration(request.step, "step")
    if step < _MILLISECOND or step % _MILLISECOND:
        raise BadRequestError("step must be a positive, whole number of milliseconds. Send one such as 30s or 5m.")
    if span // step > STEPS:
        least = times.format_duration((span // STEPS // times.SECOND + 1) * times.SECOND)
        raise BadRequestError(f"That is more than {STEPS:,} steps. Send a step of {least} or more, or a shorter range.")
    return step


def describe(window: Window) -> str:
    return f"{times.format_time(window.start)} to {times.format_time(window.end)}"


def _default_step(span: int, points: int) -> int:
    if points == _LOKIS_POINTS:
        return max(span // points // times.SECOND, 1) * times.SECOND
    least = span // max(1, min(points, STEPS))
    return next((step for step in _ROUND_STEPS if step >= least), -(-least // times.DAY) * times.DAY)
