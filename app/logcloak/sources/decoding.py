"""Turns a stream of bytes into lines of text, however the file was saved, in flat memory.

Every read takes what has arrived and waits for no more, so `tail -f` flows through line by line.
"""

import codecs
import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, count
from pathlib import Path
from typing import IO

from logcloak.base import marks
from logcloak.base.errors import ConfigError
from logcloak.sources import packing

_CHUNK = 1024 * 1024
# How much text with no \n is held back before a lone \r is taken to be the file's line end.
_CR_EVIDENCE = 1024 * 1024
# Well over the scrubber's limit, as a line can shrink when it is cleaned.
_LONGEST_HELD = 4 * 1024 * 1024
# Stands for a longer line. It is too long itself, so the scrubber withholds it and gives the reason.
_TOO_LONG = marks.WITHHELD.encode() * 110_000
_MOST_PACKINGS = 4

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}

# Five bytes have no meaning in cp1252, and keep the one that they have in Latin-1.
_LEGACY = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0x100)}
_STRAY_BYTES = {0xDC00 + byte: letter for byte, letter in _LEGACY.items()}
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_WIDE_RUN = re.compile(rb"(?:[^\0]\0{1,3}){4}")
_WIDE_START = re.compile(rb"(?:[^\0][\0-\x08]){4}")
_FOREIGN_RUN = re.compile("([^\0-\u08ff\ufffd]{6,})")
_NO_TEXT = re.compile("[\x01-\x08\x0b\x0c\x0e-\x1a\ufffd]")


def line_batches(stream: IO[bytes], name: str) -> Iterator[list[str]]:
    """The lines of an open file or pipe, without their ends. `name` is for error messages."""
    return map(_lines, line_blocks(utf8_chunks(stream, name)))


def file_chunks(path: Path) -> Iterator[bytes]:
    try:
        with path.open("rb") as stream:
            yield from utf8_chunks(stream, str(path))
    except OSError as error:
        raise ConfigError(f"Cannot read {path}: {error.strerror}.") from None


def utf8_chunks(stream: IO[bytes], name: str) -> Iterator[bytes]:
    """The content, unpacked, and recoded if it was UTF-16 or UTF-32. It can still hold bytes that are not UTF-8."""
    try:
        head, chunks = _peek(_past_hole(_reads(stream)))
        for depth in count():
            if (unpack := packing.unpacker(head)) is None:
                break
            if depth == _MOST_PACKINGS:
                raise ConfigError(f"{name} is compressed more than {depth} times over. Unpack it first.")
            head, chunks = _peek(_past_hole(_reads(unpack(_Rejoined(chunks)))))
        if problem := packing.refusal(head):
            raise ConfigError(f"{name} {problem}.")
        encoding = _wide_encoding(head)
        yield from _recoded(chunks, encoding) if encoding else chunks
    except EOFError:
        raise ConfigError(f"{name} is cut short: its compressed data stops early. Get a whole copy.") from None
    except packing.DAMAGE as error:
        cause = getattr(error, "strerror", None) or "its compressed data is damaged. Get a whole copy"
        raise ConfigError(f"Cannot read {name}: {cause}.") from None


