"""Shows the demo in a terminal. Log text goes in as Text, so that rich reads no markup in it."""

import io
import shlex
import sys
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from logcloak.base.marks import TOKEN
from logcloak.demo import connect, samples
from logcloak.demo.story import Scene
from logcloak.services.interface.text.quoting import visible

# For a pipe or a file, where no terminal says how wide to be.
WIDTH = 200


class Terminal:
    def __init__(self, push_body: dict[str, Any], values: set[str]) -> None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            # The samples hold letters that a terminal's encoding may lack.
            sys.stdout.reconfigure(errors="replace")
        self._console = Console(highlight=False, markup=False, emoji=False)
        if not self._console.is_terminal:
            self._console.width = WIDTH
        self._values = sorted(values, key=len, reverse=True)
        self._raw = {
            int(time): (stream["stream"]["app"], text)
            for stream in push_body["streams"]
            for time, text, *_ in stream["values"]
        }

    def opening(self, lines: int, closed: bool) -> None:
        self._say(f"logcloak demo: {lines} log lines from an invented shop, queried by an MCP client.", "bold")
        if closed:
            self._say("The view is closed: the agent sees only text that is known to be safe, and tokens for the rest.")
        else:
            self._say(f"The view is open: what no rule knows is shown, such as the club number {samples.CLUB_NUMBER}.")

    def scene(self, number: int, scene: Scene) -> None:
        self._say(f"\n{number}. {scene.title}", "bold")
        arguments = ", ".join(f"{name}={value!r}" for name, value in scene.arguments.items())
        self._say(f"   {scene.tool}({arguments})", "cyan")
        self._say(f"   {scene.reply.splitlines()[0].removesuffix(' To go on, repeat the call with this cursor.')}")
        if not scene.lines:
            return
        table = Table(box=box.ROUNDED, expand=True, show_lines=True)
        table.add_column("Service", no_wrap=True)
        table.add_column("The raw log", ratio=1, overflow="fold")
        table.add_column("What the agent sees", ratio=1, overflow="fold")
        for time, text in scene.lines:
            service, raw = self._raw[time]
            left, right = Text(visible(raw)), Text(text)
            left.highlight_words(self._values, "bold red")
            right.highlight_regex(TOKEN, "bold green")
            table.add_row(service, left, right)
        self._console.print(table)

    def closing(self, lines: int) -> None:
        self._say(
            f'\nThe cause is in step 2: after an email change, "{samples.CAUSE}" with a UnicodeEncodeError, so '
            "payments cannot find the account. The agent never learned whose."
        )
        checked = (
            f"The client then read all {lines} lines. None of {len(self._values)} personal values was in any reply."
        )
        self._say(checked, "bold green")
        self._say("\nConnect Claude Code to your own logs with one of these:", "bold")
        for source in (["--loki", "http://localhost:3100"], ["--logs", "/var/log/app.log"]):
            self._say(f"  {shlex.join(connect.add_line(source))}", "cyan")
        self._say("\nAn agent with a shell can read the raw files. To start it with its built-in tools off:")
        launch = shlex.join(connect.launch_line(["--logs", "/var/log/app.log"])).replace("''", '""', 1)
        self._say(f"  {launch}", "cyan")
        self._say("\nTo explore these samples in a browser: logcloak demo --serve")

    def _say(self, text: str, style: str | None = None) -> None:
        # Wrapped by the terminal and not by us, so that a command can be copied whole.
        self._console.print(text, style=style, soft_wrap=True)
