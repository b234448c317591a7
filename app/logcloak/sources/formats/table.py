"""CSV and TSV with a header. The names of the columns are the keys of their values.

The standard library's reader does not tell where a cell stands, and `scrub` must leave the rest of a row as it is.
"""

import json
import re
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache

from logcloak.sources.formats.pieces import Piece, Row, Slot, fields, stamp_of, whole
from logcloak.sources.stamps import is_epoch, is_stamp, starts_with_stamp

DELIMITERS = ",\t;|"
# A quote that stays open for longer is a stray one.
_LONGEST_ROW = 1024 * 1024

# Names are compared without case and punctuation. These two are in order of trust.
_MESSAGES = ("line", "message", "msg", "body", "log", "logline", "logmessage", "raw", "textpayload")
_TIMES = (
    *("tsns", "timestamp", "ts", "datetime", "date", "time", "eventtime", "logtime", "loggedat", "timegenerated"),
    *("timeutc", "timestamputc", "dateandtime", "timecreated", "zeitstempel", "datum", "zeit", "horodatage", "fecha"),
)
# Each of these can be the whole header of a list.
_PERSONAL = {
    *("username", "firstname", "lastname", "surname", "fullname", "userid", "customerid", "email", "phone", "dob"),
    *("ssn", "iban", "vorname", "nachname", "kundennummer", "telefon", "prénom", "prenom", "apellido", "apellidos"),
}
_LAST_WORDS = {
    *(*_MESSAGES, *_TIMES, *_PERSONAL, "at", "level", "severity", "id", "name", "mail", "ip", "address", "host"),
    *("hostname", "service", "status", "password"),
}
# Grafana's own columns. The others are labels.
_NOT_LABELS = ("id", "labels", "labelTypes")

_NAME = re.compile(r"[@#$_]*[^\W\d](?:[\w./()%#@?'&+$€£¥-]| (?! )){0,79}")
_NO_NAME = re.compile(
    r"\d{3}|\w@|(?:\S+ ){5}|\.$|^(?:TRACE|DEBUG|INFO|WARN|WARNING|ERROR|FATAL|info|debug|warn)\b(?: |$)"
)
# What only a log's line or a row of values holds, and no header, however oddly its columns are named.
_NO_HEADER = re.compile(r'^[\s"]*(?:\d|(?i:trace|debug|info|warn|warning|error|fatal)\b)|[={]|\w@|\d:\d\d')
_LONE_VALUE = re.compile(r'"?\w\S*')
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_NOT_A_LETTER = re.compile(r"[\W_]")
_STAYS_OPEN = re.compile(r'(?:[^"]++|"")*+')
_BIRTH = re.compile(r"birth|born|dob|bday|geb|naiss|nac|nasc", re.IGNORECASE)
_DAY = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}")


