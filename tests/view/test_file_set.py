"""Log files on a live machine, in both modes."""

import gzip
import json
import os
import re
import subprocess
import sys
import time
from contextlib import ExitStack, closing

import msgspec
import pytest
from msgspec.structs import replace

from logcloak.base.errors import BadRequestError, ConfigError
from logcloak.config.files import Files
from logcloak.services.interface.text import answers as text
from logcloak.sources import listing, livefile
from logcloak.tokens.store import open_store
from logcloak.view.view import View
from logcloak.wire import view as wire
from tests.support.modes import config_in
from tests.support.views import Asker

WHOLE = {"start": None, "end": None}
ALL = '{job="file"}'
SECOND = "2024-03-01T10:00:00Z "


@pytest.fixture(params=["open", "closed"])
def config(tmp_path, request):
    return config_in(tmp_path / "state", request.param)


@pytest.fixture
def logs(tmp_path):
    (folder := tmp_path / "jo@example.org").mkdir()
    return folder


@pytest.fixture
def start(config):
    with ExitStack() as stack:

        def started(*paths, **settings):
            named = replace(config, files=Files(paths=tuple(map(str, paths)), **settings))
            store = stack.enter_context(open_store(named))
            return Asker(stack.enter_context(closing(View(named, store))), store)

        yield started


def append(path, counts, stamp=SECOND):
    path.parent.mkdir(exist_ok=True)
    with path.open("a") as file:
        file.writelines(f"{stamp}retry count={count}\n" for count in counts)
    return path


def counts(*answers):
    return [int(line.text.rpartition("=")[2]) for answer in answers for line in answer.lines]


def everything(asker, query=ALL, **arguments):
    return asker.query(query, **{"direction": "forward", **WHOLE, **arguments})


def rest(asker, first, between=lambda: None, **arguments):
    answers = [first]
    while answers[-1].cursor:
        assert len(answers) < 50
        between()
        answers.append(everything(asker, cursor=answers[-1].cursor, **arguments))
    return answers


@pytest.mark.parametrize("pattern", ["", "*.log", "**/*.log"])
def test_a_folder_or_glob_notices_new_files(start, logs, pattern):
    asker = start(logs / pattern)
    assert "holds no log file" in everything(asker).warnings[0]
    append(logs / "a.log", [1])
    append(logs / ".hidden.log", [9])
    assert counts(everything(asker)) == [1]
    append(logs / "b.log", [2])
    answer = everything(asker)
    assert (counts(answer), answer.outcome) == ([1, 2], "complete")


def test_brackets_in_a_name_that_exists_are_no_glob(start, logs):
    append(logs / "[x]" / "a[1].log", [1])
    append(logs / "[x]" / "a1.log", [2])
    assert counts(everything(start(logs / "[x]" / "a[1].log"))) == [1]
    assert sorted(counts(everything(start(logs / "[x]" / "*.log")))) == [1, 2]


def test_no_glob_reaches_into_the_state(start, logs, tmp_path):
    append(logs / "a.log", [1])
    (logs / "link").symlink_to(tmp_path / "state" / "pseudonymizer" / "tokens.db")
    answer = everything(start(tmp_path / "**"))
    assert (counts(answer), answer.notes) == ([1], [])


def test_a_binary_file_in_a_folder_is_passed_over_with_a_note(start, logs):
    append(logs / "a.log", [1])
    (logs / "wtmp").write_bytes(b"\7\0\0\0\1\2\0\0pts/0".ljust(44, b"\0") + b"yorvik".ljust(340, b"\0") + b"\n")
    answer = everything(start(logs))
    assert (counts(answer), answer.outcome) == ([1], "complete")
    assert "not text" in answer.notes[0]


def test_one_file_under_several_names_is_read_once(start, logs):
    log = append(logs / "web.log", [1])
    (logs / "current").symlink_to(log)
    (logs / "x.log").hardlink_to(log)
    for paths in [(log, logs / "current", logs / ".." / logs.name / "web.log", logs), (logs,)]:
        assert [line.labels for line in everything(start(*paths)).lines] == [{"filename": "web.log", "job": "file"}]


def test_files_with_one_base_name_are_told_apart_by_a_scrubbed_folder(start, logs):
    asker = start(append(logs / "web" / "app.log", [1]), append(logs / "api" / "app.log", [2]))
    one, other = (line.labels for line in everything(asker).lines)
    assert one["filename"] == other["filename"] == "app.log"
    assert "jo@" not in one["folder"]
    assert counts(everything(asker, f"{{folder={json.dumps(other['folder'])}}}")) == [2]


