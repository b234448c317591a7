"""Gives each letter of a plain text its role, from the quotes, keys, safe forms and learned messages around it."""

import re
from collections.abc import Iterator

from logcloak.scrub.close import forms
from logcloak.scrub.close.knowledge import Knowledge
from logcloak.scrub.close.messages import Match, Slot
from logcloak.scrub.close.roles import Role
from logcloak.scrub.close.words import LETTER

# The message starts where two words in a row are followed by no sign of a field, a class or a path.
_SENTENCE = re.compile(
    rf"(?<![\w./:=\\#@-])(?![A-Z]{{3,8}} |(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun) )[^\W\d_]{{2,}}+ (?![A-Z]{{3,8}}\b)[^\W\d_]++(?![\w=/\\\[-]|[.:]\w)|[\u0e00-\u0eff\u3040-\u9fff]"
)
_QUOTES = re.compile(
    r""""((?:[^"\\\n]|\\.)*+)"|(?<![^\W_bu])'((?:[^'\n]|'(?=[^\W\d_]))*+)'|`([^`'\n]*+)[`']"""
    r"|[“„«「『【‘]([^“„«「『【‘”»」』】’\n]*+)[”“»」』】’]"
)
_BRACKETS = re.compile(r"[(\[{<（]([^()\[\]{}<>（）\n]*+)[)\]}>）]")
_COLON = re.compile(r": |：| - | -> | => | \| ")
_KEY = rf"(?:{LETTER}|[_@$])(?:{LETTER}|[_.$-]|\[\w{{0,32}}\](?=[=\[])){{0,64}}+"
_FIELD = re.compile(
    rf"""(?<![\w.$-])(?P<key>{_KEY})(?:["'`\]]? ?(?P<assigned>=>|=(?!=))[ ]?|["']?(?::[ ]++|：|:(?=["'\[{{\w\x01-\x03])))"""
    r"""|<(?P<element>[\w:.-]{1,64}+)(?: [^<>]{0,256}+)?>(?=[^<>]*+</)"""
)
_NEXT_KEY = rf"""[ ,;]++["':]?{_KEY}["']? ?(?:=|: )"""
_QUOTED = re.compile(r"""(?:\w{1,16}\(|[bu])?(?:"((?:[^"\\]|\\.)*+)"?|'((?:[^'\n]|'(?=[^\W\d_]))*+)'?)""")
_LIST = re.compile(r"\[([^\[\]{}=]*+)\]|\(([^(){}=]*+)\)")
_ONE_WORD = re.compile(r"""[^\s,;&"'()\[\]{}<>|，]*+""")
_SEVERAL_WORDS = re.compile(rf"""(?:(?!{_NEXT_KEY})[^\n\t;&"()\[\]{{}}<>|\x03]){{0,2000}}+""")
_FIELD_ENDS = re.compile(rf"{_NEXT_KEY}|[)\]}}&]")
_WORDS_BEFORE = re.compile(r"(?:[A-Za-z]+ ){1,2}$")
_SQL = re.compile(
    r"\b(?:SELECT|select) .{1,4000}? (?:FROM|from) |\b(?:INSERT INTO|insert into|DELETE FROM|delete from) "
    r"|\b(?:UPDATE|update) \S{1,64} (?:SET|set) "
)
_SQL_LITERAL = re.compile(
    r"(?<![\w'])[NE]?'((?:[^'\\]|\\.|'')*+)'|(?i:\bvalues) ?\(([^()']*+)\)|(?: = | (?i:like) )(?![`\"]|\w+\.)([^\s,)']++)"
)
_PATH = re.compile(r"""(?<![\w/])(?:[a-z][a-z+]{1,12}:/)?/[^\s"'<>?()\[\]{},;]*+""")
_OPEN_END = re.compile(rf"""(?:(?!{_NEXT_KEY}| \[\]|\n|\x03\x03).){{0,2000}}+""")
_OPEN_START = re.compile(r"""(?:[^\s:\]|"]++ ?){1,4}$""")
_STRUCTURE = re.compile(r"[={}]|\w: ?\S.*\w: ?\S")


