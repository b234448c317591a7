"""The relay's refusals, and its errors in the form that a client of the Messages API expects."""

from flask import Response

from logcloak.base.errors import LogcloakError, from_status
from logcloak.events import emit as audit
from logcloak.events.catalogue.relay import RelayRefused
from logcloak.services.web import json_response

_STATUSES = {
    "route": 404,
    "not_console": 404,
    "ticket": 401,
    "ended": 403,
    "cap": 403,
    "too_large": 413,
    "malformed": 400,
    "content": 400,
}
_TYPES = {
    400: "invalid_request_error",
    401: "authentication_error",
    403: "permission_error",
    404: "not_found_error",
    413: "request_too_large",
}


def refusal(reason: str, message: str, run: str | None = None) -> LogcloakError:
    """Audits the refusal, and returns the error to raise."""
    # A call that was under way when its question was cancelled is nobody's fault.
    audit.emit(RelayRefused(reason=reason, run=run), severity="info" if reason == "ended" else None)
    return from_status(_STATUSES[reason], message)


def api_error(error: LogcloakError) -> Response:
    """`code` is for the console, and the rest for Claude Code."""
    problem = {"type": _TYPES.get(error.status, "api_error"), "code": error.code, "message": str(error)}
    response = json_response({"type": "error", "error": problem}, error.status)
    response.headers["X-Should-Retry"] = "true" if error.status > 500 else "false"
    return response
