"""Decides what is written, and whether as a message, a text or a name."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from logcloak.learn.calls import words
from logcloak.learn.found import Found
from logcloak.learn.redaction import Redactor
from logcloak.learn.templates import SLOT, Template
from logcloak.scrub import vocabulary

_LONGEST_MESSAGE = 2000
_LONGEST_TEXT = 400
_LONGEST_SQL = 4000
_MOST_TAGS = 3
_LONGEST_NAME = 120
_SQL = re.compile(r"(?i)\s*\(?(?:select|insert|update|delete|with|create|alter)\s")
_LETTER = re.compile(r"[^\W\d_]")
_NOT_LATIN = re.compile(r"[^\W\d_a-zA-Z\u00aa-\u024f\u1e00-\u1eff]")
_WORDS = re.compile(rf"[^\W\d_]{{2}}.*\s.*(?:[^\W\d_]{{2}}|{SLOT})|{SLOT}.*\s.*[^\W\d_]{{2}}|\w[=:]{SLOT}", re.DOTALL)
_TAG = re.compile(r"</?[a-zA-Z][^<>]*>")
_HTML = re.compile(r"""</[a-z]\w*>|<[a-z]\w* [^<>]*=["'][^<>]*>""")
_NAME = re.compile(r"\w(?:[\w.:$-]*\w)?[?!]?")
_PATTERN = re.compile(r"\\[dwsb.]|\[\^|[a-z]-[a-z]\w*\]|\(\?|^data:")
_STRUCT_TAG = re.compile(r'(?:\w+:"[^"]*" *)+')  # Go's
_MARKUP_KEYS = frozenset({"class", "className", "style", "d", "viewBox"})
_ROUTE_SLOT = re.compile(r"(?<=/)[:*]\w+|\{[^{}]*\}|<[^<>]*>|\[\w+\]")
_PROFILE = re.compile(
    r"(?i)(//(?:www\.)?(?:github|gitlab|twitter|x|linkedin|facebook|instagram|t|paypal)\.(?:com|me))/.*"
)
_HEX = re.compile(r"(?i)(?<![a-z])(?=[a-f]*\d)[0-9a-f]{8,}(?![a-z])|^(?:0x)?(?=[a-f]*\d)[0-9a-f]+$")
_RUN = re.compile(r"[A-Za-z0-9+/]{16,}")
_SYLLABLE = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
STEPS = 4


def to_vocabulary(found: Found, redactor: Redactor, advance: Callable[[float], None]) -> vocabulary.Vocabulary:
    """Calls `advance` STEPS times."""
    literals = {template for key, template in found.literals if not key and _is_short(template)}
    keyed = [(key, template) for key, template in found.literals if key and key not in _MARKUP_KEYS]
    literals.update(redactor.keyed([(key, template) for key, template in keyed if _is_short(template)]))
    advance(1)
    reported = redactor.templates(
        [one for one in found.messages.union(_referred(found)) if _fits(one.text, _LONGEST_MESSAGE)]
    )
    messages = set(_with_lines(reported))
    advance(1)
    others = redactor.templates(list(literals))
    phrases = [template for template in others if _is_phrase(template.text)]
    phrases += redactor.templates(list(filter(_is_short, found.translations)))
    spelled = {template.text for template in messages}
    texts = {template for template in _with_lines(phrases) if template.text not in spelled}
    advance(1)
    spelled_alone = {name for template in (*others, *messages) for name in _names_in(template.text)}
    names = redactor.names([name for name in spelled_alone | found.identifiers if _is_name(name)])
    advance(1)
    slots = {slot for template in messages | texts for slot in template.slots}
    safe = redactor.slots(list(slots))

    def line(template: Template) -> str:
        return vocabulary.template(template.fixed, [slot if slot in safe else "" for slot in template.slots])

    return vocabulary.Vocabulary(frozenset(map(line, messages)), frozenset(map(line, texts)), frozenset(names))


def _referred(found: Found) -> Iterator[Template]:
    """The constants that one file defines and another reports."""
    uses = defaultdict(list)
    for name, arguments in found.references:
        if name[:1].isupper() and len(words(name)) > 1:
            uses[name].append(arguments)
    for key, template in found.literals:
        for arguments in uses.get(key, ()) if template.text.count(" ") > 1 else ():
            is_filled = len(arguments) >= len(template.slots) and not any(template.slots)
            yield Template(template.text, arguments[: len(template.slots)]) if is_filled else template


def _fits(text: str, longest: int) -> bool:
    return (
        len(text) <= longest
        and bool(_LETTER.search(_HTML.sub("", text)))
        and "-----BEGIN" not in text
        and len(_TAG.findall(text)) <= _MOST_TAGS
    )


def _is_short(template: Template) -> bool:
    text = template.text
    return _fits(text, _LONGEST_SQL if _SQL.match(text) else _LONGEST_TEXT)


def _is_phrase(text: str) -> bool:
    return bool(_NOT_LATIN.search(text) or _WORDS.search(text)) and not (
        _PATTERN.search(text) or _STRUCT_TAG.fullmatch(text)
    )


def _with_lines(templates: Iterable[Template]) -> Iterator[Template]:
    """Logs are split into lines, so each line of a template is one too."""
    for template in templates:
        whole = _without_noise(template)
        slots = iter(whole.slots)
        lines = [Template(line, tuple(next(slots) for _ in range(line.count(SLOT)))) for line in whole.text.split("\n")]
        for text, held in (whole, *lines):
            if _LETTER.search(text):
                yield Template(text.strip(), held)


def _without_noise(template: Template) -> Template:
    """Without colours and other controls, and with a slot in place of each hash or key."""
    text, slots = (
        re.sub(r"[\0-\x08\x0b-\x1f\x7f\x85\u2028\u2029]", "", _COLOUR.sub("", template.text)),
        [*template.slots],
    )
    for run in reversed(list(_RUN.finditer(text))):
        if _is_random(run[0]):
            slots.insert(text.count(SLOT, 0, run.start()), "")
            text = text[: run.start()] + SLOT + text[run.end() :]
    return Template(text, tuple(slots))


def _is_random(run: str) -> bool:
    """Words are longer than the stretches of one case in a hash or in base64."""
    return len(run) < 2.9 * len(_SYLLABLE.findall(run)) or bool(_HEX.fullmatch(run))


def _names_in(text: str) -> list[str]:
    """The names in a one-word literal, such as a key, a dotted code or a route."""
    if _STRUCT_TAG.fullmatch(text):
        return _NAME.findall(text)
    if len(text.split()) != 1 or _NOT_LATIN.search(text) or _PATTERN.search(text):
        return []
    if any(map(_is_random, _RUN.findall(text))):
        return []
    return [name.rstrip("?!") for name in _NAME.findall(_ROUTE_SLOT.sub("/", _PROFILE.sub(r"\1", text)))]


def _is_name(name: str) -> bool:
    if len(name) > _LONGEST_NAME or len(_LETTER.findall(name)) < 2 or len(name) < 3 or not _NAME.fullmatch(name):
        return False
    return not _HEX.search(name) and not any(map(_is_random, _RUN.findall(name)))
