"""Reads a list of people as it is exported: a CSV with a header somewhere near the top, or one value a line."""

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import BinaryIO

from logcloak.base.errors import ConfigError
from logcloak.tokens.keyring import Value

MOST_BYTES = 1 << 30
_CHUNK_BYTES = 1 << 20
_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 20
_TITLE_LINES = 5
_DATA = re.compile(r"@|^\s*[0-9][0-9 .:/-]*$")
_FIRST, _LAST = "first name", "last name"
_OWNER = r"(?:customer|client|contact|user|member|employee|patient|billing|shipping|primary|home|work)?"
# Matched against a heading in lower case, with only its letters left.
_HEADINGS = {
    kind: re.compile(rf"{_OWNER}(?:{pattern})s?")
    for kind, pattern in {
        "USER": "username|userid|login|loginname|accountname|handle|screenname|benutzername",
        _FIRST: "firstname|first|givenname|forename|vorname|prénom|prenom|voornaam",
        _LAST: "lastname|last|surname|familyname|nachname|nomdefamille|apellido|achternaam",
        "NAME": "name|fullname|displayname|customer|person|nom|nombre|naam",
        "EMAIL": "e?mail(?:address|adresse)?|courriel|correo",
        "PHONE": "(?:(?:mobile|cell|tele)?phone|mobile|tel|telefon|téléphone)(?:number|no)?",
        "IP": "ip|ipaddress",
        "ADDRESS": "address|addressline|street|streetaddress|adresse",
        "IBAN": "iban",
    }.items()
}
# A run of letters beyond ASCII, a UTF-8 letter, or a byte that Windows-1252 lacks.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc3-\xc5][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")
_HTML_TAG = re.compile(r"</?(?:a|b|i|u|p|br|em|strong|span|div|font)(?:\s[^<>]*)?/?>")
_BLANKS = frozenset({"", "-", "n/a", "#n/a", "na", "null", "none", "nan", "unknown", "\\n"})


@dataclass(frozen=True)
class Listing:
    values: list[Value]
    # For the operator to check: the kind of each column that was read, and the columns that were not.
    columns: dict[str, str]
    ignored: list[str]


def read_bounded(file: BinaryIO) -> bytes:
    """All of the file, unless it is plainly no list: that is refused before it fills the memory."""
    content = io.BytesIO()
    while chunk := file.read(_CHUNK_BYTES):
        if len(chunk) == _CHUNK_BYTES and b"\n" not in chunk and b"\r" not in chunk:
            raise ConfigError("A line is over 1 MiB long. Save the list as CSV, or with one value a line.")
        if content.tell() + len(chunk) > MOST_BYTES:
            raise ConfigError("The list is over 1 GiB. Export only the columns that hold personal values.")
        content.write(chunk)
    return content.getvalue()


