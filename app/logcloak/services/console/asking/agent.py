"""The console's calls to the sandbox and the relay."""

import http.client
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import msgspec

from logcloak.base.errors import LogcloakError, UnavailableError, UpstreamError
from logcloak.config import Config
from logcloak.services.peer import Peer
from logcloak.wire import REQUEST_ID_HEADER
from logcloak.wire import agent as wire

log = logging.getLogger(__name__)

# For one question. The sandbox is not trusted to keep to it.
_MOST_BYTES = 32 * 1024 * 1024


class Agent:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._sandbox = Peer(config.address("sandbox"), "sandbox")
        self._relay = Peer(config.address("relay"), "relay")

    def check(self) -> None:
        """Raises, and says what to add, unless a question can be answered."""
        statuses = (
            self._relay.call(wire.STATUS, None, wire.Status, self._relay_headers()),
            self._sandbox.call(wire.STATUS, None, wire.Status),
        )
        if missing := " ".join(status.missing for status in statuses if status.missing):
            raise UnavailableError(missing)

    def relay(self, request: wire.Request, kind: Any = None) -> Any:
        return self._relay.call(wire.ROUTES[type(request)], request, kind, self._relay_headers())

    def take_back_ticket(self, run: str) -> None:
        try:
            self.relay(wire.CloseRun(run=run))
        except LogcloakError as error:
            log.warning("A ticket was left to expire by itself: %s", error)

    @contextmanager
    def answering(self, question: wire.Question, request_id: str) -> Iterator[Iterator[wire.Progress]]:
        """Leaving the block ends the run."""
        headers = {"Content-Type": "application/json", REQUEST_ID_HEADER: request_id}
        with self._sandbox.stream("POST", wire.ASK, msgspec.json.encode(question), headers) as response:
            yield self._progress(response)

    def _progress(self, response: http.client.HTTPResponse) -> Iterator[wire.Progress]:
        room = _MOST_BYTES
        try:
            if response.status != 200:
                raise self._sandbox.error_in(response.read(room))
            while (line := response.readline(room)).endswith(b"\n"):
                room -= len(line)
                yield msgspec.json.decode(line, type=wire.Progress)
        except (msgspec.DecodeError, UnicodeError, RecursionError):
            raise UpstreamError("logcloak's sandbox gave a reply that cannot be read.") from None
        except (OSError, http.client.HTTPException):
            line = b""
        if len(line) >= room:
            raise UpstreamError("The agent read more lines than one question may. Ask something narrower.")
        raise UnavailableError("logcloak's sandbox stopped in the middle of the question. Ask it again.")

    def _relay_headers(self) -> dict[str, str]:
        return {wire.RELAY_HEADER: wire.relay_secret(self._config)}