class Regions:
    """`roles` has a byte for each letter. `kinds` has the slots that become one token, by their place."""

    def __init__(self, text: str, role: Role) -> None:
        self.text = text
        self.roles = bytearray([role]) * len(text)
        self.kinds: dict[tuple[int, int], str] = {}
        self.message_start = 0

    def paint(self, start: int, end: int, role: Role, *, over: tuple[Role, ...] = ()) -> None:
        """`over` names the only roles that give way. Otherwise all do but PRIVATE and SAFE."""
        self.roles[start:end] = self.roles[start:end].translate(_table(role, over))


_TABLES: dict[tuple[Role, tuple[Role, ...]], bytes] = {}
_SENTENCES = (Role.MESSAGE, Role.CAUSE)


def _table(role: Role, over: tuple[Role, ...]) -> bytes:
    if (role, over) not in _TABLES:
        yielding = bytes(over or range(1, Role.PRIVATE))
        _TABLES[role, over] = bytes.maketrans(yielding, bytes([role]) * len(yielding))
    return _TABLES[role, over]


def of(text: str, role: Role, knowledge: Knowledge) -> Regions:
    regions = Regions(text, role)
    if role == Role.PRIVATE or (role in (Role.TECHNICAL, Role.KEY) and " " not in text):
        return regions
    if role in (Role.TECHNICAL, Role.KEY):
        regions.paint(0, len(text), Role.CAUSE if role == Role.TECHNICAL else Role.VALUE)
    if role == Role.MESSAGE:
        sentence = _SENTENCE.search(text)
        regions.message_start = sentence.start() if sentence else 0
        if colon := _COLON.search(text, regions.message_start) if sentence else None:
            regions.paint(colon.end(), len(text), Role.CAUSE)
    _paint_enclosed(regions)
    _paint_fields(regions, knowledge)
    _paint_sql(regions)
    for start, end in forms.spans(forms.ANYWHERE, text, len(text)):
        regions.paint(start, end, Role.SAFE)
    if role == Role.MESSAGE:
        for start, end in forms.spans(forms.IN_A_PREFIX, text, regions.message_start or min(len(text), 200)):
            regions.paint(start, end, Role.SAFE, over=(*_SENTENCES, Role.VALUE, Role.KEY, Role.TIME))
    _paint_messages(regions, knowledge)
    return regions


def _paint_enclosed(regions: Regions) -> None:
    for found in _BRACKETS.finditer(regions.text):
        regions.paint(*found.span(1), Role.CAUSE, over=(Role.MESSAGE,))
    for found in _QUOTES.finditer(regions.text):
        regions.paint(*found.span(found.lastindex or 0), Role.VALUE, over=_SENTENCES)
    for found in _PATH.finditer(regions.text) if "/" in regions.text else ():
        regions.paint(*found.span(), Role.PATH, over=(*_SENTENCES, Role.VALUE))


def _paint_fields(regions: Regions, knowledge: Knowledge) -> None:
    text, done = regions.text, 0
    for field in _FIELD.finditer(text):
        if field.start() < done:
            continue
        if field["element"]:
            role = knowledge.roles.of_key(field["element"])
            regions.paint(field.end(), text.index("<", field.end()), role)
            continue
        key, before = field["key"], text[max(field.start() - 2, 0) : field.start()]
        in_record = bool(field["assigned"]) or before.endswith(("{", "{ ", "(", ", ", '"', "'"))
        if field["assigned"] or (in_record and not key.isalpha()):
            regions.paint(*field.span("key"), Role.KEY)
        if not field["assigned"] and (words := _WORDS_BEFORE.search(text, max(field.start() - 32, 0), field.start())):
            key = words[0] + key
        role = knowledge.roles.of_key(key)
        start, end, is_enclosed = _value(text, field.end(), role, in_record=in_record)
        if (
            role == Role.PRIVATE
            and not (in_record or is_enclosed)
            and knowledge.words.is_programs_talk(text[start:end])
        ):
            continue
        if role <= Role.CAUSE and not (in_record or is_enclosed):
            continue
        if role == Role.VALUE and not in_record:
            continue
        if role == Role.PRIVATE:
            done = end
        regions.paint(start, end, role, over=(*_SENTENCES, Role.VALUE) if role <= Role.VALUE else ())


