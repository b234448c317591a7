import bz2
import codecs
import gzip
import io
import lzma
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from logcloak.base.errors import ConfigError
from logcloak.sources.decoding import line_batches

LINES = ["user José paid 5 €", "", "second line", "and the third"]
TEXT = "\n".join(LINES) + "\n"
WINDOWS = TEXT.replace("\n", "\r\n")
SAVED = {
    "plain": TEXT.encode(),
    "no last line end": TEXT[:-1].encode(),
    "crlf": WINDOWS.encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "cp1252": WINDOWS.encode("cp1252"),
    **{name: WINDOWS.encode(name) for name in ("utf-8-sig", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")},
    **{f"{name} bom": ("\ufeff" + WINDOWS).encode(name) for name in ("utf-16-le", "utf-16-be", "utf-32-le")},
    "gzip": gzip.compress(TEXT.encode(), mtime=0),
    "gzip in two members": gzip.compress(TEXT[:7].encode(), mtime=0) + gzip.compress(TEXT[7:].encode(), mtime=0),
    "gzip of utf-16": gzip.compress(TEXT.encode("utf-16"), mtime=0),
    "bzip2": bz2.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode()),
}


class Dripping(io.BytesIO):
    def read1(self, size=-1):
        return self.read(3)


def read(data, stream=io.BytesIO):
    return [line for batch in line_batches(stream(data), "app.log") for line in batch]


@pytest.mark.parametrize("stream", [io.BytesIO, Dripping])
@pytest.mark.parametrize("how", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(how, stream):
    assert read(SAVED[how], stream) == LINES


@pytest.mark.parametrize("data", [b"", codecs.BOM_UTF8, codecs.BOM_UTF16_LE, gzip.compress(b"", mtime=0)])
def test_an_empty_file_has_no_lines(data):
    assert read(data) == []


def test_only_line_feeds_end_a_line():
    line = "a\rb\x0bc\x0cd\x1ce\x85f\u2028g\0h"
    assert read(f"{line}\n{line}".encode()) == [line, line]


def test_each_line_has_its_own_encoding():
    data = "Zoë\n".encode() + "«CAFÉ» Zoë\n".encode("cp1252") + "Zoë ".encode() + b"\xff\n"
    assert read(data) == ["Zoë", "«CAFÉ» Zoë", "Zoë ÿ"]


def test_utf_16_appended_to_a_narrow_file_cannot_hide_a_value():
    data = b"started\r\n" + "mail ann@example.com\r\nmail bob@example.com\r\n".encode("utf-16-le")
    assert read(data) == ["started", "mail ann@example.com", "mail bob@example.com"]


def test_appended_utf_16_keeps_letters_of_other_scripts():
    lines = ["first_name=Зоряна last_name=Ющенко", "Ошибка входа", "user=山田太郎 ok"]
    assert read(b"started\r\n" + "".join(line + "\r\n" for line in lines).encode("utf-16-le")) == ["started", *lines]


@pytest.mark.parametrize(
    "narrow", ["mail to ann@example.com", "7,anna@example.com,login", "вход пользователя ann@example.com"]
)
def test_utf_8_appended_to_utf_16_cannot_hide_a_value(narrow):
    wide = ["started", "ユーザーがログインしました、ありがとうございます", "上海市浦东新区不在服务范围之内"]
    data = "".join(line + "\r\n" for line in wide).encode("utf-16") + f"{narrow}\r\n".encode()
    assert [line.rstrip("\r\ufffd") for line in read(data)] == [*wide, narrow]


def test_a_large_file_with_cr_line_ends_is_streamed():
    batches = list(line_batches(io.BytesIO(b"one line\r" * 300_000), "app.log"))
    assert len(batches) > 1
    assert [line for batch in batches for line in batch] == ["one line"] * 300_000


def test_a_line_comes_out_while_the_pipe_stays_open():
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as source, os.fdopen(writing, "wb", buffering=0) as sink:
        batches = line_batches(source, "stdin")
        sink.write(b"a\nhalf")
        assert next(batches) == ["a"]
        sink.write(b" and half\n")
        assert next(batches) == ["half and half"]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (SAVED["gzip"][:-5], "cut short"),
        (SAVED["gzip"][:5], "cut short"),
        (SAVED["xz"][:-5], "cut short"),
        (SAVED["gzip"][:-8] + bytes(8), "damaged"),
        (SAVED["gzip"] + b"ann@example.com", "damaged"),
        (b"PK\x03\x04 and the rest", "zip archive"),
    ],
)
def test_a_damaged_file_is_an_error_that_names_it(data, cause):
    with pytest.raises(ConfigError, match=rf"app\.log.*{cause}"):
        read(data)


@given(st.lists(st.binary(max_size=30).map(lambda line: line.replace(b"\n", b"")), max_size=5))
def test_any_bytes_give_one_writable_line_for_each_line(lines):
    found = read(b"first line\n" + b"".join(line + b"\n" for line in lines))
    assert len([line.encode() for line in found]) == len(lines) + 1
