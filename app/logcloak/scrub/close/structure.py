"""Takes a text apart into the values that can be judged alone: members of JSON, quoted messages, encoded stretches."""

import re
from collections.abc import Hashable, Iterator
from itertools import accumulate
from typing import TypeVar

from logcloak.scrub.close import plain
from logcloak.scrub.close.knowledge import Knowledge, Unsafe
from logcloak.scrub.close.roles import Role
from logcloak.scrub.close.shapes import KEPT
from logcloak.scrub.decode.escapes import BACKSLASH, COLOUR, MAX_DEPTH, WEB, Codec, escaped_quote
from logcloak.scrub.decode.spacing import SPACING

Verdicts = tuple[Unsafe, ...]
Key = TypeVar("Key", bound=Hashable)

_REMEMBERED = 20_000
_LONGEST_REMEMBERED = 1024
_STRING = r'(?:[^"\\]++|\\.)*+'
_JSON_START = re.compile(
    r'^\s*\[(?=\s*[\[{"]|\s*+(?:[-\d.eE+\x01-\x03]++|null|true|false)\s*+(?:,|\]\s*$))'
    r'|\{(?=\s*"(?:[^"\\]|\\.){0,256}+"\s*:)'
)
# A string and the colon that makes it a key, a string that may be cut short, a scalar, and a bracket or a comma.
_JSON_TOKEN = re.compile(
    rf'\s*+(?:"({_STRING})(?:"(\s*:)?|\\?$)|(-?\d[\d.eE+-]*+|true|false|null|NaN|-?Infinity)(?=\s*(?:[,}}\]]|$))'
    r"|([{\[])|([}\]])|,|-?[\x01-\x03]++)",
    re.DOTALL,
)
_QUOTED_FIELD = re.compile(rf'(?<![\w.@-])([\w.@-]{{1,64}}+)="({_STRING})"', re.DOTALL)
_QUERY_FIELD = re.compile(r"""[?&]([\w.%\[\]-]{1,96}+)=(?=[^\s&"'#%+]*+[%+])([^\s&"'#]++)""")
# An access log's referrer and user agent vary apart from the rest of the line.
_LONG_STRING = re.compile(r' "()((?:Mozilla/|https?://)[^"\\]*+)"')
_COLOURED = re.compile(r"\x1b[\[(]|#033\[")
# In `App\network` and `C:\temp`, a backslash is only a backslash.
_ESCAPED = re.compile(r'\\(?:["/\']|u[0-9a-fA-F]{4}|x[0-9a-fA-F]{2}|[0-3][0-7]{2}|[nrt](?![a-z]{2}))|\W\\[nrt]')
_WIDE_GAP = re.compile(r"[a-z](?:\t| [ \t])[ \t]*[A-Za-z]")
_WEB_ESCAPED = re.compile(r"%[0-9A-Fa-f]{2}|&#?\w{2,8};|#01[125]")


def remember(memory: dict[Key, Verdicts], key: Key, size: int, verdicts: Verdicts) -> None:
    if size <= _LONGEST_REMEMBERED:
        if len(memory) >= _REMEMBERED:
            memory.clear()
        memory[key] = verdicts


