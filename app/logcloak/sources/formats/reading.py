"""Tells a wrapper by its content, and reads it. Nothing waits for input that an ordinary log would not need."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

from logcloak.base import marks
from logcloak.base.errors import ConfigError
from logcloak.sources.decoding import line_blocks, text_chunks
from logcloak.sources.formats import documents, logcli
from logcloak.sources.formats.jsontext import BrokenError, JsonText
from logcloak.sources.formats.pieces import Parts, Piece, as_json
from logcloak.sources.formats.table import Table
from logcloak.sources.stamps import starts_with_stamp

_HEAD = 64 * 1024
# How many lines of titles and comments may stand above a header.
_MOST_ABOVE = 10
_MOST_LINES_IN_A_ROW = 2000
_SPREAD = re.compile(r'\s*[\[{][\s\[{]*(?:"[^\n]*[\[{,][ \t\r]*)?\n')
_CLOSED = re.compile(r"\n[\]}]")
# What stands above JSON that was saved from a ticket, a chat or an editor.
_ASIDE = re.compile(r"[ \t\r]*(?:(?:#|//|```|~~~)[^\n]*)?\n")
_TWO_TIMES = re.compile(r"\d\d:\d\d:\d\d.*\d\d:\d\d:\d\d", re.DOTALL)


Filter = Callable[[Iterable[bytes]], Iterable[bytes]]


def read(chunks: Iterable[bytes], name: str, notes: list[str], whole_lines: Filter = iter) -> Parts:
    """The whole content, in order. An empty block stands where the input may pause. `name` is for errors.

    `whole_lines` can drop a half-written last line. JSON does not pass through it, as that shows its own end.
    """
    chunks = iter(chunks)
    seen: list[bytes] = []

    def noted() -> Iterator[bytes]:
        for chunk in chunks:
            seen.append(chunk)
            yield chunk

    texts = text_chunks(noted())
    head, asides = _head("", texts), 0
    while asides < _MOST_ABOVE and (aside := _ASIDE.match(head)):
        # Given out at once, as the next line may be long in coming.
        line, _, rest = b"".join(seen).partition(b"\n")
        yield from line_blocks([line + b"\n"])
        seen[:] = [rest]
        head, asides = _head(head[aside.end() :], texts), asides + 1
    if documents.shape_of(head):
        yield from _documents(JsonText(text_chunks(chain(seen, chunks)), asides), name, notes, whole_lines)
    else:
        yield from _lines(line_blocks(whole_lines(chain(seen, chunks))))


def _head(text: str, chunks: Iterator[str]) -> str:
    """The first line, or the start of a JSON document that is spread over lines."""
    while len(text) < _HEAD and ("\n" not in text or (_SPREAD.match(text) and not _CLOSED.search(text))):
        if (chunk := next(chunks, None)) is None:
            break
        text += chunk
    return text


def _documents(text: JsonText, name: str, notes: list[str], whole_lines: Filter) -> Parts:
    is_noted = False
    while True:
        if text.is_drained():
            yield b""
        if not (head := text.ahead(_head)):
            return
        shape = documents.shape_of(head) if head.partition("\n")[0].strip() else None
        if shape is None:
            yield from line_blocks(whole_lines(part.encode() for part in text.line()))
            continue
        first_line = text.lines_cut
        try:
            yield from documents.pieces(text, shape)
            end = text.line_end()
        except BrokenError:
            place = f"at line {text.lines_read() + 1} the JSON is broken, cut short or too large"
            if text.lines_read() > first_line:
                raise ConfigError(f"{name} starts as {shape.name}, but {place}. Get a whole copy.") from None
            for _ in text.line():
                pass
            if not is_noted:
                notes.append(f"It holds {shape.name}, but {place}. The rest of each such line is withheld.")
            is_noted = True
            yield marks.WITHHELD.encode() + b"\n"
        else:
            yield Piece(end, (), as_json)


def _lines(blocks: Iterator[bytes]) -> Parts:
    source = _Lines(blocks)
    above = ""
    for number in range(_MOST_ABOVE + 1):
        if (line := source.look(0)) is None:
            return
        if logcli.is_entry(line):
            yield from _logcli(source.rest())
            return
        has_title = any(text.strip(" ,;\t") and not text.startswith(("#", "sep=")) for text in above.split("\n"))
        if (table := Table.headed_by(line)) and table.fits(row := _first_row(source, table), surely=has_title):
            in_log = any(map(starts_with_stamp, above.split("\n"))) and not starts_with_stamp(row)
            yield from (piece or b"" for piece in table.pieces(source.rest(), in_log=in_log))
            return
        above += "" if logcli.is_remark(line) else line + "\n"
        # Two lines with times are a log's, and no title.
        if number == _MOST_ABOVE or len(above) > _HEAD or _TWO_TIMES.search(above):
            break
        yield source.take()
    yield from source.blocks()


def _first_row(source: "_Lines", table: Table) -> str:
    text = ""
    for number in range(1, _MOST_LINES_IN_A_ROW):
        if (line := source.look(number)) is None:
            break
        text += line
        if text.strip(' ,;|\t"') and not table.is_open(text):
            break
        text = text + "\n" if table.is_open(text) else ""
    return text


def _logcli(lines: Iterator[str | None]) -> Parts:
    piece = None
    for line in lines:
        yield b"" if line is None else (piece := logcli.piece(line, piece))


class _Lines:
    """Blocks, of which the first few lines can be looked at."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks = blocks
        self._ahead: list[bytes] = []
        self._block = b""

    def look(self, number: int) -> str | None:
        while len(self._ahead) <= number:
            if not (block := self._block or next(self._blocks, b"")):
                return None
            *lines, self._block = block.split(b"\n", 64)
            self._ahead += lines
        return self._ahead[number].decode()

    def take(self) -> bytes:
        return self._ahead.pop(0) + b"\n"

    def blocks(self) -> Iterator[bytes]:
        first = b"\n".join([*self._ahead, self._block])
        return chain([first] if first else [], self._blocks)

    def rest(self) -> Iterator[str | None]:
        for block in self.blocks():
            yield from block.decode().split("\n")[:-1]
            yield None
