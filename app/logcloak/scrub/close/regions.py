"""Gives each letter of a plain text its role, from the quotes, keys, safe forms and learned messages around it."""

import re
from collections.abc import Iterator
from functools import cache

from logcloak.scrub.close import forms
from logcloak.scrub.close.knowledge import Knowledge
from logcloak.scrub.close.messages import Match
from logcloak.scrub.close.roles import SENTENCES, Role, Slot
from logcloak.scrub.close.words import LETTER, UNSPACED

_UNTOLD = (*SENTENCES, Role.VALUE)
_LONGEST_PREFIX = 256
# The message starts where two words in a row are followed by no sign of a field, a class or a path.
_SENTENCE = re.compile(
    r"(?<![\w./:=\\#@-])(?![A-Z]{2,8} |(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun) )[^\W\d_]{2,}+ "
    rf"(?:(?![A-Z]{{3,8}}\b)[^\W\d_]++(?![\w=/\\\[-]|[.:]\w)|[(\"']|\[[^\]]{{1,64}}\] [a-z]+ )|[{UNSPACED}]"
)
_COLON = re.compile(r": |：| - | -> | => | \| ")
_QUOTES = re.compile(
    r""""((?:[^"\\]|\\.)*+)"|(?<![^\W_bu])'((?:[^']|'(?=[^\W\d_])){0,2000}+)'|`([^`'\n]*+)[`']"""
    r"|[“„«「『【‘]([^“„«「『【‘”»」』】’\n]*+)[”“»」』】’]"
)
_BRACKETS = re.compile(r"[(\[{<（]([^()\[\]{}<>（）\n]*+)[)\]}>）]")
_PATH = re.compile(r"""(?<![\w/])(?:[a-z][a-z+]{1,12}:/)?/[^\s"'<>?()\[\]{},;]*+""")

_KEY = rf"(?:{LETTER}|[_@$])(?:{LETTER}|[_.$-]|\[\w{{0,32}}\](?=[=\[])){{0,64}}+|[{UNSPACED}]{{1,16}}+"
_FIELD = re.compile(
    rf"""(?<![\w.$-])(?P<key>{_KEY})(?:["'`\]]? ?(?P<assigned>=>|=(?!=)) ?"""
    r"""|["']?(?:: ++|：|:(?=["'\[{\w\x01-\x03])))|<(?P<element>[\w:.-]{1,64}+)(?: [^<>]{0,256}+)?>(?=[^<>]*+</)"""
)
_NEXT_KEY = rf"""[ ,;]{{1,4}}+["':`]?(?:{_KEY})["'`]? ?(?:=|: )"""
_ENCLOSED = re.compile(
    r"""(?:\w{1,16}\(|[bu])?(?:"((?:[^"\\]|\\.)*+)"?|'((?:[^'\n]|'(?=[^\W\d_]))*+)'?)"""
    r"|\[([^\[\]{}=]*+)\]|\(([^(){}=]*+)\)"
)
_ONE_WORD = re.compile(r"""[^\s,;&"'()\[\]{}<>|，]{0,2000}+""")
_SEVERAL_WORDS = re.compile(rf"""(?:(?!{_NEXT_KEY})(?!' | HTTP/)[^\n\t;&"()\[\]{{}}<>|\x03，]){{0,2000}}+""")
_PLACEHOLDER = re.compile(r"\$\d{1,3}(?![\d.,]\d)|\?|@p\d|%s")
_WORDS_BEFORE = re.compile(r"(?:[A-Za-z]+ ){1,2}$")

_SQL = re.compile(
    r"\b(?:(?:SELECT|select) (?:(?!SELECT |select ).){1,4000}? (?:FROM|from) |INSERT INTO|insert into|DELETE FROM|delete from"
    r"""|(?:UPDATE|update) \S{1,64} (?:SET|set) )(?:(?! \[| -- |\n\n|[;\]] |' with |\) \{).)*+""",
    re.DOTALL,
)
# Laravel puts the bound values into a failed statement with no quotes.
_SQL_VALUE = re.compile(
    r"""(?<![\w'])[NE]?'((?:[^'\\]|\\.|'')*+)'|(?i:\bvalues) ?\(([^()']*+)\)|"([^" ]*+ [^"]*+)"|"[^" ]*+"|"""
    r"""(?: = | (?i:like) )(?![`"'$?:@(]|\w++[.(])((?:(?!(?i: where | and | or | limit | order )|, [`"\w]++ = )[^)])++)"""
)
_SQL_INSERT = re.compile(r"(?i)\(([^()]*+)\) ?values ?\(((?:'[^']*+'|[^'()])*+)")
_SQL_ITEM = re.compile(r"(?:'[^']*+'|[^', ])(?:'[^']*+'|[^',])*+")
_SQL_NAME = re.compile(
    r"""(?i:\b(?:from|into|update|join)) ([\w."`]++)|`\w++`|\b[a-z][a-z\d]*+(?:[_.][a-z]\w*+)++|(?<=\.)"\w++"|"\w++"(?=\.| =)"""
)

