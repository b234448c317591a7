import json
import threading

import pytest

from logcloak.base.errors import ConfigError
from logcloak.base.marks import TOKEN
from logcloak.cli import joining
from tests.support.commands import run
from tests.support.loki import stream
from tests.support.modes import config_in
from tests.support.runtimes import cri
from tests.support.views import at, view_of

FIRST, LAST = cri("user_id=90", "P"), cri("412 ok")


def test_a_silent_pipe_holds_no_line_for_ever(monkeypatch):
    monkeypatch.setattr(joining, "PATIENCE_SECONDS", 0.01)
    was_written = threading.Event()

    def pipe():
        yield f"{FIRST}\nrestarting\n".encode()
        assert was_written.wait(60)
        yield f"{LAST}\n".encode()

    blocks = joining.joined_blocks(pipe())
    assert next(blocks).lines == [FIRST, "restarting"]
    was_written.set()
    (late,) = blocks
    assert (late.lines, late.records[0].text) == ([LAST], cri("user_id=90412 ok", "P"))


def test_held_lines_are_written_before_an_error_is_told():
    def damaged():
        yield f"{FIRST}\n".encode()
        raise ConfigError("cut short")

    blocks = joining.joined_blocks(damaged())
    assert next(blocks).lines == [FIRST]
    with pytest.raises(ConfigError):
        next(blocks)


def test_parts_are_joined_across_a_rotation_and_explained_in_their_own_files(tmp_path):
    config, files = config_in(tmp_path / "state", "closed"), [tmp_path / "0.log.1", tmp_path / "0.log"]
    files[0].write_text(f"restarting\n{FIRST}\n")
    files[1].write_text(f"{LAST}\n")
    records = map(json.loads, run(config, "scrub", "--explain", *files).stdout.splitlines())
    assert [(one["file"], one["line"], one["replacement"][:5]) for one in records] == [
        (str(files[0]), 2, "USER_"),
        (str(files[1]), 1, ""),
    ]


@pytest.mark.shared
@pytest.mark.parametrize("mode", ["open", "closed"])
@pytest.mark.parametrize(
    ("name", "hidden", "kept"),
    [
        ("docker-split.log", ["tamsin", "lok@", "blue", "kite", "river"], ["export done", "412"]),
        ("cri-partial.log", ["Hollow", "7731"], ["slow disk"]),
        ("journal-bytes.log", ["tamsin", "203.0", "116,97,109", "50,48,51"], ["login failed"]),
    ],
)
def test_the_shared_faults_are_read_right_everywhere(shared, tmp_path, mode, name, hidden, kept):
    path, settings = shared / "faults" / name, tmp_path / "logcloak.toml"
    lines = path.read_text().splitlines()
    settings.write_text(f'[policy]\nmode = "{mode}"\n')
    config = config_in(tmp_path / "state", mode)
    scrubbed = run(config, "scrub", "--config", settings, path).stdout
    assert len(scrubbed.splitlines()) == len(lines)
    query = f'{{job="file"}} |= "{kept[0]}" or "std"'
    texts = [scrubbed, run(config, "query", "--config", settings, "--logs", path, query).stdout]
    streams = [stream({"job": "file"}, *((at(1 + number), line) for number, line in enumerate(lines)))]
    with view_of(config, streams) as asker:
        texts.append("\n".join(asker.lines(query)))
    for text in texts:
        assert [value for value in (*hidden, *kept) if value in TOKEN.sub("", text)] == kept
