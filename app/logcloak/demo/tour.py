"""Runs the demo: starts `logcloak stdio` on the samples, tells the story, and checks every reply."""

import asyncio
import os
from collections.abc import Sequence
from typing import Any

from mcp import Client, MCPError, StdioServerParameters

from logcloak.base.errors import LogcloakError
from logcloak.demo import connect, story
from logcloak.demo.terminal import Terminal


def run(push_body: dict[str, Any], options: Sequence[str], closed: bool) -> None:
    """`options` are those of `logcloak stdio`, and name a file that holds `push_body`."""
    values = story.personal_values(push_body, closed)
    total = sum(len(stream["values"]) for stream in push_body["streams"])
    terminal = Terminal(push_body, values)
    terminal.opening(total, closed)
    try:
        scenes, pages = asyncio.run(_converse(options, closed))
    except ExceptionGroup as group:
        raise _cause(group) from None
    for number, scene in enumerate(scenes, 1):
        terminal.scene(number, scene)
    if found := story.leaked(values, scenes + pages):
        raise LogcloakError(f"{len(found)} of the samples' personal values reached the agent, such as {min(found)}.")
    if (read := sum(len(page.lines) for page in pages)) != total:
        raise LogcloakError(f"Paging gave {read} lines, and the samples have {total}.")
    terminal.closing(read)


async def _converse(options: Sequence[str], closed: bool) -> tuple[list[story.Scene], list[story.Scene]]:
    program, *arguments = connect.stdio_command(options)
    async with Client(StdioServerParameters(command=program, args=arguments, env=dict(os.environ))) as client:
        return await story.investigate(client, closed), await story.read_everything(client)


def _cause(error: Exception) -> Exception:
    """Unwrap the exception groups that the MCP client's task groups put around an error."""
    while isinstance(error, ExceptionGroup):
        error = error.exceptions[0]
    if isinstance(error, MCPError):
        return LogcloakError("`logcloak stdio` stopped before the demo ended. The lines above say why.")
    return error