class Table:
    def __init__(self, header: str, delimiter: str) -> None:
        self._delimiter = delimiter
        self._header = header
        self._names = [cell.value.strip() for cell in split(header, delimiter)]
        keys = [_key(name) for name in self._names]
        self._message = next((keys.index(key) for key in _MESSAGES if key in keys), None)
        self._times = [keys.index(key) for key in _TIMES if key in keys]
        self._is_grafanas = self._message is not None and self._names[self._message] == "Line" and bool(self._times)

    @classmethod
    def headed_by(cls, line: str) -> "Table | None":
        """If the line can be a header. Only `fits` shows that it is one."""
        if len(line) > 64 * 1024:
            return None
        if _is_name(name := line.strip('" ')) and _key(name) in _PERSONAL:
            return cls(line, "\t")
        for delimiter in sorted(DELIMITERS, key=line.count, reverse=True):
            names = [name for cell in split(line, delimiter) if (name := cell.value.strip())]
            plain = list(filter(_is_name, names))
            # A column named `2024` or `No.` must not cost the others their keys.
            if len(plain) > 1 and (plain == names or (sum(map(_is_known, plain)) > 1 and not _NO_HEADER.search(line))):
                return cls(line, delimiter)
        return None

    def is_open(self, text: str) -> bool:
        """Whether a row that starts so goes on in the next line."""
        return '"' in text and len(text) < _LONGEST_ROW and _open_row(self._delimiter).fullmatch(text) is not None

    def fits(self, text: str, surely: bool) -> bool:
        """Whether this is the first row. Words with commas between them must not pass for a table."""
        cells = [cell.value.strip() for cell in split(text, self._delimiter)]
        names = [name for name in self._names if name]
        known = sum(_is_known(name) for name in names)
        if sum(bool(cell) and cell == name for cell, name in zip(cells, self._names, strict=False)) > (known > 1):
            return False
        if len(cells) < 2:
            return not surely and known == len(names) and self._is_short_row(text)
        if any(at < len(cells) and (stamp_of(cells[at]) or _DAY.fullmatch(cells[at])) for at in self._times):
            return True
        if not len(names) - (known > 1) <= len(cells) <= len(self._names) + (known > 1):
            return False
        spaced = f"{self._delimiter} " in self._header
        is_code = all(" " not in name for name in names)
        has_data = not all(_is_name(cell) for cell in cells if cell)
        if surely or spaced:
            return known > 1 and has_data and (is_code or not spaced)
        if known:
            return has_data or known > 1 or is_code
        return is_code and len(names) > 2 and any(cell[:1].isdigit() for cell in cells)

    def pieces(self, lines: Iterator[str | None], *, in_log: bool = False) -> Iterator[Piece | None]:
        """From the header on. A None stands where the input may pause, and is passed on.

        `in_log` says that a program printed the table into its log, so a line that starts with a time is no row.
        """
        table = self
        before: list[Slot] = []
        for text in _rows(self, lines):
            if text is None:
                yield None
                continue
            cells = split(text, table._delimiter)
            if text == table._header or (other := table._next_table(text, before)):
                table = table if text == table._header else other or table
                yield Piece(text + "\n", (), table._spell, cells)
            elif in_log and starts_with_stamp(text) and not is_stamp(cells[0].value):
                yield Piece(text + "\n", [Row(text, Slot(text, 0, len(text)))], _as_it_is)
            elif len(cells) == 1 and text.strip() and not table._is_short_row(text):
                yield Piece(text + "\n", [Row("", cells[0])], table._spell)
            else:
                rows = [table._row(text, cells)] if any(cell.value.strip() for cell in cells) else []
                before = cells if rows else before
                yield Piece(text + "\n", rows, table._spell)

    def _is_short_row(self, text: str) -> bool:
        """Whether a line with no delimiter is a first cell, and no footer or further line of a message."""
        if len(self._names) == 1:
            return bool(text.strip()) and not text.startswith(("```", "~~~")) and not starts_with_stamp(text)
        return self._message is None and _LONE_VALUE.fullmatch(text) is not None

    def _next_table(self, text: str, before: list[Slot]) -> "Table | None":
        """Where `cat` has joined two tables. A row such as `Brook,password,email` must not pass for a header."""
        if text[:2].isdigit() or _NO_NAME.search(text[:20]) or (table := Table.headed_by(text)) is None:
            return None
        names = table._names
        known = sum(map(_is_known, names))
        if known < 2 or known * 2 < len(names) or not all(_is_name(name) for name in names if name):
            return None
        if len(names) != len(self._names) or known == len(names):
            return table
        # With as many cells as a row, it must have a name where the row before had none.
        pairs = zip(names, (cell.value.strip() for cell in before), strict=False)
        return table if any(value and _is_name(name) and not _is_name(value) for name, value in pairs) else None

    def _row(self, text: str, cells: list[Slot]) -> Row:
        while len(cells) > len(self._names) and not cells[-1].value:
            cells.pop()
        if (extra := len(cells) - len(self._names)) > 0 and (at := self._message) is not None:
            # A message that lacks its quotes would push each later value under the wrong key.
            start, end = cells[at].start, cells[at + extra].end
            cells[at : at + extra + 1] = [Slot(text[start:end], start, end)]
        left = dict(enumerate(cells))
        line = None if self._message is None else left.pop(self._message, Slot("", len(text), len(text)))
        stamp = self._take_stamp(left)
        named = fields((self._name(at), _unpadded(cell)) for at, cell in left.items())
        if stamp is None:
            # As in a plain log, a time may stand at the head of the row, or of its message.
            heads = not _BIRTH.search(self._names[0]) and is_stamp(cells[0].value)
            stamp = cells[0].value if heads else line.value if line else ""
        if not self._is_grafanas:
            return Row(stamp, line, {}, named)
        metadata = {name: named.pop(name) for name in _NOT_LABELS if name in named}
        return Row(stamp, line, _labels_in(metadata.get("labels")) | named, metadata)

    def _name(self, at: int) -> str:
        return (self._names[at] if at < len(self._names) else "") or f"column_{at + 1}"

    def _take_stamp(self, cells: dict[int, Slot]) -> str | None:
        values = {at: cells[at].value.strip() for at in self._times if at in cells}
        stamps = {
            at: stamp
            for at, value in values.items()
            if (stamp := stamp_of(value)) and not (is_epoch(value) and _key(self._names[at]) == "date")
        }
        for at in stamps:
            del cells[at]
        day = next((at for at, value in values.items() if _DAY.fullmatch(value)), None)
        for stamp in stamps.values():
            if day is not None and (joined := stamp_of(f"{values[day]} {stamp}")):
                del cells[day]
                return joined
        return next(iter(stamps.values()), None)

    def _spell(self, value: str, text: str, slot: Slot) -> str:
        old = text[slot.start : slot.end]
        # As many lines as before, though a replacement may have covered some line ends.
        value = value.replace("\n", " ", max(0, value.count("\n") - old.count("\n")))
        value += "\n" * (old.count("\n") - value.count("\n"))
        needs_quotes = self._delimiter in value or "\n" in value or ('"' in value and '"' not in old)
        return '"' + value.replace('"', '""') + '"' if needs_quotes or '"' in (old.lstrip()[:1], value[:1]) else value


