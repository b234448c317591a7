"""Reads text files, allowing for byte order marks, CRLF and other encodings."""

import codecs
from pathlib import Path

from logcloak.base.errors import ConfigError

MIB = 1 << 20

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, most: int) -> bytes:
    """All of a file of up to `most` bytes. A larger one, or a pipe that never ends, is refused."""
    chunks: list[bytes] = []
    try:
        with path.open("rb") as file:
            size, read = path.stat().st_size, 0
            while max(size, read) <= most and (chunk := file.read(MIB)):
                chunks.append(chunk)
                read += len(chunk)
    except OSError as error:
        raise ConfigError(f"Cannot read {path}: {error.strerror}.") from None
    if max(size, read) > most:
        raise ConfigError(f"{path} is over {most // MIB} MiB, which is too large. Check that it is the right file.")
    return b"".join(chunks)


def read_text(path: Path, most: int = 256 * MIB) -> str:
    """All of a small file, with `\\n` line ends."""
    data = read_bytes(path, most)
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")
