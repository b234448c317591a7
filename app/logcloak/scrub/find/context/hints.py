"""Finds fields with an ambiguous key and a clearly personal value: `to=jsmith`, `"reason": "I have moved"`."""

import re
from collections.abc import Callable
from functools import lru_cache

from logcloak.scrub.find.appearance import is_person
from logcloak.scrub.find.objects import RECORD_KEY, is_about_a_thing, names_a_thing, object_around
from logcloak.scrub.find.values import take
from logcloak.scrub.layer import Layer
from logcloak.scrub.lookbehind import Behind
from logcloak.scrub.rules import Rule
from logcloak.scrub.words import could_be_account

_USER, _NAME = Rule("hint.party", "USER"), Rule("hint.party", "NAME")
_PROSE = Rule("hint.first_person", "TEXT")

# The last words of keys whose value is a person about as often as a thing.
_PARTIES = "from|to|for|with|target|subject|object|entity|source|destination|dest|src|dst|victim|client|agent"
_LABELS = "name|value|label|title|alias|handle|identifier|objectid|details|summary|assigned|cn|sn|cc|repr"
# The endings of nouns for a person's role: `sponsor`, `line_manager`, `mentee`.
_ROLES = "[dgikmnptv]er|ller|[st]or|[a-z]ee|ian"
_SOMEONE = "(?:user|member|owner|customer|employee|person|login)s?"

_LAST_WORD = re.compile(rb"(.*?)[_.-]?([A-Z]?[a-z]+|[A-Z]+)")
_LABEL = re.compile(f"(?i){_LABELS}".encode())
_WEAK = re.compile(f"(?i){_PARTIES}|{_LABELS}".encode())
_NEAR_SOMEONE = re.compile(rf"(?i)(?:{_ROLES}|{_SOMEONE}[_-]?[a-z]+(?:[_-][a-z]+)?)$".encode())
_DONE_TO_SOMEONE = re.compile(rf"(?i){_SOMEONE}(?:_?name)?[_-]?(?:[a-z]{{3,}}ed|to[_-][a-z]+)$".encode())

_WORD = r"[A-Za-z][A-Za-z0-9_.-]+"
_WORDS = r"[A-Za-z\xc3-\xd4][A-Za-z0-9\x80-\xfe_.,' -]+"
_VALUE = rf"""(?:(?:" ?: ?\[?|=)"{_WORDS}"|': ?\[?'{_WORD}(?: {_WORD})*'|={_WORD}[\s,;&])"""
_FIELD = Behind(rb"""([\w.-]{2,64})["']? ?[:=] ?(?:\[?"([^"]{3,64})"|\[?'([^']{3,64})'|([\w.-]{3,64})[\s,;&])""")

_PROSE_KEYS = "description|reason|title|summary|details|query|input|text|content|body|snippet|preview|excerpt|value"
_PROSE_KEY = Behind(f'(?i)(?:{_PROSE_KEYS}|(message))(?:" ?: ?|=)"'.encode())
_SENDER = re.compile(rb'(?i)(?:email|phone|name|from|sender|author)" ?:')
_VERBS = "am|have|had|was|want|need|can|cannot|would|will|did|do|don't|didn't|just|think|got|tried|forgot|ordered|paid"


@lru_cache(maxsize=4096)
def _test_for(key: bytes) -> Callable[[bytes], bool] | None:
    """The test that a value under this key must pass: strict for `target` and `parent_name`, loose for `user_added`."""
    words = _LAST_WORD.fullmatch(key)
    if words is None or names_a_thing(key):
        return None
    if _DONE_TO_SOMEONE.search(key):
        return could_be_account
    if _WEAK.fullmatch(words[2]):
        return None if names_a_thing(words[1]) else is_person
    return is_person if _NEAR_SOMEONE.search(key) else None


def _on_weak_key(layer: Layer, position: int) -> None:
    """The cue ends just after the value."""
    if not (spans := _FIELD.spans(layer, position)):
        return
    start, end = min(spans[2:])
    key, value = layer.data[spans[1][0] : spans[1][1]], layer.data[start:end]
    test = _test_for(key)
    if test and test(value) and not (_LABEL.fullmatch(key) and is_about_a_thing(layer, position - 1)):
        take(layer, _NAME if b" " in value else _USER, start, end)


def _on_first_person(layer: Layer, position: int) -> None:
    """Hide text in the first person. A `message` counts only in a submitted form, never as the log's own message."""
    inside, start, end = layer.quotes_around(position - 1)
    key = _PROSE_KEY.groups(layer, start) if inside else None
    if not key or start in layer.walked:
        return
    layer.walked.add(start)
    if not key[0] or ((around := object_around(layer, start)) and _is_a_form(around.own_text(layer))):
        take(layer, _PROSE, start, end)


def _is_a_form(fields: bytes) -> bool:
    """Whether the object has a sender, and no key of a log record other than `message`."""
    return bool(_SENDER.search(fields)) and len(RECORD_KEY.findall(fields)) < 2


CUES: dict[str, Callable[[Layer, int], None]] = {
    f"(?:[^A-Za-z](?i:{_PARTIES}|{_LABELS})|{_PARTIES.title()}|{_LABELS.title()}|{_ROLES}){_VALUE}": _on_weak_key,
    # Not `user_id`, `user_name` or `user_agent`, which most lines have.
    f"(?i){_SOMEONE}[_-]?(?:[b-hj-mo-z]|i[a-ce-z]|n[b-z]|a[a-fh-z])[a-z_-]+{_VALUE}": _on_weak_key,
    rf"""[ "]I(?: (?:{_VERBS})|'m|'ve|'ll)[ ']|(?: my|"My) [a-z]{{3}}|(?:do|can|should) I """: _on_first_person,
}
