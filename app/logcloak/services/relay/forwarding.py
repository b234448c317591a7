"""The two routes of the Messages API that the sandbox may call."""

import logging
import time
from collections.abc import Callable, Generator
from contextlib import suppress
from typing import cast

import msgspec
from flask import Blueprint, Response, g, request
from werkzeug.exceptions import RequestEntityTooLarge

from logcloak.base.errors import LogcloakError, UpstreamError
from logcloak.events import emit as audit
from logcloak.events.catalogue.relay import ModelUsage
from logcloak.services.relay import messages
from logcloak.services.relay.provider import Provider, Reply
from logcloak.services.relay.record import Record, Run
from logcloak.services.relay.refusals import refusal
from logcloak.services.relay.usage import Meter
from logcloak.services.web import allow

log = logging.getLogger(__name__)


def blueprint(record: Record, provider: Provider, clock: Callable[[], float]) -> Blueprint:
    routes = Blueprint("messages", __name__)

    def ticket_holder() -> None:
        g.run = run = record.run_of(request.headers.get("x-api-key", ""), clock())
        # Who asked is what the console said when it opened the run. The sandbox cannot change it.
        audit.bind(actor=run.actor, client_id=run.client_id, request_id=run.request_id)

    @routes.post("/v1/messages", provide_automatic_options=False)
    @routes.post("/v1/messages/count_tokens", provide_automatic_options=False)
    @allow(ticket_holder)
    def forward() -> Response:
        exchange = _exchange(record, provider, g.run, clock())
        reply = cast(Reply, next(exchange))
        return Response(cast(Generator[bytes, None, None], exchange), reply.status, reply.headers)

    return routes


def _checked(run: Run) -> tuple[str, dict[str, str], bytes]:
    request.max_content_length = messages.MAX_BYTES
    try:
        model, body = messages.screened_body(request.get_data())
        return model, messages.screened_headers(request.headers), body
    except RequestEntityTooLarge:
        raise refusal("too_large", f"A request to the model may have {messages.MAX_BYTES:,} bytes.", run.id) from None
    except messages.RefusedContentError as error:
        message = f"logcloak's relay refuses {error}. It sends only text, and tools that the caller runs itself."
        raise refusal("content", message, run.id) from None
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        raise refusal("malformed", "The body is not valid JSON. Send one JSON object in UTF-8.", run.id) from None


def _exchange(record: Record, provider: Provider, run: Run, now: float) -> Generator[Reply | bytes, None, None]:
    """Yields the reply's head, then its body. Usage is always recorded, even if the caller hangs up."""
    model, headers, body = _checked(run)
    route, context, started = request.path, audit.current(), time.perf_counter()
    url = provider.base_url + route + ("?beta=true" if request.args.get("beta") == "true" else "")
    provider.key()
    number = record.add(run, url, headers, body, now)
    meter, status, whole = Meter(streamed=False), None, False
    try:
        with provider.call(url, headers, body) as reply:
            status, meter = reply.status, Meter("event-stream" in reply.headers.get("content-type", ""))
            yield reply
            try:
                for chunk in reply.chunks():
                    meter.feed(chunk)
                    yield chunk
                whole = True
            except UpstreamError as error:
                log.warning("%s", error)
                # The server then drops the connection, so the caller cannot take a part for the whole.
                raise ConnectionResetError from None
    finally:
        usage = meter.total()
        event = ModelUsage(
            conversation=run.conversation,
            run=run.id,
            route=route,
            model=model,
            status=status,
            whole=whole,
            duration_ms=round(1000 * (time.perf_counter() - started), 2),
            bytes_sent=len(body),
            **msgspec.structs.asdict(usage),
        )
        audit.emit(event, outcome="success" if whole and status == 200 else "failure", **context)
        with suppress(LogcloakError):
            record.settle(number, status, usage)