def test_beyond_the_most_files_the_oldest_are_left_out_with_a_warning(start, logs, monkeypatch):
    monkeypatch.setattr(listing, "MOST_FOUND", 2)
    for age, name in enumerate("abc"):
        os.utime(append(logs / name, [age]), (100 - age, 100 - age))
    answer = everything(start(logs))
    assert counts(answer) == [1, 0]
    assert "Only the newest" in answer.warnings[0]


@pytest.mark.parametrize(
    ("harm", "said"),
    [
        (lambda path: path.unlink(), "is missing"),
        (lambda path: path.write_bytes(gzip.compress(b"line\n" * 99)[:-9]), "cannot be read"),
        (lambda path: path.write_text('{"streams": [{"stream": {'), "cannot be read"),
        (lambda path: (path.unlink(), os.mkfifo(path)), "cannot be read"),
    ],
    ids=["rotated", "half packed", "half a push body", "pipe"],
)
def test_a_lost_file_fails_no_request_and_each_warns_without_its_path(start, logs, harm, said):
    lost = append(logs / "ann@example.org", [1])
    asker = start(lost, append(logs / "app.log", [2]))
    asker.view.prepare()
    harm(lost)
    answers = [
        everything(asker),
        everything(asker, f"count_over_time({ALL}[1m])"),
        asker.ask(wire.LabelNamesRequest, **WHOLE),
        asker.ask(wire.LabelValuesRequest, name="filename", **WHOLE),
        asker.ask(wire.SeriesRequest, **WHOLE),
        asker.ask(wire.FieldsRequest, query=ALL, **WHOLE),
        asker.ask(wire.PatternsRequest, query=ALL, **WHOLE),
        asker.ask(wire.ContextRequest, query=ALL, time=SECOND.strip(), **WHOLE),
        asker.ask(wire.TraceRequest, token=(token := asker.token("EMAIL", lost.name)), **WHOLE),
    ]
    assert (counts(answers[0]), answers[0].outcome) == ([2], "partial")
    for answer in answers:
        assert answer.notes[0].startswith(f'The log file {{filename="{token}"}} {said}')
        assert answer.warnings == answer.notes[:1]
        assert b"example.org" not in msgspec.json.encode(answer)
    assert text.names("label", answers[2]).startswith("PARTIAL")
    lost.unlink(missing_ok=True)
    append(lost, [1])
    assert everything(asker).outcome == "complete"


def test_a_confined_caller_is_not_told_the_name_of_another_file(start, logs):
    asker = start(logs / "error.log", append(logs / "app.log", [1]))
    [warning] = everything(asker, forced='{filename="app.log"}').warnings
    assert warning.startswith("A log file is missing")


def test_at_start_the_operator_is_stopped_only_if_every_named_file_is_missing(start, logs):
    start(logs / "gone.log", append(logs / "app.log", [1])).view.prepare()
    with pytest.raises(ConfigError, match=r"gone\.log: No such file"):
        start(logs / "gone.log").view.prepare()


def test_an_error_of_a_store_does_not_say_where_the_state_is(start, logs, config, monkeypatch):
    def fail(*_):
        raise ConfigError(f"Cannot write {config.state_dir / 'pseudonymizer'}.")

    asker = start(append(logs / "app.log", [1]))
    monkeypatch.setattr(asker.store, "generation", fail)
    with pytest.raises(ConfigError, match=r"^Cannot write STATE/pseudonymizer\.$"):
        everything(asker)


@pytest.mark.parametrize("hole", [40, 4097, 3_000_000, 1 << 30])
def test_the_first_line_behind_the_hole_of_a_copytruncate_is_read(start, logs, hole):
    with (logs / "app.log").open("w") as file:
        file.seek(hole)
        file.write(f"{SECOND}retry count=1\n")
    assert start(logs / "app.log").lines(ALL, **WHOLE) == [f"{SECOND}retry count=1"]


@pytest.mark.parametrize("direction", ["forward", "backward"])
@pytest.mark.parametrize("stamp", [SECOND, ""], ids=["one second", "no times"])
def test_pages_neither_repeat_nor_lose_lines_while_files_grow_and_appear(start, logs, direction, stamp):
    append(logs / "a.log", range(5), stamp)
    append(logs / "b.log", range(5, 9), stamp)
    asker, names = start(logs), iter(range(50))
    expected = counts(everything(asker, direction=direction))

    def grow():
        for name in ("b.log", "a.log", f"{next(names)}.log"):
            append(logs / name, [99], stamp)

    pages = rest(asker, everything(asker, direction=direction, limit=2), grow, direction=direction, limit=2)
    assert counts(*pages) == expected
    assert sorted(expected) == list(range(9))
    assert pages[-1].outcome == "complete"
    assert "have grown" in pages[-1].notes[-1]


