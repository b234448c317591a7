"""A minimal MCP client over standard input and output. The SDK would add some twenty packages to every install."""

import json
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from typing import IO, Any

from logcloak import __version__
from logcloak.base.errors import LogcloakError

PROTOCOL_VERSION = "2025-11-25"

_STOPPED = "`logcloak stdio` stopped before the demo ended. The lines above say why."


class Client:
    """Makes one request at a time."""

    def __init__(self, requests: IO[bytes], replies: IO[bytes]) -> None:
        self._requests, self._replies = requests, replies
        self._ids = count(1)

    def initialize(self) -> None:
        about = {"name": "logcloak-demo", "version": __version__}
        self._request("initialize", {"protocolVersion": PROTOCOL_VERSION, "capabilities": {}, "clientInfo": about})
        self._send({"method": "notifications/initialized"})

    def call_tool(self, tool: str, arguments: dict[str, Any]) -> str:
        result = self._request("tools/call", {"name": tool, "arguments": arguments})
        text = "".join(block["text"] for block in result["content"] if block["type"] == "text")
        if result.get("isError"):
            raise LogcloakError(f"The demo's call of {tool} failed: {text}")
        return text

    def _request(self, method: str, params: dict[str, Any]) -> Any:
        number = next(self._ids)
        self._send({"id": number, "method": method, "params": params})
        # A line without its end was cut short by the server's exit.
        while (line := self._replies.readline()).endswith(b"\n"):
            reply = json.loads(line)
            if "error" in reply:
                raise LogcloakError(f"`logcloak stdio` refused the demo's {method}: {reply['error']['message']}")
            if reply.get("id") == number:
                return reply["result"]
        raise LogcloakError(_STOPPED)

    def _send(self, message: dict[str, Any]) -> None:
        try:
            self._requests.write(json.dumps({"jsonrpc": "2.0", **message}).encode() + b"\n")
            self._requests.flush()
        except BrokenPipeError:
            raise LogcloakError(_STOPPED) from None


@contextmanager
def connected(command: Sequence[str]) -> Iterator[Client]:
    """Starts the server, which shares our standard error, and waits for its exit afterwards."""
    # In a session of its own, so that Ctrl-C is reported once.
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True) as server:
        assert server.stdin is not None
        assert server.stdout is not None
        try:
            client = Client(server.stdin, server.stdout)
            client.initialize()
            yield client
        except KeyboardInterrupt:
            server.terminate()
            server.wait()
            raise
        finally:
            # The end of its input tells the server to exit.
            with suppress(BrokenPipeError):
                server.stdin.close()