_OPEN_END = re.compile(rf"(?:(?!{_NEXT_KEY}| \[\]|\n|\x03\x03).){{0,2000}}+")
_OPEN_START = re.compile(r"""(?:[^\s:\]|"]++ ?){1,4}$""")
_STRUCTURE = re.compile(r"[={}]|\w ['\"]|\w: ?[^:]*+: ?\S")
# A key can make the rest of a message look like a person's words. A message shorter than this may be just that.
_SURELY_A_MESSAGE = 12


class Regions:
    """`roles` has a byte for each letter. `kinds` has the slots that become one token, by their place."""

    def __init__(self, text: str, role: Role) -> None:
        self.text = text
        self.roles = bytearray([role]) * len(text)
        self.kinds: dict[tuple[int, int], str] = {}

    def paint(self, start: int, end: int, role: Role, *, over: tuple[Role, ...] = ()) -> None:
        """`over` names the only roles that give way. Otherwise all do but PRIVATE and SAFE."""
        self.roles[start:end] = self.roles[start:end].translate(_table(role, over))


@cache
def _table(role: Role, over: tuple[Role, ...]) -> bytes:
    yielding = bytes(over or range(Role.PRIVATE))
    return bytes.maketrans(yielding, bytes([role]) * len(yielding))


def of(text: str, role: Role, knowledge: Knowledge) -> Regions:
    """`role` is that of the whole text, which holds where nothing in it says more."""
    regions = Regions(text, role)
    takes_one_word = role in (Role.SYSTEM, Role.TRACE, Role.KEY)
    if role == Role.PRIVATE or (takes_one_word and " " not in text and "=" not in text and "::" not in text):
        return regions
    if takes_one_word:
        regions.paint(0, len(text), Role.VALUE)
    prefix_end = 0
    if role == Role.MESSAGE:
        sentence = _SENTENCE.search(text, 0, _LONGEST_PREFIX)
        prefix_end = sentence.start() if sentence else _LONGEST_PREFIX
        if colon := _COLON.search(text, prefix_end):
            regions.paint(colon.end(), len(text), Role.CAUSE)
    _paint_enclosed(regions)
    _paint_fields(regions, knowledge)
    _paint_sql(regions, knowledge)
    for start, end in forms.spans("anywhere", text, len(text)):
        regions.paint(start, end, Role.SAFE)
    for start, end in forms.spans("prefix", text, prefix_end) if prefix_end else ():
        regions.paint(start, end, Role.SAFE, over=(*_UNTOLD, Role.KEY, Role.STATE, Role.TIME))
    _paint_messages(regions, knowledge)
    return regions


def _paint_enclosed(regions: Regions) -> None:
    for found in _BRACKETS.finditer(regions.text):
        regions.paint(*found.span(1), Role.CAUSE, over=(Role.MESSAGE,))
    for found in _QUOTES.finditer(regions.text):
        regions.paint(*found.span(found.lastindex or 0), Role.VALUE, over=SENTENCES)
    for found in _PATH.finditer(regions.text) if "/" in regions.text else ():
        regions.paint(*found.span(), Role.PATH, over=_UNTOLD)


def _paint_fields(regions: Regions, knowledge: Knowledge) -> None:
    text, done = regions.text, 0
    for field in _FIELD.finditer(text):
        if field.start() < done:
            continue
        if field["element"]:
            regions.paint(field.end(), text.index("<", field.end()), knowledge.roles.of_key(field["element"]))
            continue
        key = field["key"]
        # Otherwise the colon may be one of a sentence, and the word before it no key.
        in_record = bool(field["assigned"]) or text.endswith(("{", "{ ", "(", ", ", '"', "'"), 0, field.start())
        if field["assigned"] or (in_record and not key.istitle()):
            regions.paint(*field.span("key"), Role.KEY, over=(*_UNTOLD, Role.PATH, Role.STATE))
        elif words := _WORDS_BEFORE.search(text, max(field.start() - 32, 0), field.start()):
            key = words[0] + key
        role = knowledge.roles.of_key(key)
        start, end, is_enclosed = _value(text, field.end(), role, in_record=in_record)
        if _PLACEHOLDER.match(text, start):
            continue
        if not (in_record or is_enclosed):
            is_a_cause = role == Role.PRIVATE and knowledge.words.is_programs_talk(text[start:end])
            if role in _UNTOLD or is_a_cause or (role == Role.SYSTEM and text[end : end + 1] == " "):
                continue
        if role in (Role.SYSTEM, Role.TRACE) and " " in text[start:end]:
            role = Role.VALUE
        if role == Role.PRIVATE:
            done = end
        regions.paint(start, end, role, over=_UNTOLD if role in _UNTOLD else ())