def test_pages_follow_a_file_through_a_rotation_and_a_restart(start, logs):
    log, query = append(logs / "app.log", range(3)), '{filename="app.log"}'
    append(log, range(3, 6), "2024-03-01T10:00:01Z ")
    first = everything(start(logs), query, limit=2)
    log.rename(logs / "app.log.1")
    append(log, range(10, 20))
    assert counts(*rest(start(logs), first, query=query, limit=2)) == list(range(6))


def test_pages_whose_file_was_rotated_away_lose_no_other_lines_and_never_end_as_complete(start, logs):
    asker = start(log := append(logs / "a.log", range(3)), append(logs / "b.log", range(3, 8)))
    first = everything(asker, limit=2)
    log.unlink()
    append(log, range(10, 20))
    pages = rest(asker, first, limit=2)
    assert counts(*pages) == [0, 1, 3, 4, 5, 6, 7]
    assert pages[-1].outcome == "partial"
    assert "rotated away" in pages[-1].warnings[0]


def test_a_split_record_shows_no_half_secret_and_its_end_is_not_taken_for_a_rotation(start, logs):
    asker = start(log := append(logs / "app.log", range(3), "2024-03-01T10:00:00Z stdout F "))
    with log.open("a") as file:
        file.write("2024-03-01T10:00:01Z stdout P connect to postgres://app:hunter2secret\n")
    assert "hunter" not in asker.text(ALL, **WHOLE)
    first = everything(asker, limit=2)
    with log.open("a") as file:
        file.write("2024-03-01T10:00:02Z stdout F @db/shop\n")
    last = everything(asker, cursor=first.cursor)
    assert (len(last.lines), last.outcome) == (2, "complete")


def test_a_cursor_outlives_an_erasure_only_while_the_files_are_the_same(start, logs):
    asker = start(log := append(logs / "app.log", range(4)))
    cursor = everything(asker, limit=2).cursor
    asker.store.erase([("EMAIL", "bo@example.org")])
    assert counts(everything(asker, cursor=cursor)) == [2, 3]
    append(log, [4])
    with pytest.raises(BadRequestError, match="expired"):
        everything(asker, cursor=cursor)


@pytest.mark.parametrize("half", ["connect to postgres://app:hunter2secret", '{"msg":"paid","user_id":47'])
def test_a_half_written_line_is_left_out_until_it_ends(start, logs, half):
    asker = start(log := append(logs / "app.log", [1]), append(logs / "web.log", [2]))
    with log.open("a") as file:
        file.write(half)
    answer = everything(asker)
    assert (counts(answer), answer.outcome) == ([1, 2], "partial")
    assert "half written" in answer.warnings[0]
    assert everything(asker, '{filename="web.log"}').outcome == "complete"
    with log.open("a") as file:
        file.write("11}\n" if "{" in half else "@db/shop\n")
    answer = everything(asker)
    assert (len(answer.lines), answer.outcome) == (3, "complete")


def test_a_last_line_with_no_end_is_read_once_the_file_is_closed_and_quiet(start, logs, monkeypatch):
    asker = start(log := logs / "app.log")
    with log.open("w") as file:
        file.write("retry count=1")
        file.flush()
        monkeypatch.setattr(livefile, "QUIET_SECONDS", 0)
        assert everything(asker).outcome == "partial"
        assert counts(everything(start(log, finished=True))) == [1]
    assert counts(everything(asker)) == [1]


WRITER = """
import sys, time
with open(sys.argv[1], "ab", buffering=0) as raw:
    text = b'db=postgres://app:hunter2secret@db/shop card=4111111111111111 user_id=4711\\n' * 5000
    for at in range(0, len(text), 53):
        raw.write(text[at : at + 53])
        time.sleep(0.002)
"""


def test_beside_a_writer_that_flushes_mid_line_every_line_is_whole(start, logs):
    (log := logs / "app.log").touch()
    asker, answers = start(log), []
    with subprocess.Popen([sys.executable, "-c", WRITER, log]) as writer:
        while sum(bool(answer.warnings and answer.lines) for answer in answers) < 15 and writer.poll() is None:
            answers.append(asker.query(ALL, **WHOLE))
            time.sleep(0.005)
        writer.kill()
    [line] = {line.text for answer in answers for line in answer.lines}
    assert not re.search("hunter|411111", line)
    assert line.endswith(asker.token("USER", "4711"))


def test_a_guessed_time_is_in_the_answers_notes_and_in_the_services_log(start, logs, caplog):
    (logs / "app.log").write_text("03/04/2024 10:00:00 started\n")
    asker = start(logs)
    with caplog.at_level("INFO", "logcloak"):
        asker.view.prepare()
    [note] = everything(asker).notes
    assert "files.slash_dates" in note
    assert "jo@" not in note
    assert "files.slash_dates" in caplog.text