def split(text: str, delimiter: str) -> list[Slot]:
    cells, at = [], 0
    if '"' not in text:
        for value in text.split(delimiter):
            cells.append(Slot(value, at, at + len(value)))
            at += len(value) + 1
        return cells
    for found in _cell(delimiter).finditer(text + delimiter):
        value = found[2] if found[1] is None else found[1].replace('""', '"')
        cells.append(Slot(value, found.start(), found.end() - 1))
    return cells


def _rows(table: Table, lines: Iterator[str | None]) -> Iterator[str | None]:
    """Joins the lines of a quoted cell. If its quote never closes as it should, each line is a row."""
    ahead: deque[str] = deque()

    def take() -> str | None:
        return ahead.popleft() if ahead else next(lines)

    held: list[str] = []
    size = 0
    while True:
        try:
            line, ended = take(), False
        except StopIteration:
            if not held:
                return
            line, ended = None, True
        if line is not None:
            held.append(line)
            size += len(line) + 1
            if len(held) > 1 and _STAYS_OPEN.fullmatch(line):
                if size < _LONGEST_ROW:
                    continue
            elif table.is_open(text := "\n".join(held)):
                continue
            elif len(held) == 1 or all(cell.end - cell.start > len(cell.value) for cell in _tall(text, table)):
                held, size = [], 0
                yield text
                continue
        elif not ended:
            yield None
            continue
        ahead.extendleft(reversed(held[1:]))
        yield held[0]
        held, size = [], 0


def _unpadded(cell: Slot) -> Slot:
    """Some people write a space after each comma. In quotes, it is part of the value."""
    value = cell.value.strip(" ")
    if value == cell.value or len(cell.value) != cell.end - cell.start:
        return cell
    start = cell.start + cell.value.index(value)
    return Slot(value, start, start + len(value))


def _tall(text: str, table: Table) -> Iterator[Slot]:
    return (cell for cell in split(text, table._delimiter) if "\n" in cell.value)


def _as_it_is(value: str, _text: str, _slot: Slot) -> str:
    return value


def _labels_in(cell: Slot | None) -> dict[str, Slot]:
    """Grafana's inspector puts all labels in one cell, as JSON. That cell is scrubbed whole, so these have no place."""
    with suppress(ValueError, RecursionError, AttributeError):
        pairs: Sequence[tuple[str, object]] = json.loads(cell.value if cell else "{}").items()
        return fields((whole(name), Slot(whole(value), 0, 0)) for name, value in pairs if isinstance(value, str))
    return {}


def _key(name: str) -> str:
    return _NOT_A_LETTER.sub("", name).lower()


def _is_name(text: str) -> bool:
    return _NAME.fullmatch(text) is not None and not _NO_NAME.search(text)


def _is_known(name: str) -> bool:
    words = _WORD.findall(name)
    return _key(name) in _LAST_WORDS or (0 < len(words) < 4 and words[-1].lower() in _LAST_WORDS)


@cache
def _cell(delimiter: str) -> re.Pattern[str]:
    mark = re.escape(delimiter)
    return re.compile(rf'(?: *+"((?:[^"]++|"")*+)" *+|([^{mark}]*+)){mark}')


@cache
def _open_row(delimiter: str) -> re.Pattern[str]:
    mark, inside = re.escape(delimiter), r'(?:[^"]++|"")*+'
    return re.compile(rf'(?:(?: *+"{inside}" *+|(?! *+"{inside}\Z)[^{mark}\n]*+){mark})*+ *+"{inside}')
