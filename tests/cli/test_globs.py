import pytest
from click.testing import CliRunner

from logcloak.cli import main

ALL = '{job="file"}'


@pytest.fixture
def query(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.log", "b.log"):
        (tmp_path / name).write_text("done\n")
    return lambda *words: CliRunner().invoke(main, ["query", *words], env={"LOGCLOAK_STATE": "state"})


@pytest.mark.parametrize(
    "words",
    [
        [ALL, "--logs", "a.log", "b.log"],
        ["--logs", "a.log", "b.log", ALL],
        ["--logs=a.log", "b.log", "--limit", "5", ALL],
        ["--logs", "a.log", "--logs", "b.log", "a.log", "--", ALL],
        ["--logs", "*.log", ALL],
        ["--logs", ".", ALL],
    ],
    ids=" ".join,
)
def test_logs_takes_files_a_folder_or_a_glob_whether_or_not_the_shell_expanded_it(query, words):
    done = query(*words)
    assert (done.exit_code, done.stdout.count("done")) == (0, 2)


def test_a_mistyped_file_is_a_wrong_command_line(query):
    done = query(ALL, "--logs", "c.log")
    assert done.exit_code == 2
    assert "'c.log' does not exist" in done.stderr
