"""A real `logcloak up`, in its own process, on a free port of the loopback."""

import asyncio
import os
import re
import secrets
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx2
import msgspec
import requests
from mcp import Client
from mcp.client.streamable_http import streamable_http_client

from tests.support.timing import eventually

LOGCLOAK = [sys.executable, "-m", "logcloak"]
START_SECONDS = 120


@dataclass
class Up:
    process: subprocess.Popen
    url: str
    secret: str
    state: Path
    log: Path
    # Sends the bearer secret with each request.
    http: requests.Session

    @property
    def output(self):
        return self.log.read_text()

    def get(self, path, **params):
        return self.http.get(self.url + path, params=params, timeout=60)

    def query(self, query, **arguments):
        """The reply of the plain JSON route."""
        return self.http.post(f"{self.url}/mcp/loki/query", json={"query": query, **arguments}, timeout=60)

    def lines(self, query, **arguments):
        reply = self.query(query, **arguments)
        assert reply.status_code == 200, reply.text
        return [value[1] for stream in reply.json()["data"]["result"] for value in stream["values"]]

    def call(self, *calls):
        """The text of each `(tool, arguments)`, through the official MCP client."""

        async def session():
            async with (
                httpx2.AsyncClient(headers={"Authorization": f"Bearer {self.secret}"}, timeout=60) as http,
                Client(streamable_http_client(f"{self.url}/mcp", http_client=http)) as mcp,
            ):
                return [(await mcp.call_tool(tool, arguments)).content[0].text for tool, arguments in calls]

        return asyncio.run(session())

    def children(self, pid=None):
        """The gunicorn masters, or the workers of one."""
        pid = pid or self.process.pid
        return [int(child) for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def run(*arguments, env=None, **options):
    """Any other command."""
    options = {"capture_output": True, "text": True, "timeout": START_SECONDS, **options}
    return subprocess.run([*LOGCLOAK, *map(str, arguments)], env={**os.environ, **(env or {})}, **options)


@contextmanager
def running_up(folder, *source, settings="", env=None, listen="127.0.0.1:0"):
    """`source` is such as `"--logs", path`, and `settings` is TOML. The state is kept in `folder`, across starts."""
    secret, state, log, file = secrets.token_urlsafe(), folder / "state", folder / "up.log", folder / "logcloak.toml"
    file.write_text(settings)
    command = [*LOGCLOAK, "up", *map(str, source), "--state", str(state), "--config", str(file), "--listen", listen]
    environment = {**os.environ, "LOGCLOAK_TOKEN": secret, **(env or {})}
    with (
        log.open("w") as output,
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, env=environment) as process,
        requests.Session() as http,
    ):
        try:
            http.headers["Authorization"] = f"Bearer {secret}"
            yield Up(process, _announced(process, log), secret, state, log, http)
        finally:
            http.close()
            process.send_signal(signal.SIGTERM)
            with suppress(subprocess.TimeoutExpired):
                process.wait(30)
            process.kill()


def loki_table(settings):
    """The TOML for a `[loki]` table, such as `loki_holding` gives."""
    keys = {key: value for key in ("url", "tenant", "pushdown") if (value := getattr(settings, key))}
    return "[loki]\n" + "".join(f"{key} = {msgspec.json.encode(value).decode()}\n" for key, value in keys.items())


def _announced(process, log):
    def url():
        found = re.search(r"is up at (\S+),", log.read_text())
        assert found or process.poll() is None, log.read_text()
        return found and found[1]

    return eventually(url, START_SECONDS, explain=log.read_text)