def decode_list(data: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its code page is a guess. A name that is misread is never hidden, so we seldom guess."""
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    marked = "utf-32" if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)) else "utf-16" if wide else "utf-8"
    try:
        return data.decode(encoding or marked).removeprefix("\ufeff"), False
    except LookupError:
        raise ConfigError(f"{encoding!r} is not an encoding. Use a name such as cp1250, gbk or shift_jis.") from None
    except UnicodeDecodeError as error:
        if not encoding and not wide and b"\0" not in data and not _NOT_WESTERN.search(data):
            return data.decode("cp1252"), True
        line = data.count(b"\n", 0, error.start) + 1
        raise ConfigError(
            f"Line {line} is not valid {encoding or marked}. Save the file as CSV in UTF-8, "
            "or name its encoding, as in `--encoding cp1251`."
        ) from None


def read_list(text: str, kind: str | None, columns: Mapping[str, str]) -> Listing:
    """`kind` says that each line is one value. `columns` gives kinds by heading or number, in place of our guesses."""
    if "\0" in text or text.startswith("PK\x03\x04"):
        raise ConfigError("This is not a text file. Save it as CSV in UTF-8.")
    text = unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n")
    if not kind and (table := _table(text, columns)):
        return table
    lines = [line for line in map(_unquoted, text.split("\n")) if line]
    headings = {line: found for line in lines[:_TITLE_LINES] if (found := _kind_of(line))}
    lines = [line for line in lines if line not in headings]
    if not kind and not headings and any(2 * sum(mark in line for line in lines) > len(lines) for mark in _DELIMITERS):
        raise ConfigError(
            "This looks like a table, but no heading names personal data. Name the columns to read, as in "
            "`--column 2=NAME` or `--column Kunde=NAME`, or pass `--kind NAME` if each line is one value."
        )
    named = next((found for found in reversed(headings.values()) if found not in (_FIRST, _LAST)), "NAME")
    return Listing([(kind or ("EMAIL" if "@" in line else named), line) for line in lines], {}, [])


def _table(text: str, columns: Mapping[str, str]) -> Listing | None:
    rows = list(_rows(text, _delimiter(text)))
    if columns and all(name.isdecimal() for name in columns):
        kinds = {int(number) - 1: kind for number, kind in columns.items()}
        if not all(0 <= place < max(map(len, rows), default=0) for place in kinds):
            raise ConfigError("A --column number is outside the table. The first column is 1.")
        body = rows[1:] if _kinds(rows[0], {}) else rows
        return Listing(list(_values(body, kinds)), {f"column {place + 1}": kind for place, kind in kinds.items()}, [])
    for start, header in enumerate(rows[:_HEADER_WITHIN]):
        if kinds := _kinds(header, columns):
            values = list(_values([row for row in rows[start + 1 :] if row != header], kinds))
            ignored = [name for place, name in enumerate(map(_clean, header)) if name and place not in kinds]
            return Listing(values, {_clean(header[place]): kind for place, kind in kinds.items()}, ignored)
    if columns:
        raise ConfigError(f"No row near the top has all of these headings: {', '.join(columns)}.")
    if any(len(row) > 1 and len(_filled(row)) == 1 for row in rows) and all(len(_filled(row)) <= 1 for row in rows):
        # One column, which a spreadsheet padded with empty ones.
        return read_list("\n".join(cell for row in rows for cell in _filled(row)), None, {})
    return None


def _filled(row: list[str]) -> list[str]:
    return [cell for cell in row if cell.strip()]


def _kinds(row: list[str], columns: Mapping[str, str]) -> dict[int, str]:
    """The kind of each column to read, if `row` is the header."""
    if columns:
        wanted = {_clean(name).casefold(): kind for name, kind in columns.items()}
        headings = [_clean(cell).casefold() for cell in row]
        found = {place: wanted[heading] for place, heading in enumerate(headings) if heading in wanted}
        return found if wanted.keys() <= set(headings) else {}
    # A title, or a row of data, can hold a word such as "customer" too.
    if len(_filled(row)) < 2 or any(_DATA.search(cell) for cell in row):
        return {}
    kinds = {place: kind for place, cell in enumerate(row) if (kind := _kind_of(cell))}
    if _FIRST in kinds.values() and _LAST not in kinds.values():
        # "Vorname" and "Name", or "Prénom" and "Nom".
        kinds = {place: _LAST if kind == "NAME" else kind for place, kind in kinds.items()}
    return kinds


def _values(rows: list[list[str]], kinds: Mapping[int, str]) -> Iterator[Value]:
    """The parts of a name are joined, since "May" or "Long" alone would hide ordinary words."""
    for row in rows:
        cells = [(kind, _clean(row[place])) for place, kind in kinds.items() if place < len(row)]
        cells = [(kind, cell) for kind, cell in cells if cell]
        yield from (value for value in cells if value[0] not in (_FIRST, _LAST))
        if name := " ".join(cell for part in (_FIRST, _LAST) for kind, cell in cells if kind == part):
            yield "NAME", name


def _delimiter(text: str) -> str:
    """The delimiter that cuts most of the first rows into the same number of cells."""

    def score(delimiter: str) -> tuple[int, int]:
        reader = csv.reader(io.StringIO(text[:50_000]), delimiter=delimiter, skipinitialspace=True)
        widths = Counter(len(row) for row in reader if len(row) > 1)
        return max(((count, width) for width, count in widths.items()), default=(0, 0))

    return max(_DELIMITERS, key=score)


def _rows(text: str, delimiter: str) -> Iterator[list[str]]:
    # Strict, because a quote that never closes would silently swallow every row after it.
    lines = (re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', line) for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        yield from (row for row in reader if any(map(str.strip, row)) and not row[0].startswith("sep="))
    except csv.Error as error:
        raise ConfigError(
            f"Line {reader.line_num} is not valid CSV ({error}). Mend it, or pass --kind if each line is one value."
        ) from None


def _kind_of(heading: str) -> str | None:
    # "user1" and "customer@example.com" are values, and "Phone 2" is a heading.
    if re.search(r"@|[^\W_][0-9]|[,;\t|]", heading) and not re.fullmatch(r"[A-Z][A-Za-z ]+[1-3]", heading):
        return None
    letters = "".join(filter(str.isalpha, re.sub(r"\(.*\)", "", heading).lower()))
    return next((kind for kind, pattern in _HEADINGS.items() if pattern.fullmatch(letters)), None)


def _unquoted(line: str) -> str:
    line = line.strip()
    if re.fullmatch(r'"(?:[^"]|"")*"', line):
        line = line[1:-1].replace('""', '"')
    return _clean(line)


def _clean(cell: str) -> str:
    """Also undoes what spreadsheets do to keep a number as text: `'+44…` and `="0044…"`."""
    cell = " ".join(_HTML_TAG.sub(" ", cell).replace("\ufeff", "").replace("\u200b", "").split())
    cell = re.sub(r"""^'(?=[+0-9])|^="(.*)"$""", r"\1", cell)
    return "" if cell.lower() in _BLANKS else cell
