"""All that Claude Code is given: its arguments, its environment and the files in its home."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import msgspec
from flask import g

from logcloak.base.errors import UnavailableError
from logcloak.config import Config
from logcloak.services.sandbox import prompt
from logcloak.wire import GRANT_HEADER, REQUEST_ID_HEADER
from logcloak.wire.agent import Question

SERVER = "logcloak"

_SWITCHED_OFF = (
    "NONESSENTIAL_TRAFFIC",
    "ATTACHMENTS",
    "FILE_MENTIONS",
    "CLAUDE_MDS",
    "AUTO_MEMORY",
    "GIT_INSTRUCTIONS",
    "BACKGROUND_TASKS",
    # They add parts to a request that the relay does not know.
    "EXPERIMENTAL_BETAS",
)


@dataclass(frozen=True)
class Launch:
    command: list[str]
    environment: dict[str, str]
    files: dict[str, bytes]
    stdin: bytes


def find_claude(config: Config) -> Path:
    if found := shutil.which(config.model.claude):
        return Path(found).absolute()
    raise UnavailableError(
        "Claude Code is not installed where logcloak runs. Install it so that `claude` is on the PATH, or give its "
        "full path in `model.claude`, and start logcloak again."
    )


def plan(config: Config, question: Question, now: float) -> Launch:
    """Other users of the machine can read a command line, so the question, grant and ticket all go another way."""
    caps, claude = config.model, find_claude(config)
    options = {
        "--tools": "",
        "--allowedTools": f"mcp__{SERVER}",
        "--mcp-config": "mcp.json",
        "--permission-mode": "dontAsk",
        "--setting-sources": "",
        "--system-prompt": prompt.SYSTEM,
        "--input-format": "stream-json",
        "--output-format": "stream-json",
        "--max-turns": str(caps.max_turns),
        "--max-budget-usd": str(caps.max_usd),
        **({"--model": caps.name} if caps.name else {}),
    }
    command = [str(claude), "-p", "--bare", "--strict-mcp-config", "--disable-slash-commands"]
    command += ["--no-session-persistence", "--verbose", "--include-partial-messages"]
    command += [word for option in options.items() for word in option]
    environment = {
        # Where npm installed it, the interpreter is beside it.
        "PATH": f"{claude.parent}{os.pathsep}{os.defpath}",
        "TZ": "UTC",
        "ANTHROPIC_BASE_URL": _url(config, "relay"),
        "ANTHROPIC_API_KEY": question.ticket,
        "CLAUDE_CODE_MAX_RETRIES": str(caps.retries),
        "ENABLE_TOOL_SEARCH": "false",
        # On a busy machine it would start before it has the tools.
        "CLAUDE_CODE_MCP_STARTUP_WAIT_MS": "60000",
        **{f"CLAUDE_CODE_DISABLE_{feature}": "1" for feature in _SWITCHED_OFF},
    }
    server = {
        "type": "http",
        "url": f"{_url(config, 'interface')}/mcp",
        "headers": {GRANT_HEADER: question.grant, REQUEST_ID_HEADER: g.request_id},
    }
    files = {"mcp.json": msgspec.json.encode({"mcpServers": {SERVER: server}})}
    return Launch(command, environment, files, prompt.message(question, now))


def _url(config: Config, service: str) -> str:
    address = config.address(service)
    if address.startswith("unix:"):
        raise UnavailableError(
            f"Claude Code reaches the {service} by TCP. Set services.{service}.address to HOST:PORT."
        )
    return f"http://{address}"
