"""The console's cookies."""

from flask import Response, g, request

from logcloak.services.console.admission.caller import caller
from logcloak.services.console.components import components


def read(name: str) -> str:
    """The value as the browser will hold it after this request."""
    pending: dict[str, str] = g.get("cookies", {})
    return pending.get(name, request.cookies.get(full_name(name), ""))


def write(name: str, value: str) -> None:
    """An empty value removes the cookie. None outlives the browser."""
    g.setdefault("cookies", {})[name] = value


def send(response: Response) -> Response:
    for name, value in g.get("cookies", {}).items():
        # Not "Strict": the return from an identity provider, and a link from a ticket, start on another site.
        response.set_cookie(
            full_name(name), value, None if value else 0, secure=caller().secure, httponly=True, samesite="Lax"
        )
    return response


def full_name(name: str) -> str:
    # Cookies ignore ports, so two consoles on one machine need different names.
    installation = components().store.keyed_hash("cookie", "")[:6]
    return f"{'__Host-' if caller().secure else ''}logcloak-{installation}-{name}"
