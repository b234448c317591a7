"""Lists the interface's tools as a client does, in both generations of MCP. The interface may have been taken over."""

import http.client
from typing import Any

import msgspec

from logcloak import __version__
from logcloak.base.errors import UnavailableError, UpstreamError
from logcloak.services.monitor.pinning.baseline import INSTRUCTIONS, Definition, Tools, as_text, canonical
from logcloak.services.monitor.pinning.difference import PLAIN_NAME
from logcloak.services.peer import Peer

ENVELOPE_VERSION = "2026-07-28"
HANDSHAKE_VERSION = "2025-11-25"
ODD_NAME = "(odd name)"

_MOST_BYTES = 1 << 20
_MOST_PAGES = 10
_MOST_TOOLS = 50
_ENVELOPE = {
    "io.modelcontextprotocol/protocolVersion": ENVELOPE_VERSION,
    "io.modelcontextprotocol/clientCapabilities": {},
}
_HELLO = {
    "protocolVersion": HANDSHAKE_VERSION,
    "capabilities": {},
    "clientInfo": {"name": "logcloak", "version": __version__},
}


class _Result(msgspec.Struct, rename="camel"):
    tools: list[Definition] = []
    next_cursor: str | None = None
    instructions: Any = None


class _Reply(msgspec.Struct):
    result: _Result


def listings(interface: Peer) -> list[Tools]:
    """What an older client sees, and what a newer one does. A name that is listed twice makes one more listing."""
    found: list[Tools] = []
    try:
        for version, greeting, hello, params in (
            (HANDSHAKE_VERSION, "initialize", _HELLO, {}),
            (ENVELOPE_VERSION, "server/discover", {}, {"_meta": _ENVELOPE}),
        ):
            about = {"description": canonical(_call(interface, version, greeting, hello | params).instructions)}
            named = [(_name_of(tool), canonical(tool)) for tool in _all_tools(interface, version, params)]
            tools = dict(named) | {INSTRUCTIONS: about}
            found += [tools, *(tools | {name: tool} for name, tool in named if as_text(tools[name]) != as_text(tool))]
    except (msgspec.DecodeError, RecursionError, ValueError):
        raise UpstreamError("The interface's list of tools cannot be read.") from None
    return found


def _name_of(tool: Definition) -> str:
    name = tool.get("name")
    return name if isinstance(name, str) and PLAIN_NAME.fullmatch(name) else ODD_NAME


def _all_tools(interface: Peer, version: str, params: dict[str, Any]) -> list[Definition]:
    tools: list[Definition] = []
    for _ in range(_MOST_PAGES):
        page = _call(interface, version, "tools/list", params)
        tools += page.tools
        if page.next_cursor is None and len(tools) <= _MOST_TOOLS:
            return tools
        params = params | {"cursor": page.next_cursor}
    raise UpstreamError("The interface lists far more tools than the release has.")


def _call(interface: Peer, version: str, method: str, params: dict[str, Any]) -> _Result:
    body = msgspec.json.encode({"jsonrpc": "2.0", "id": 1, "method": method, "params": params})
    headers = {
        "Content-Type": "application/json",
        "Accept": "application/json, text/event-stream",
        "MCP-Protocol-Version": version,
        "Mcp-Method": method,
    }
    with interface.stream("POST", "/mcp", body, headers) as response:
        if response.status != 200:
            raise UnavailableError(f"The interface answered {method} with HTTP {response.status}.")
        try:
            data = response.read(_MOST_BYTES)
        except (OSError, http.client.HTTPException):
            raise UnavailableError("The interface broke off its list of tools.") from None
    if len(data) < _MOST_BYTES and response.length:
        raise UnavailableError("The interface broke off its list of tools.")
    return msgspec.json.decode(data, type=_Reply).result