def _value(text: str, start: int, role: Role, *, in_record: bool) -> tuple[int, int, bool]:
    """The start and the end of a field's value, and whether quotes or brackets say so."""
    if enclosed := _ENCLOSED.match(text, start):
        return *enclosed.span(enclosed.lastindex or 0), True
    readers = [_ONE_WORD, _SEVERAL_WORDS] if role == Role.PRIVATE or (role in _UNTOLD and in_record) else [_ONE_WORD]
    return start, max(found.end() for reader in readers if (found := reader.match(text, start))), False


def _paint_sql(regions: Regions, knowledge: Knowledge) -> None:
    for statement in _SQL.finditer(regions.text):
        regions.paint(*statement.span(), Role.KEY)
        for value in _SQL_VALUE.finditer(regions.text, *statement.span()):
            if value.lastindex:
                regions.paint(*value.span(value.lastindex), Role.VALUE)
        if insert := _SQL_INSERT.search(regions.text, *statement.span()):
            for column, value in zip(
                insert[1].split(","), _SQL_ITEM.finditer(regions.text, *insert.span(2)), strict=False
            ):
                role = knowledge.roles.of_key(column.strip(' "`[]'))
                if role >= Role.ID and not _PLACEHOLDER.match(value[0]):
                    regions.paint(*value.span(), role)
        for name in _SQL_NAME.finditer(regions.text, *statement.span()):
            regions.paint(*name.span(name.lastindex or 0), Role.SAFE, over=(Role.KEY,))


def _paint_messages(regions: Regions, knowledge: Knowledge) -> None:
    taken = bytearray(len(regions.text))
    chosen: list[Match] = []
    for match in knowledge.messages.find(regions.text):
        places = [(start, end) for start, end in match.places if start < end]
        is_free = taken.find(1, places[0][0], places[-1][1]) < 0
        if is_free and (match.message.is_logged or all(_is_the_programs(regions, knowledge, *at) for at in places)):
            chosen.append(match)
            for start, end in places:
                taken[start:end] = b"\1" * (end - start)
    for match in chosen:
        for slot, start, end in _slots(regions, match, taken):
            _paint_slot(regions, slot, start, end, is_logged=match.message.is_logged)
    for message, places_of in chosen:
        is_sure = message.is_logged and message.weight >= _SURELY_A_MESSAGE
        for start, end in places_of:
            regions.paint(start, end, Role.SAFE, over=tuple(Role) if is_sure else ())


def _is_the_programs(regions: Regions, knowledge: Knowledge, start: int, end: int) -> bool:
    """A phrase that the program holds but does not log may be one of a list of diagnoses or towns."""
    return regions.roles[start] == Role.MESSAGE or not knowledge.words.may_be_about_someone(regions.text[start:end])


def _slots(regions: Regions, match: Match, taken: bytearray) -> Iterator[tuple[Slot, int, int]]:
    text, fixed = regions.text, match.message.fixed
    for number, slot in enumerate(match.message.slots):
        start, end = match.places[number][1], match.places[number + 1][0]
        if number == 0 and not fixed[0]:
            low = max(end - 80, 0)
            low = max(regions.roles.rfind(Role.SAFE, low, end), taken.rfind(1, low, end), low - 1) + 1
            words = _OPEN_START.search(text, low, end)
            start = words.start() if words else end
        elif number == len(fixed) - 2 and not fixed[-1]:
            rest = _OPEN_END.match(text, start)
            end = rest.end() if rest else start
        if start < end:
            yield slot, start, end


def _paint_slot(regions: Regions, slot: Slot, start: int, end: int, *, is_logged: bool) -> None:
    filling = regions.text[start:end]
    if slot.role in SENTENCES:
        regions.paint(start, end, Role.CAUSE, over=(Role.MESSAGE,))
    elif slot.role == Role.VALUE or _STRUCTURE.search(filling) or (slot.role < Role.ID and " " in filling.strip()):
        regions.paint(start, end, Role.VALUE, over=SENTENCES if is_logged else (Role.CAUSE,))
    elif slot.role >= Role.ID:
        regions.paint(start, end, slot.role, over=tuple(Role) if is_logged and slot != Slot(Role.ID) else ())
        if slot.kind:
            regions.kinds[start, end] = slot.kind
    else:
        regions.paint(start, end, slot.role, over=(*_UNTOLD, Role.STATE))
