"""The roles that quotes, brackets, colons and keys give to a plain text."""

import re

from logcloak.scrub.close.knowledge import Knowledge
from logcloak.scrub.close.regions import Regions
from logcloak.scrub.close.roles import SENTENCES, UNTOLD, Role, for_value
from logcloak.scrub.close.words import LETTER, UNSPACED

_LONGEST_PREFIX = 256
# The message starts where two words in a row are followed by no sign of a field, a class or a path.
_SENTENCE = re.compile(
    r"(?<![\w./:=\\#@-])(?![A-Z]{2,8} |(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun) )[^\W\d_]{2,}+ "
    rf"(?:(?![A-Z]{{3,8}}\b)[^\W\d_]++(?![\w=/\\\[-]|[.:]\w)|[(\"']|\[[^\]]{{1,64}}\] [a-z]+ )|[{UNSPACED}]"
)
# A message of one word and a value has no sentence. This word is no level, day or month, and no name of a logger.
_FIRST_WORD = re.compile(
    r"(?:^| )(?!(?i:trace|debug|verbose|info|notice|warn|warning|error|fatal) "
    r"|[A-Z][a-z]{2}  ?\d|[A-Z][a-z]{2} [A-Z][a-z]{2} )"
    r"[A-Za-z][a-z]++:? (?![-|\[:]|\d{1,7} \d{14})"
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
NEXT_KEY = rf"""[ ,;]{{1,4}}+["':`]?(?:{_KEY})["'`]? ?(?:=|: )"""
_ENCLOSED = re.compile(
    r"""(?:\w{1,16}\(|[bu])?(?:"((?:[^"\\]|\\.)*+)"?|'((?:[^'\n]|'(?=[^\W\d_]))*+)'?)"""
    r"|\[([^\[\]{}=]*+)\]|\(([^(){}=]*+)\)"
)
_ONE_WORD = re.compile(r"""[^\s,;&"'()\[\]{}<>|，=]*+""")
_SEVERAL_WORDS = re.compile(rf"""(?:(?!{NEXT_KEY})(?!' | HTTP/)[^\n\t;&"()\[\]{{}}<>|\x03，=])*+""")
PLACEHOLDER = re.compile(r"\$\d{1,3}(?![\d.,]\d)|\?|@p\d|%s")
_OUTCOMES = ("ed", "ing", "active", "available")
_WORDS_BEFORE = re.compile(r"(?:[A-Za-z]+ ){1,2}$")


def paint_causes(regions: Regions) -> int:
    """In the log's own sentence, a colon ends the part that the program wrote. Says where the logger's prefix ends."""
    sentence = _SENTENCE.search(regions.text, 0, _LONGEST_PREFIX)
    prefix_end = sentence.start() if sentence else _LONGEST_PREFIX
    if colon := _COLON.search(regions.text, prefix_end):
        regions.paint(colon.end(), len(regions.text), Role.CAUSE)
    word = _FIRST_WORD.search(regions.text, 0, prefix_end)
    return word.start() if word else prefix_end


def paint_enclosed(regions: Regions) -> None:
    for found in _BRACKETS.finditer(regions.text):
        regions.paint(*found.span(1), Role.CAUSE, over=(Role.MESSAGE,))
    for found in _QUOTES.finditer(regions.text):
        regions.paint(*found.span(found.lastindex or 0), Role.VALUE, over=SENTENCES)
    for found in _PATH.finditer(regions.text) if "/" in regions.text else ():
        regions.paint(*found.span(), Role.PATH, over=UNTOLD)


def paint_fields(regions: Regions, knowledge: Knowledge) -> None:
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
            regions.paint(*field.span("key"), Role.KEY, over=(*UNTOLD, Role.PATH, Role.STATE))
        elif words := _WORDS_BEFORE.search(text, max(field.start() - 32, 0), field.start()):
            key = words[0] + key
        role = knowledge.roles.of_key(key)
        start, end, is_enclosed = _value(text, field.end(), role, in_record=in_record)
        if PLACEHOLDER.match(text, start):
            continue
        if not (in_record or is_enclosed) and _goes_on_as_a_sentence(text, start, end, role, knowledge):
            continue
        role = _as_far_as_trusted(role, key, text[start - 1 : end], in_record=in_record)
        if role == Role.PRIVATE:
            done = end
        regions.paint(start, end, role, over=UNTOLD if role in UNTOLD else ())


def _goes_on_as_a_sentence(text: str, start: int, end: int, role: Role, knowledge: Knowledge) -> bool:
    """As in `failed to save note: connection reset`, where the word before the colon is no key."""
    if role == Role.PRIVATE:
        return knowledge.words.is_programs_talk(text[start:end])
    return role in UNTOLD or (role == Role.SYSTEM and text[end : end + 1] == " ")


def _as_far_as_trusted(role: Role, key: str, value: str, *, in_record: bool) -> Role:
    """What follows `login failed:` or `error in service:` may be anything, and a list holds no count.

    `value` starts with the sign before it.
    """
    if role in (Role.COUNT, Role.MEASURE) and (value[0] == "[" or (not in_record and key.endswith(_OUTCOMES))):
        return Role.STATE
    if role == Role.SYSTEM and not in_record:
        return Role.STATE
    return for_value(role, value[1:])


def _value(text: str, start: int, role: Role, *, in_record: bool) -> tuple[int, int, bool]:
    """The start and the end of a field's value, and whether quotes or brackets say so."""
    if enclosed := _ENCLOSED.match(text, start):
        return *enclosed.span(enclosed.lastindex or 0), True
    readers = [_ONE_WORD, _SEVERAL_WORDS] if role == Role.PRIVATE or (role in UNTOLD and in_record) else [_ONE_WORD]
    return start, max(found.end() for reader in readers if (found := reader.match(text, start))), False