def _value(text: str, start: int, role: Role, *, in_record: bool) -> tuple[int, int, bool]:
    """The start and the end of a field's value, and whether quotes or brackets say so."""
    if enclosed := _QUOTED.match(text, start) or _LIST.match(text, start):
        return *enclosed.span(enclosed.lastindex or 0), True
    word, words = _ONE_WORD.match(text, start), _SEVERAL_WORDS.match(text, start)
    assert word and words
    goes_on = role in (Role.PRIVATE, *_SENTENCES) or (role == Role.VALUE and in_record)
    return start, max(word.end(), words.end()) if goes_on else word.end(), False


def _paint_sql(regions: Regions) -> None:
    if statement := _SQL.search(regions.text):
        start, end = statement.start(), len(regions.text)
        end = min(
            (at for cue in (" [[", "\n\n", "] [param", "' with ") if (at := regions.text.find(cue, start)) > 0),
            default=end,
        )
        regions.paint(start, end, Role.KEY)
        for literal in _SQL_LITERAL.finditer(regions.text, start, end):
            regions.paint(*literal.span(literal.lastindex or 0), Role.ID)


def _paint_messages(regions: Regions, knowledge: Knowledge) -> None:
    text, taken = regions.text, bytearray(len(regions.text))
    chosen: list[Match] = []
    for match in knowledge.messages.find(text):
        places = [(start, end) for start, end in match.places if start < end]
        if taken.find(1, places[0][0], places[-1][1]) >= 0:
            continue
        if not match.message.is_logged and not all(_may_be_text(regions, knowledge, *place) for place in places):
            continue
        for start, end in places:
            taken[start:end] = b"\1" * (end - start)
        chosen.append(match)
    for match in chosen:
        for slot, start, end in _slots(regions, match, taken):
            _paint_slot(regions, slot, start, end, is_logged=match.message.is_logged)
    for match in chosen:
        for start, end in match.places:
            # A key can make the rest of a message look like a person's words, but a short one may be just that.
            regions.paint(
                start, end, Role.SAFE, over=tuple(Role) if match.message.is_logged and match.message.weight > 11 else ()
            )


def _may_be_text(regions: Regions, knowledge: Knowledge, start: int, end: int) -> bool:
    """A phrase that the program holds but does not log may be one of a list of diagnoses or towns."""
    return regions.roles[start] == Role.MESSAGE or not knowledge.words.is_about_someone(regions.text[start:end])


def _slots(regions: Regions, match: Match, taken: bytearray) -> Iterator[tuple[Slot, int, int]]:
    text, fixed = regions.text, match.message.fixed
    for number, slot in enumerate(match.message.slots):
        start, end = match.places[number][1], match.places[number + 1][0]
        if number == 0 and not fixed[0]:
            low = max(regions.roles.rfind(Role.SAFE, 0, end), taken.rfind(1, 0, end), end - 80) + 1
            words = _OPEN_START.search(text, low, end)
            start = words.start() if words else end
        elif number == len(fixed) - 2 and not fixed[-1]:
            rest = _OPEN_END.match(text, start)
            end = rest.end() if rest else start
        if start < end:
            yield slot, start, end


def _paint_slot(regions: Regions, slot: Slot, start: int, end: int, *, is_logged: bool) -> None:
    filling = regions.text[start:end]
    if slot.role <= Role.CAUSE:
        regions.paint(start, end, Role.CAUSE, over=(Role.MESSAGE, Role.VALUE))
    elif slot.role == Role.VALUE or _STRUCTURE.search(filling) or (slot.role < Role.ID and " " in filling.strip()):
        regions.paint(start, end, Role.VALUE, over=_SENTENCES if is_logged else (Role.CAUSE,))
    elif slot.role >= Role.ID:
        regions.paint(start, end, slot.role, over=tuple(Role) if slot.role == Role.PRIVATE and is_logged else ())
        if slot.kind:
            regions.kinds[start, end] = slot.kind
    else:
        regions.paint(start, end, slot.role, over=(*_SENTENCES, Role.VALUE, Role.STATE))
