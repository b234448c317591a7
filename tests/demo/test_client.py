import json
import sys

import pytest

from logcloak.base.errors import LogcloakError
from logcloak.demo import connect
from logcloak.demo.client import PROTOCOL_VERSION, connected
from logcloak.services.interface.rpc import HANDSHAKE_VERSIONS

# The SDK's own server checks the handshake, which ours does not insist on.
SDK_SERVER = """
from mcp.server.mcpserver import MCPServer

server = MCPServer("echo")

@server.tool()
def echo(text: str) -> str:
    return text

server.run()
"""


def test_it_speaks_a_revision_that_our_server_has():
    assert PROTOCOL_VERSION in HANDSHAKE_VERSIONS


def test_the_sdks_server_understands_it():
    with connected([sys.executable, "-c", SDK_SERVER]) as client:
        assert client.call_tool("echo", {"text": "zwölf\nZeilen"}) == "zwölf\nZeilen"


def test_our_server_answers_it_and_each_kind_of_failure_is_an_error(tmp_path):
    (logs := tmp_path / "app.log").write_text(json.dumps({"email": "odile@example.org"}) + "\n")
    with connected(connect.stdio_command(["--logs", str(logs), "--state", str(tmp_path / "state")])) as client:
        with pytest.raises(LogcloakError, match="call of loki_query failed"):
            client.call_tool("loki_query", {"query": "{"})
        with pytest.raises(LogcloakError, match="refused the demo's tools/call: There is no such tool"):
            client.call_tool("loki_guess", {})
        assert "EMAIL_" in client.call_tool("loki_query", {"query": '{job="file"}'})


@pytest.mark.parametrize(
    "server",
    [
        "pass",
        "input()",
        "input(); print('{\"id\": 1, \"resu', end='')",
        'import os; input(); os.close(0); print(\'{"id": 1, "result": {}}\')',
    ],
    ids=["at once", "without a reply", "within a reply", "after a reply"],
)
def test_a_server_that_stops_is_reported(server):
    with pytest.raises(LogcloakError, match="stopped before the demo ended"), connected([sys.executable, "-c", server]):
        pass