class Reader:
    def __init__(self, knowledge: Knowledge) -> None:
        self._knowledge = knowledge
        self._values: dict[tuple[str, Role, int], Verdicts] = {}

    def unsafe(self, text: str, role: Role, depth: int = 0) -> Verdicts:
        if not text:
            return ()
        verdicts = self._values.get((text, role, depth))
        if verdicts is None:
            verdicts = tuple(self._read(text, role, depth))
            if role == Role.KEY:
                verdicts = _as_tokens(verdicts)
            remember(self._values, (text, role, depth), len(text), verdicts)
        return verdicts

    def _read(self, text: str, role: Role, depth: int) -> list[Unsafe]:
        if depth > 2 * MAX_DEPTH:
            return [Unsafe(0, len(text), "HIDDEN", "close.too_deep")]
        if _COLOURED.search(text) and (found := self._decoded(COLOUR, text, role, depth)) is not None:
            return found
        found = []
        pieces: list[str] = []
        done = 0
        for start, end, verdicts in self._parts(text, role, depth):
            found += verdicts
            pieces += (text[done:start], KEPT * (end - start))
            done = end
        rest = "".join([*pieces, text[done:]])
        if not rest.strip(KEPT):
            return found
        for is_encoded, codec in (
            ("\\" in rest and _ESCAPED.search(rest), BACKSLASH),
            (_WEB_ESCAPED.search(rest), WEB),
            (not rest.isascii() or _WIDE_GAP.search(rest), SPACING),
        ):
            if is_encoded and (more := self._decoded(codec, rest, role, depth)) is not None:
                return found + more
        return found + plain.unsafe(rest, role, self._knowledge)

    def _parts(self, text: str, role: Role, depth: int) -> Iterator[tuple[int, int, list[Unsafe]]]:
        """The start, the end and the verdicts of each part that is judged alone, in order."""
        position = 0
        while True:
            opening = _JSON_START.search(text, position)
            limit = opening.start() if opening else len(text)
            if role != Role.PRIVATE:
                yield from self._fields(text, position, limit, depth)
            if opening is None:
                return
            found: list[Unsafe] = []
            position = self._json(text, limit, role if role >= Role.APPROVED else Role.VALUE, depth, found)
            yield limit, position, found

    def _fields(self, text: str, start: int, end: int, depth: int) -> Iterator[tuple[int, int, list[Unsafe]]]:
        """The quoted values of logfmt, and the encoded ones of a URL."""
        of_key = self._knowledge.roles.of_key
        readers = (('="', _QUOTED_FIELD), ("?", _QUERY_FIELD), ('" "', _LONG_STRING))
        fields = [
            field
            for cue, reader in readers
            if text.find(cue, start, end) >= 0
            for field in reader.finditer(text, start, end)
        ]
        for field in sorted(fields, key=re.Match.start):
            role, value = of_key(field[1]), field[2]
            if field.start() < start or not value.strip(KEPT):
                continue
            if field.re is _QUERY_FIELD:
                verdicts = _unquoted(self.unsafe(value.replace("+", " "), max(role, Role.VALUE), depth + 1))
            elif role <= Role.CAUSE or "\\" in value or field.re is _LONG_STRING:
                verdicts = self._string(value, role, depth)
            else:
                continue
            start = field.end()
            yield *field.span(2), [found.moved(field.start(2)) for found in verdicts]

    def _json(self, text: str, position: int, role: Role, depth: int, found: list[Unsafe]) -> int:
        """Judge the JSON that starts here, as far as it is JSON. Says where that is."""
        # For each open container, the key that it stands under and that key's role.
        stack: list[tuple[str, Role]] = []
        key = ""
        while token := _JSON_TOKEN.match(text, position):
            position, form = token.end(), token.lastindex
            if form == 2:
                parent, inherited = stack[-1]
                found += [each.moved(token.start(1)) for each in self._string(token[1], Role.KEY, depth)]
                key = token[1][-64:]
                role = self._knowledge.roles.of_member(parent, inherited, key)
            elif form == 1:
                found += [each.moved(token.start(1)) for each in self._string(token[1], role, depth)]
            elif form == 3:
                if verdicts := self.unsafe(token[3], role, depth + 1):
                    found.append(Unsafe(*token.span(3), verdicts[0].kind, verdicts[0].rule, b'"'))
            elif form == 4:
                stack.append((key, role))
                # Under `failed`, a number is a count, and a list says whose.
                role = Role.STATE if role in (Role.COUNT, Role.MEASURE) else role
            elif form == 5:
                key, role = stack.pop()
                if not stack:
                    break
        return position

    def _string(self, text: str, role: Role, depth: int) -> Verdicts:
        """The inside of a pair of double quotes."""
        if "\\" in text and (verdicts := self._decoded(BACKSLASH, text, role, depth)) is not None:
            return tuple(verdicts)
        return _unquoted(self.unsafe(text, role, depth + 1))

    def _decoded(self, codec: Codec, text: str, role: Role, depth: int) -> list[Unsafe] | None:
        """The verdicts on the decoded text, at the places that spell it. None if nothing is encoded."""
        raw = _encoded(text)
        meant = codec.decode(raw)
        if meant == raw:
            return None
        decoded = meant.decode("utf-8", "surrogateescape")
        verdicts = self.unsafe(decoded, role, depth + 1)
        if not verdicts:
            return []
        locate = codec.locator(raw)
        to_bytes = byte_offsets(decoded)
        to_letters = {offset: index for index, offset in enumerate(byte_offsets(text))} if not text.isascii() else None
        found = []
        for each in verdicts:
            start, end = locate(to_bytes[each.start], to_bytes[each.end])
            if to_letters:
                start, end = to_letters[start], to_letters[end]
            quote = each.quote if codec in (COLOUR, SPACING) else b"" if codec is WEB else escaped_quote(each.quote)
            found.append(Unsafe(start, end, each.kind, each.rule, quote))
        return found


def _as_tokens(verdicts: Verdicts) -> Verdicts:
    """Two keys that became the same mark would be one to a parser."""
    prose = [found for found in verdicts if found.kind == "TEXT"]
    rest = (found for found in verdicts if not any(whole.start <= found.start < whole.end for whole in prose[:16]))
    return (*(whole._replace(kind="WORD") for whole in prose[:16]), *rest)


def _unquoted(verdicts: Verdicts) -> Verdicts:
    """A list of numbers in a string is no place for quotes."""
    return verdicts and tuple(found._replace(quote=b"") for found in verdicts)


def _encoded(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def byte_offsets(text: str) -> range | list[int]:
    """Where each letter starts in UTF-8, and where the last one ends."""
    return range(len(text) + 1) if text.isascii() else list(accumulate(map(len, map(_encoded, text)), initial=0))
