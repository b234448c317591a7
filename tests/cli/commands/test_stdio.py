import asyncio
import json
import os
import re
import subprocess
import time
from datetime import UTC, datetime

import pytest
from mcp import Client, StdioServerParameters

from logcloak.base.marks import TOKEN
from logcloak.demo import connect
from tests.support.model import Use, claude_environment, scripted_model

EMAIL = "ann.lee@example.org"
ALL = '{job="file"}'


@pytest.fixture
def moment():
    return int(time.time()) - 600


@pytest.fixture
def options(tmp_path, moment):
    people = [EMAIL, "bob@example.org", EMAIL]
    stamps = [datetime.fromtimestamp(moment + second, UTC).isoformat() for second in range(3)]
    lines = [json.dumps({"time": at, "msg": "paid", "email": who}) for at, who in zip(stamps, people, strict=True)]
    (tmp_path / "app.log").write_text("\n".join(lines))
    return ["--logs", str(tmp_path / "app.log"), "--state", str(tmp_path / "state")]


def converse(options, mode, conversation):
    program, *arguments = connect.stdio_command(options)

    async def session():
        async with Client(StdioServerParameters(command=program, args=arguments), mode=mode) as client:

            async def call(tool, **arguments):
                result = await client.call_tool(tool, arguments)
                assert not result.is_error, result.content[0].text
                assert EMAIL not in result.content[0].text
                return result.content[0].text

            await conversation(call)

    asyncio.run(session())


def test_an_agent_pages_through_a_folder_that_changes_under_it(tmp_path):
    (logs := tmp_path / EMAIL).mkdir()
    (log := logs / "app.log").write_text("retry count=1\nretry count=2\nretry count=3\n")

    async def conversation(call):
        first = await call("loki_query", query=ALL, limit=2)
        with log.open("a") as file:
            file.write("retry count=4\nconnect to postgres://app:hunter2secret")
        second = await call("loki_query", query=ALL, cursor=re.search(r"cursor: (\S+)", first)[1])
        assert re.findall(r"count=(\d)", first + second) == ["3", "2", "1"]
        live = await call("loki_query", query=ALL)
        assert live.startswith("PARTIAL")
        assert "count=4" in live
        assert "hunter" not in live
        log.unlink()
        assert (await call("loki_label_names")).startswith("PARTIAL")
        (logs / "web.log").write_text("done\n")
        assert (await call("loki_query", query=ALL)).startswith("1 line. The search is complete.")

    converse(["--logs", str(logs), "--state", str(tmp_path / "state")], "auto", conversation)


def test_an_agent_uses_every_tool_and_sees_only_tokens(options):
    async def conversation(call):
        assert "\nfilename" in await call("loki_label_names")
        assert "\napp.log" in await call("loki_label_values", name="filename")
        assert re.search(r"^email \| json \|.*\| EMAIL \|", await call("loki_fields", query=ALL), re.MULTILINE)
        assert "covering 3 of" in await call("loki_patterns", query=ALL)
        first = await call("loki_query", query=ALL, limit=2)
        cursor = re.search(r"cursor: (\S+)", first)[1]
        assert (await call("loki_query", query=ALL, limit=2, cursor=cursor)).startswith(
            "1 line. The search is complete"
        )
        assert (await call("loki_trace", token=TOKEN.search(first)[0])).startswith("2 lines, oldest first")
        middle = first.splitlines()[-1].split()[0]
        assert "1 before and 1 after" in await call("loki_context", query=ALL, time=middle)
        assert (await call("loki_query", query=f"sum(count_over_time({ALL}[1h]))", instant=True)).endswith("| 3")
        assert (await call("loki_query", query=f'{ALL} |= "{EMAIL}"')).startswith("0 lines")

    converse(options, "auto", conversation)


def test_every_documented_time_form_is_accepted(options, moment):
    second = datetime.fromtimestamp(moment + 1, UTC)
    from_the_second_line = [
        second.strftime("%Y-%m-%dT%H:%M:%SZ"),
        second.strftime("%Y-%m-%dT%H:%M:%S"),
        second.isoformat(timespec="milliseconds"),
        str(moment + 1),
        moment + 0.5,
        *((moment + 1) * 1000**power for power in range(4)),
    ]

    async def conversation(call):
        for start in from_the_second_line:
            assert (await call("loki_query", query=ALL, start=start)).startswith("2 lines"), start
        for start in ("30m", "1h30m", "2d", "now-1h", "2020-01-01"):
            assert (await call("loki_query", query=ALL, start=start, end="now")).startswith("3 lines"), start
        assert (await call("loki_query", query=ALL, start="1h", end="now-30m")).startswith("0 lines")

    converse(options, "legacy", conversation)


def test_a_failure_to_start_is_explained_and_leaves_standard_output_clean(options):
    environment = os.environ | {"PSEUDONYMIZATION_KEY": "short"}
    done = subprocess.run(connect.stdio_command(options), input="", env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (1, "")
    assert "PSEUDONYMIZATION_KEY" in done.stderr


@pytest.mark.system
class TestClaudeCode:
    def ask(self, tmp_path, *commands):
        with scripted_model(Use("loki_query", {"query": ALL})) as model:
            environment = claude_environment(model, tmp_path)
            for command in commands:
                subprocess.run(
                    command, env=environment, cwd=tmp_path, stdin=subprocess.DEVNULL, check=True, timeout=120
                )
        assert model.turns[-1].tool_results[0].count("EMAIL_") == 3
        assert EMAIL.encode() not in model.everything
        return model.turns[-1].tools

    def test_the_launch_line_offers_our_tools_and_no_others(self, options, tmp_path):
        tools = self.ask(tmp_path, [*connect.launch_line(options), "-p", "Who paid?"])
        assert {tool.rpartition("__")[0] for tool in tools} == {"mcp__logcloak"}

    def test_the_add_line_connects_it(self, options, tmp_path):
        question = ["claude", "-p", "Who paid?", "--tools", "", "--allowedTools", "mcp__logcloak"]
        assert "mcp__logcloak__loki_trace" in self.ask(tmp_path, connect.add_line(options), question)
