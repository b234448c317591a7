import threading
from contextlib import ExitStack, closing

import pytest
from msgspec.structs import replace

from logcloak.base import marks
from logcloak.base.deadline import Deadline
from logcloak.base.errors import UnavailableError
from logcloak.config.files import Files
from logcloak.services.interface.loki_json import query_body
from logcloak.services.interface.text import answers as text
from logcloak.sources import files
from logcloak.tokens.store import open_store
from logcloak.view.view import View
from tests.support.views import Asker

WHOLE = {"start": None, "end": None}
ALL = '{job="file"}'


@pytest.fixture
def log(tmp_path):
    path = tmp_path / "app.log"
    path.write_text("2019-03-01T10:00:00Z mail to jo@example.org\n  at send()\n2024-03-01T10:00:00Z done\n")
    return path


@pytest.fixture
def start(config, log):
    config = replace(config, files=Files(paths=(str(log),)))
    with ExitStack() as stack:

        def started():
            store = stack.enter_context(open_store(config))
            return Asker(stack.enter_context(closing(View(config, store))), store)

        yield started


def snapshots(config):
    return list((config.folder("pseudonymizer") / "cache").glob("*.db"))


def test_with_no_times_a_query_covers_the_whole_file(start):
    asker = start()
    assert len(asker.lines(ALL, **WHOLE)) == 3
    assert asker.totals(f"sum(count_over_time({ALL}[6y]))", **WHOLE) == {(): 3}
    assert "2019-03-01T10:00:00Z to 2024" in asker.query(ALL, start="1h", end=None).notes[0]


def test_a_second_query_reads_nothing_again_even_after_a_restart(start, monkeypatch):
    first = start().lines(ALL, **WHOLE)
    monkeypatch.delattr(files, "read_file")
    assert start().lines(ALL, **WHOLE) == first


def test_the_cache_holds_only_the_view(start, config):
    start().view.prepare()
    (snapshot,) = snapshots(config)
    assert b"mail to EMAIL_" in snapshot.read_bytes()
    assert b"jo@example.org" not in snapshot.read_bytes()
    assert snapshot.stat().st_mode & 0o077 == 0


def test_a_changed_file_is_read_again(start, log, config):
    asker = start()
    asker.view.prepare()
    log.write_text("2024-03-01T10:00:00Z rotated\n")
    assert asker.lines(ALL, **WHOLE) == ["2024-03-01T10:00:00Z rotated"]
    assert len(snapshots(config)) == 1


def test_while_a_changed_file_is_slow_to_read_the_answer_says_that_it_is_old(start, log, monkeypatch):
    asker, release, read_file = start(), threading.Event(), files.read_file
    asker.view.prepare()
    monkeypatch.setattr(files, "read_file", lambda *arguments: release.wait() and read_file(*arguments))
    log.write_text("2024-03-01T10:00:00Z rotated\n")
    answer = asker.query(ALL, deadline=Deadline(0.1, lambda: 0), **WHOLE)
    release.set()
    assert len(answer.lines) == 3
    assert "lacks its newest lines" in answer.notes[0]
    assert query_body(answer)["warnings"] == answer.notes
    assert text.query(answer).startswith("PARTIAL")
    assert "complete" not in text.query(answer)
    assert len(asker.lines(ALL, **WHOLE)) == 1


def test_a_damaged_cache_is_made_again(start, config):
    first = start().lines(ALL, **WHOLE)
    snapshots(config)[0].write_bytes(b"noise" * 1000)
    assert start().lines(ALL, **WHOLE) == first


def test_a_cache_that_is_damaged_past_its_head_fails_one_query(start, config):
    asker = start()
    first = asker.lines(ALL, **WHOLE)
    with snapshots(config)[0].open("r+b") as file:
        file.seek(3 * 4096)
        file.write(b"noise" * 800)
    with pytest.raises(UnavailableError, match="made again"):
        asker.lines(ALL, **WHOLE)
    assert asker.lines(ALL, **WHOLE) == first


def test_an_erasure_by_another_process_shows_at_once(start):
    asker = start()
    asker.view.prepare()
    start().store.erase([("EMAIL", "jo@example.org")])
    assert asker.lines(ALL, **WHOLE)[0].endswith(f"mail to {marks.ERASED}")
