"""MCP over a pair of byte streams, one message a line."""

import logging
import secrets
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import BinaryIO

import msgspec

from logcloak.events import emit as audit
from logcloak.services.interface import rpc
from logcloak.services.interface.backend import Backend

log = logging.getLogger(__name__)

CALLS_AT_ONCE = 4


def serve(backend: Backend, source: BinaryIO, sink: BinaryIO) -> None:
    """Answer until `source` ends and the calls under way have finished."""
    connection = _Connection(backend, sink)
    with ThreadPoolExecutor(CALLS_AT_ONCE) as pool:
        for line in _lines(source):
            message = connection.receive(line)
            if message and message.method == "tools/call":
                # On another thread, so that a slow query does not hold up a ping or its own cancellation.
                pool.submit(connection.answer, message)
            elif message:
                connection.answer(message)


def _lines(source: BinaryIO) -> Iterator[bytes | None]:
    """None stands for a line that was too long to keep."""
    while line := source.readline(rpc.MAX_MESSAGE + 1):
        if len(line) > rpc.MAX_MESSAGE:
            while line and not line.endswith(b"\n"):
                line = source.readline(rpc.MAX_MESSAGE)
            yield None
        elif line.strip():
            yield line


class _Connection:
    def __init__(self, backend: Backend, sink: BinaryIO) -> None:
        self._backend = backend
        self._sink = sink
        self._writing = threading.Lock()
        self._cancelled: dict[rpc.Id | None, bool] = {}

    def receive(self, line: bytes | None) -> rpc.Message | None:
        """The request on this line. Whatever else it holds is dealt with here."""
        try:
            if line is None:
                too_large = f"The message is too large. Send at most {rpc.MAX_MESSAGE} bytes."
                raise rpc.RpcError(rpc.INVALID_REQUEST, too_large)
            message = rpc.parse(line)
        except rpc.RpcError as error:
            self._send(error.reply())
            return None
        if message.id is not None:
            self._cancelled[message.id] = False
            return message
        target = message.params.get("requestId")
        if message.method == "notifications/cancelled" and isinstance(target, rpc.Id) and target in self._cancelled:
            self._cancelled[target] = True
        return None

    def answer(self, message: rpc.Message) -> None:
        reply = None if self._cancelled.get(message.id) else self._reply(message)
        if not self._cancelled.pop(message.id, False) and reply:
            self._send(reply)

    def _reply(self, message: rpc.Message) -> rpc.Json:
        audit.bind(request_id=secrets.token_hex(16))
        try:
            return rpc.respond(message, self._backend)
        except rpc.RpcError as error:
            return error.reply(message.id)
        except Exception:
            log.exception("A request failed")
            return rpc.RpcError(rpc.INTERNAL_ERROR, rpc.FAILED).reply(message.id)

    def _send(self, reply: rpc.Json) -> None:
        # A client that has gone closes our input too, which ends the loop.
        with self._writing, suppress(BrokenPipeError):
            self._sink.write(msgspec.json.encode(reply) + b"\n")
            self._sink.flush()
