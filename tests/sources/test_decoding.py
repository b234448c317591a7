import bz2
import codecs
import gzip
import io
import lzma
import os
import sys
import tarfile
import tracemalloc
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from logcloak.base.errors import ConfigError
from logcloak.scrub.scrubber import MAX_LINE_BYTES
from logcloak.sources.decoding import line_batches

LINES = ["user José paid 5 €", "", "second line", "and the third"]
if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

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
    "zstd": zstd.compress(TEXT.encode()),
    "zstd in two frames": zstd.compress(TEXT[:7].encode()) + zstd.compress(TEXT[7:].encode()),
    "pzstd": b"\x50\x2a\x4d\x18\x04\0\0\0size" + zstd.compress(TEXT.encode()),
    "gzip of zstd": gzip.compress(zstd.compress(TEXT.encode()), mtime=0),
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
        (SAVED["zstd"][:-5], "cut short"),
        (SAVED["zstd"] + b"ann@example.com", "damaged"),
        (b"7z\xbc\xaf\x27\x1c\0\4", "7z archive"),
        (b"Rar!\x1a\x07\1\0", "rar archive"),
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


@pytest.mark.parametrize("mode", ["w", "w:gz", "w:bz2", "w:xz"])
@pytest.mark.parametrize("dialect", [tarfile.GNU_FORMAT, tarfile.PAX_FORMAT, tarfile.USTAR_FORMAT])
def test_a_tar_archive_is_refused_by_name(mode, dialect):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode=mode, format=dialect) as archive:
        archive.addfile(tarfile.TarInfo("logs/app.log"), io.BytesIO())
    with pytest.raises(ConfigError, match=r"app\.log is a tar archive\. Unpack it"):
        read(packed.getvalue())


def test_a_compressed_zip_archive_is_refused_by_name():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("app.log", TEXT)
    with pytest.raises(ConfigError, match="zip archive"):
        read(zstd.compress(packed.getvalue()))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, zstd.compress], ids=["plain", "gzip", "zstd"])
@pytest.mark.parametrize(("before", "after"), [(b"", b""), (b"first\n", b"\nlast\n")])
def test_a_line_with_no_end_is_not_held(pack, before, after):
    stream = io.BytesIO(pack(before + b"ann@example.com " * 3_000_000 + after))
    tracemalloc.start()
    try:
        lines = [line for batch in line_batches(stream, "app.log") for line in batch]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 20_000_000
    assert [line[:10] for line in lines] == (["first", "[WITHHELD]", "last"] if before else ["[WITHHELD]"])
    assert max(map(len, lines)) > MAX_LINE_BYTES
    assert "ann@" not in "".join(lines)