def line_blocks(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Whole lines of clean UTF-8, each ending with a line feed."""
    held: list[bytes] = []
    size = 0
    seen_lf = too_long = False
    chunks = iter(chunks)
    for chunk in chunks:
        cut = chunk.rfind(b"\n") + 1
        if cut:
            yield _cleaned(b"".join([*held, chunk[chunk.index(b"\n") if too_long else 0 : cut]]))
            held, size, seen_lf, too_long = [chunk[cut:]], len(chunk) - cut, True, False
            continue
        if too_long:
            continue
        held.append(chunk)
        size += len(chunk)
        if not seen_lf and size > _CR_EVIDENCE and b"\r" in chunk[:-1]:
            yield from line_blocks(_cr_to_lf(chain(held, chunks)))
            return
        if size > _LONGEST_HELD:
            # `copytruncate` leaves a hole of NULs, which is no part of the line behind it.
            line = b"".join(held).lstrip(b"\0")
            too_long = len(line) > _LONGEST_HELD
            held, size = [_TOO_LONG if too_long else line], len(line)
    rest = b"".join(held)
    if rest.removeprefix(codecs.BOM_UTF8).strip(b"\0"):
        yield _cleaned((rest if seen_lf else rest.replace(b"\r", b"\n")).removesuffix(b"\n") + b"\n")


def text_chunks(chunks: Iterable[bytes]) -> Iterator[str]:
    """Text in pieces that ignore lines, for a file that may be one huge line."""
    for text in codecs.iterdecode(chunks, "utf-8-sig", "surrogateescape"):
        yield text.translate(_STRAY_BYTES) if not text.isascii() and _STRAY_BYTE.search(text) else text


def _recoded(chunks: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    """Other programs append UTF-8 to a file that PowerShell began. Read as UTF-16, it would pass for Chinese."""
    for text in codecs.iterdecode(chunks, encoding, "replace"):
        pieces = [text] if text.isascii() or not encoding.startswith("utf-16") else _FOREIGN_RUN.split(text)
        yield b"".join(
            written if place % 2 and _is_narrow(written := piece.encode(encoding)) else piece.encode()
            for place, piece in enumerate(pieces)
        )


def _is_narrow(data: bytes) -> bool:
    odd = len(_NO_TEXT.findall(data.decode(errors="replace")))
    separators = len(data) - len(data.translate(None, b' "=:,.\t'))
    return odd * 20 <= len(data) and separators >= max(2, len(data) // 32)


def _lines(block: bytes) -> list[str]:
    return block.decode().split("\n")[:-1]


def _cleaned(block: bytes) -> bytes:
    """`block` ends with a line end."""
    if b"\0" in block:
        block = b"\n".join(map(_narrowed, block.split(b"\n")))
    if b"\r" in block:
        block = block.replace(b"\r\n", b"\n")
    if block.isascii():
        return block
    try:
        text = block.decode()
    except UnicodeDecodeError:
        text = "\n".join(map(_decode_line, block.split(b"\n")))
    if "\ufeff" in text:
        # Files that were joined with `cat` have a mark at each seam.
        text = text.removeprefix("\ufeff").replace("\n\ufeff", "\n")
    return text.encode()


def _narrowed(line: bytes) -> bytes:
    """PowerShell appends UTF-16 to any file. Left in, a NUL after each letter would hide values from detectors."""
    wide = line.removeprefix(codecs.BOM_UTF16_LE).removeprefix(b"\0")
    if _WIDE_START.match(wide) and len(wide) % 2 == 0 and wide[1::2].strip(b"\0"):
        return wide.decode("utf-16-le", "replace").encode()
    if line.count(0) * 3 >= len(line) and (_WIDE_RUN.search(line) or not line.strip(b"\0\r")):
        return line.removeprefix(codecs.BOM_UTF16_LE).replace(b"\0", b"")
    return line


def _decode_line(line: bytes) -> str:
    text, stray = _STRAY_BYTE.subn(lambda found: _STRAY_BYTES[ord(found[0])], line.decode("utf-8", "surrogateescape"))
    # UTF-8 with a damaged byte keeps its good letters. In a legacy line, bytes form UTF-8 only by accident.
    return text if len(line) - len(text) >= stray or not stray else line.decode("latin-1").translate(_LEGACY)


def _cr_to_lf(chunks: Iterable[bytes]) -> Iterator[bytes]:
    after_cr = False
    for chunk in chunks:
        yield (chunk.removeprefix(b"\n") if after_cr else chunk).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        after_cr = chunk.endswith(b"\r")


def _wide_encoding(head: bytes) -> str | None:
    """With no mark, go by where the zero bytes are: logs in any language are largely digits, spaces and ASCII."""
    for mark, encoding in _BOMS.items():
        if head.startswith(mark):
            return encoding
    sample = head[:4096]
    if len(sample) < 4 or 0 not in sample:
        return None
    zeros = [sample[place::4].count(0) / len(sample[place::4]) for place in range(4)]
    if zeros[3] == 1 and zeros[2] > 0.8 and zeros[0] < 0.5:
        return "utf-32-le"
    if zeros[0] == 1 and zeros[1] > 0.8 and zeros[3] < 0.5:
        return "utf-32-be"
    even, odd = (zeros[0] + zeros[2]) / 2, (zeros[1] + zeros[3]) / 2
    encoding, line_end = ("utf-16-le", b"\n\0") if odd > even else ("utf-16-be", b"\0\n")
    # A few wide lines after narrow ones do not make a wide file.
    first_end = sample.find(b"\n")
    starts_narrow = first_end > 1 and 0 not in sample[:first_end] and sample[:first_end].isascii()
    likely = abs(odd - even) > (0.1 if line_end in sample else 0.3) and min(odd, even) * 4 < max(odd, even)
    return encoding if likely and not starts_narrow else None


def _reads(stream: IO[bytes] | io.BufferedIOBase) -> Iterator[bytes]:
    read: Callable[[int], bytes] = getattr(stream, "read1", stream.read)
    while chunk := read(_CHUNK):
        yield chunk


def _past_hole(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """After `copytruncate`, a writer that keeps its offset leaves NULs before its next line."""
    zeros = 0
    for chunk in chunks:
        if content := chunk.lstrip(b"\0"):
            zeros += len(chunk) - len(content)
            # UTF-16 and UTF-32 text can start with up to three.
            yield content if zeros > 3 else bytes(zeros) + content
            break
        zeros += len(chunk)
    yield from chunks


def _peek(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """Enough of the start to tell the format by, and all the chunks again."""
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= packing.HEAD_BYTES or b"\n" in head or packing.unpacker(head):
            break
    return head, chain([head] if head else [], chunks)


class _Rejoined:
    """Chunks as a file again, for the unpackers. They need whole reads of their short header fields."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._current = io.BytesIO()

    def read(self, size: int) -> bytes:
        data = self._current.read(size)
        while len(data) < (size if size <= 16 else 1) and (chunk := next(self._chunks, b"")):
            self._current = io.BytesIO(chunk)
            data += self._current.read(size - len(data))
        return data
