import gzip
import os

import pytest

from logcloak.sources import livefile
from logcloak.sources.files import Remarks, read_file


def read(path):
    remarks = Remarks()
    return [entry.line for batch in read_file(path, remarks=remarks) for entry in batch], remarks.held_back


@pytest.fixture
def saved(tmp_path):
    def save(content, age=0):
        (path := tmp_path / "app.log").write_bytes(content)
        os.utime(path, (path.stat().st_mtime - age,) * 2)
        return path

    return save


@pytest.mark.parametrize(
    "content", [b"one\ntw", b"one\r\ntw", b"one\rtw", "one\r\ntw".encode("utf-16"), b"one\ntw" + bytes(99)]
)
def test_the_unended_last_line_of_a_fresh_file_is_held_back(saved, content):
    assert read(saved(content)) == (["one"], True)


@pytest.mark.parametrize(
    ("content", "age"), [(b"one\ntwo", 60), (b'one\n{"id": 4711}', 0), (b"one\ntwo\n" + bytes(99), 0)]
)
def test_a_last_line_that_is_known_to_be_whole_is_read(saved, content, age):
    lines, held_back = read(saved(content, age))
    assert (len(lines), held_back) == (2, False)


BLOCKS = b"one\n".ljust(8192, b"x")


@pytest.mark.parametrize("content", [b'one\n{"id": 47', BLOCKS, gzip.compress(BLOCKS)], ids=["JSON", "block", "packed"])
def test_a_line_that_a_crash_or_a_copy_cut_stays_held_back(saved, content):
    assert read(saved(content, 10**6)) == (["one"], True)


@pytest.mark.parametrize(("age", "held_back"), [(3600, True), (90_000, False)])
def test_a_file_whose_writers_cannot_be_seen_must_be_quiet_for_a_day(saved, monkeypatch, age, held_back):
    monkeypatch.setattr(livefile, "_is_open_for_writing", lambda _: None)
    assert read(saved(b"one\ntwo", age))[1] == held_back


def test_a_hole_is_skipped_in_a_packed_copy_too(saved):
    assert read(saved(gzip.compress(bytes(3_000_000) + b"one\n"))) == (["one"], False)


def test_a_file_is_read_to_the_size_that_it_had_even_if_it_is_renamed(saved):
    path = saved(b"line\n" * 500_000)
    batches = read_file(path)
    count = len(next(batches))
    with path.rename(path.with_suffix(".1")).open("a") as file:
        file.write("later\n")
    assert count + sum(map(len, batches)) == 500_000
