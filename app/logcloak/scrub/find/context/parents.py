"""Objects whose key, class or type says what their fields are."""

import re
from collections.abc import Callable, Sequence

from logcloak.scrub.find.context.containers import walk
from logcloak.scrub.find.context.elements import TAG_TEXT, walk_elements
from logcloak.scrub.find.objects import object_around
from logcloak.scrub.find.values import take
from logcloak.scrub.layer import Layer
from logcloak.scrub.lookbehind import Behind
from logcloak.scrub.rules import Rule

_PERSON = Rule("key.class", "PERSON", certain=True)
_PARENTS = (
    "comment|chat|sms|mail|post|review|note|ticket|reply|feedback|issue|pull_request|card|phone|passport|billing|birth"
    "|auth|device|shipping|billing_detail|session|api|access|refresh|bank_?account|tax|national|licen[cs]e|badge|loyalty"
    "|from"
)
_PARENT = Behind(rb'([\w\x80-\xfe -]{2,64})" ?: ?\[? ?\{')
_PLURAL = re.compile(rb"(?<![su])s$")
_CLASS = Behind(rb"(\w{1,64})(?:@[0-9a-f]{1,8})? ?([({\[]) ?\w+ ?.")
_CLASS_SUFFIX = re.compile(rb"(?i)(?:dto|entity|model|record|impl|response|request)$")
_TAG = Behind(rb"(\w{1,64})(?::0x[0-9a-f]{8,16})?( )@?\w{1,64}.")
_TYPE = r'(?i)"(?:_|@|object_?|entity_?|actor_?|target_?|event_?)?(?:type|kind|event|_typename)" ?: ?'
_TAG_END = re.compile(rb"[^<>]{0,1024}(?<!/)>(?=\s*<)")


def _on_parent(layer: Layer, position: int) -> None:
    """`"ticket": {"description": …}` is read as `ticket.description`."""
    for parent in _PARENT.groups(layer, position):
        layer.walked.discard(position)
        walk(layer, None, position, name=_PLURAL.sub(b"", parent))


def _on_conversation(layer: Layer, position: int) -> None:
    """`{"event": "chat", "message": "…"}`, or `{"role": "user", "content": "…"}` as a language model is sent it."""
    around = object_around(layer, position)
    if around and not (layer.data.endswith(b'"user"', 0, position) and around.has_level(layer)):
        walk(layer, None, around.start, name=b"conversation")


def _inside_of_person(layer: Layer, before: Behind, position: int) -> int:
    """Where the fields start, if the class or element named before them is a person. Otherwise 0."""
    found = before.spans(layer, position)
    rule = found and layer.rules.for_key(_CLASS_SUFFIX.sub(b"", layer.data[found[1][0] : found[1][1]]))
    return found[2][1] if rule and rule.kind in ("USER", "PERSON") else 0


def _on_dump(layer: Layer, position: int) -> None:
    """`User(id=7, name='…')`, as Python, Java and Rust print an object."""
    if inside := _inside_of_person(layer, _CLASS, position):
        walk(layer, _PERSON, inside)


def _on_tag(layer: Layer, position: int) -> None:
    """`<user id="7">…</user>`, and Ruby's `#<User id: 7>`, and any other field with attributes."""
    if inside := _inside_of_person(layer, _TAG, position):
        walk(layer, _PERSON, inside)
        if rest := _TAG_END.match(layer.data, position, layer.end):
            walk_elements(layer, _PERSON, rest.end())
    tag = _TAG.groups(layer, position)
    rule = layer.rules.for_key(tag[0]) if tag else None
    if rule and (text := TAG_TEXT.match(layer.data, position, layer.limit(position - 1))):
        take(layer, rule, *text.span(1))


def cues(words: Sequence[str]) -> dict[str, Callable[[Layer, int], None]]:
    return {rf'(?i)(?:{"|".join(words)})s?" ?: ?\[? ?\{{': _on_parent}


CUES: dict[str, Callable[[Layer, int], None]] = {
    **cues([_PARENTS]),
    r'"role" ?: ?"user"': _on_conversation,
    _TYPE + '"(?:chat|sms|dm|comment|(?:chat|direct|private|user)[_.]?message)"': _on_conversation,
    r"[A-Za-z] ?[({\[] ?(?:id|name|pk|ID|Id|Name)(?: ?=|:)|@[0-9a-f]+\[id=": _on_dump,
    r"<[\w:]+ @?[A-Za-z_]+[=:]": _on_tag,
}
