import errno
import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from logcloak.cli import SECTIONS, main
from tests.release.surface import commands
from tests.support.commands import run
from tests.support.up import LOGCLOAK

COMMANDS = dict(commands())
RAW = "jo@example.org"


@pytest.fixture
def log(tmp_path):
    (tmp_path / "app.log").write_text(f"2026-03-01T12:00:00Z login by {RAW} {'.' * 100}\n" * 3000)
    return tmp_path / "app.log"


def test_the_first_help_page_lists_every_command():
    listed = [name for summaries in SECTIONS.values() for name in summaries]
    assert sorted(listed) == main.list_commands(click.Context(main))


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_explains_itself_and_takes_state_and_config(name):
    shown = CliRunner().invoke(main, [*name.split(), "--help"])
    assert shown.exit_code == 0
    assert "--state DIR" in shown.stdout
    assert "--config FILE" in shown.stdout
    assert COMMANDS[name].help
    assert [p.name for p in COMMANDS[name].params if isinstance(p, click.Option) and not p.help] == []


@pytest.mark.parametrize("env", [{}, {"_LOGCLOAK_COMPLETE": "zsh_complete", "COMP_WORDS": "x ", "COMP_CWORD": "1"}])
def test_help_and_completion_import_no_command(env):
    listing = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    script = f"{listing}; import logcloak.__main__"
    done = subprocess.run([sys.executable, "-c", script, "--help"], env=env, capture_output=True, text=True)
    assert SECTIONS["Read logs"]["scrub"] in done.stdout
    assert "logcloak.cli.commands." not in done.stderr
    assert "logcloak.config" not in done.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["qeury"], "Did you mean 'query'?"),
        (["--state", "x", "keys", "status"], "--state goes after"),
        (["audit", "--config", "x", "show"], "--config goes after"),
        (["audit", "show", "--last", "9" * 30], "not in the range"),
        (["query", '{job="file"}'], "either --loki URL or --logs FILE"),
    ],
)
def test_a_mistyped_command_gets_a_hint_and_status_2(words, message):
    result = CliRunner().invoke(main, words)
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr


@pytest.mark.parametrize(
    ("fault", "status", "message"),
    [
        (KeyError(RAW), 70, "has a bug: KeyError at cli/commands/scrub.py:"),
        (OSError(RAW), 70, "has a bug: OSError"),
        (OSError(errno.EACCES, RAW, "/logs"), 1, "/logs: Permission denied."),
        (BrokenPipeError(errno.EPIPE, RAW), 1, "Broken pipe."),
        (UnicodeEncodeError("utf-8", RAW, 0, 1, "surrogates not allowed"), 1, "not valid UTF-8"),
        (UnicodeEncodeError("ascii", RAW, 0, 1, "ordinal not in range(128)"), 1, "PYTHONUTF8"),
    ],
)
def test_an_unexpected_fault_prints_one_line_and_none_of_its_own_text(config, monkeypatch, fault, status, message):
    def fail(config):
        raise fault

    monkeypatch.setattr("logcloak.tokens.store.open_store", fail)
    [line] = run(config, "scrub", exits=status).output.splitlines()
    assert message in line
    assert RAW not in line


def test_a_tilde_that_names_no_user_is_part_of_the_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(main, ["client", "list", "--state", "~no-such-user"]).exit_code == 0
    assert (tmp_path / "~no-such-user" / "console").is_dir()


def test_a_reader_that_leaves_early_causes_no_complaint(log, tmp_path):
    command = [*LOGCLOAK, "query", '{job="file"}', "--logs", log, "--limit", "3000", "--state", tmp_path / "state"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert b"EMAIL_" in process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_output_that_cannot_be_written_is_a_failure(tmp_path):
    (tmp_path / "out").touch()
    with (tmp_path / "out").open("rb") as read_only:
        done = subprocess.run([*LOGCLOAK, "completion", "fish"], stdout=read_only, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (1, b"Error: Bad file descriptor.\n")


def test_closed_streams_count_as_empty(tmp_path):
    done = subprocess.run(
        ["sh", "-c", '"$@" <&- >&-', "sh", *LOGCLOAK, "scrub", "--state", tmp_path], capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, b"")


def test_ctrl_c_is_quiet(tmp_path):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    # A test run in the background ignores the signal, and its children would too.
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); import logcloak.__main__"
    with subprocess.Popen([sys.executable, "-c", script, "scrub", "--state", tmp_path], **pipes) as process:
        process.stdin.write(f"{RAW}\n".encode())
        process.stdin.flush()
        assert process.stdout.readline().startswith(b"EMAIL_")
        process.send_signal(signal.SIGINT)
        assert (process.stderr.read(), process.wait()) == (b"", 130)


def test_long_work_shows_a_bar_on_a_terminal_and_keeps_it_out_of_the_answer(log, tmp_path):
    screen, terminal = pty.openpty()
    command = [*LOGCLOAK, "query", '{job="file"}', "--logs", log, "--limit", "1", "--state", tmp_path / "state"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env={"TERM": "xterm"}) as process:
        os.close(terminal)
        shown = b""
        with os.fdopen(screen, "rb", buffering=0) as reader, suppress(OSError):
            while chunk := reader.read(4096):
                shown += chunk
        answer = process.stdout.read()
    assert b"Reading the logs" in shown
    assert b"Searching" in shown
    assert b"EMAIL_" in answer
    assert b"\x1b" not in answer


SHELLS = {
    "bash": (["bash", "--norc", "-i"], 'eval "$(logcloak completion bash)"'),
    "zsh": (["zsh", "-f", "-i"], 'autoload compinit; compinit -u -D; eval "$(logcloak completion zsh)"'),
    "fish": (["fish", "--no-config", "-i"], "logcloak completion fish | source"),
}


@pytest.mark.system
@pytest.mark.parametrize("shell", SHELLS)
def test_the_tab_key_completes_commands_options_choices_and_files(shell, log, tmp_path):
    start, setup = SHELLS[shell]
    env = {"PATH": f"{Path(sys.executable).parent}:{os.defpath}", "HOME": str(tmp_path), "TERM": "dumb"}
    # Ctrl-A goes back to the start of the line, which is then printed and not run.
    keys = f"{setup}\nlogcloak que\t--dir\tfo\t--logs app.l\t\x01echo > typed \nexit\n"
    session = ["script", "--quiet", "--return", "--command", " ".join(start), "/dev/null"]
    with subprocess.Popen(session, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, cwd=tmp_path, env=env) as process:
        process.stdin.write(keys.encode())
        process.stdin.flush()
        process.wait(100)
    assert (tmp_path / "typed").read_text() == "logcloak query --direction forward --logs app.log\n"
