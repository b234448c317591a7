"""Tells compressed files and archives by their content."""

import bz2
import gzip
import io
import lzma
import re
import sys
import zlib
from collections.abc import Callable
from typing import Any

Unpacker = Callable[[Any], io.BufferedIOBase]

# A tar header is the longest thing to look at.
HEAD_BYTES = 512
DAMAGE = (OSError, zlib.error, lzma.LZMAError)


def _zstd(packed: Any) -> io.BufferedIOBase:
    # Imported late, as every command would pay for it at start.
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd

    class Reader(zstd.ZstdFile):
        def read1(self, size: int | None = -1) -> bytes:
            try:
                return super().read1(size)
            except zstd.ZstdError:
                raise OSError from None

    return Reader(packed)


_UNPACKERS: dict[bytes, Unpacker] = {
    rb"\x1f\x8b": lambda packed: gzip.GzipFile(fileobj=packed),
    rb"\xfd7zXZ\x00": lzma.LZMAFile,
    rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)": bz2.BZ2File,
    # pzstd starts with a frame that is to be skipped.
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": _zstd,
}
_ARCHIVE = "archive. Unpack it, and name the logs in it"
_UNREADABLE = {
    rb".{257}ustar(?:\x0000|  \0)|[^\n]{99}\0[0-7 ]{7}\0[0-7 ]{7}\0": f"is a tar {_ARCHIVE}",
    rb"PK(?:\x03\x04|\x05\x06|\x07\x08)": f"is a zip {_ARCHIVE}. Save a spreadsheet as CSV",
    rb"7z\xbc\xaf\x27\x1c": f"is a 7z {_ARCHIVE}",
    rb"Rar!\x1a\x07": f"is a rar {_ARCHIVE}",
    rb"07070[12][0-9A-Fa-f]{104}|070707[0-7]{70}|\xc7\x71.{24}[^\0]+\0": f"is a cpio {_ARCHIVE}",
    rb"!<arch>\n": f"is an ar {_ARCHIVE}",
    rb"MSCF\0{4}": f"is a cab {_ARCHIVE}",
    rb"\x04\x22\x4d\x18|\x02\x21\x4c\x18": "is packed with lz4. Unpack it first",
    rb"\x1f\x9d": "is packed with compress. Unpack it first",
    rb"LZIP\x01": "is packed with lzip. Unpack it first",
    rb"\x89LZO\0": "is packed with lzop. Unpack it first",
    rb"\x5d\0\0.\0\xff{8}|\x5d\0\0\0.\xff{8}": "is packed with lzma. Unpack it first",
    rb"\xff\x06\0\0sNaPpY": "is packed with snappy. Unpack it first",
    rb"LPKSHHRH": "is a binary journal. Export it first, with `journalctl --file FILE -o json`",
    rb"ElfFile\0": "is a Windows event log. Export it as CSV first",
    rb"PAR1\x15": "is a Parquet file. Export it as CSV first",
    rb"SQLite format 3\0": "is a SQLite database. Export it as CSV first",
    rb"\xd0\xcf\x11\xe0": "is an Office document. Save it as CSV or text first",
}


def unpacker(head: bytes) -> Unpacker | None:
    return next((unpack for magic, unpack in _UNPACKERS.items() if re.match(magic, head)), None)


def refusal(head: bytes) -> str | None:
    """Why content that starts so is no text, and the way out. It is to follow the file's name."""
    return next((problem for magic, problem in _UNREADABLE.items() if re.match(magic, head, re.DOTALL)), None)
