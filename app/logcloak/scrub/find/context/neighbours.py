"""Finds an id or a name that a sibling field shows to be a person's: a type of `user`, or an email."""

import re
from collections.abc import Callable

from logcloak.scrub.find.context.containers import walk
from logcloak.scrub.find.context.fields import read_field
from logcloak.scrub.find.objects import REACH, RECORD_KEY, Object, names_a_thing, object_around
from logcloak.scrub.layer import Layer
from logcloak.scrub.lookbehind import Behind
from logcloak.scrub.rules import Rule

_USER, _PERSON = Rule("key.neighbour", "USER"), Rule("key.neighbour", "PERSON", certain=True)
_UNLESS_A_THING = Rule("key.neighbour", "USER", guess=True)

_PEOPLE = "users?|person|member|customers?|patient|human|employee|individual|(?:app|end|team|managed)_?(?:user|member)"
_TYPE = Behind(rb"""(?i)([\w.@-]{0,48})(?:type(?:name)?|kind|model|table)["']? ?[:=] ?["']?\w{4,24}[\s\S]""")
# The prefixes of a type key that describes the whole object.
_WHOLE_OBJECT = re.compile(rb"(?i)[_@]{0,2}|(?:object|entity|actor|target|resource)_?")
_CONTACT_KEY = Behind(rb"""(?i)([\w.-]{2,48})[_.-]?(?:email(?:_?address)?|first_?name)["']? ?[:=]""")
_SIBLING = re.compile(
    rb"""(?i)[_.-]?(id|uu?id|guid|key|identifier|value|login|(?:display_?)?name|details|label|)(["']? ?[:=])"""
)
_CONTACT = r"""["'](?:email|email_?address|first_?name|username)["'] ?:| Email:"""
# The keys under which loggers put extra fields.
_CONTEXT = re.compile(rb"(?i)fields|context|ctx|extra|span|labels|tags|mdc")
_FEW_FIELDS = 6


def _take_siblings(layer: Layer, prefix: bytes, position: int) -> bool:
    """Take the id and the name that share a prefix with the key before `position`. Returns whether there is one."""
    data = layer.data
    around = object_around(layer, position)
    at = around.start if around else max(layer.start, position - REACH)
    end = around.end(layer) if around else min(layer.end, position + REACH)
    found = False
    while (at := data.find(prefix, at, end)) >= 0:
        before, at = data[at - 1 : at], at + len(prefix)
        layer.spend(32)
        if not before.isalnum() and before not in b"_." and (key := _SIBLING.match(data, at, end)):
            found = True
            if key.end() not in layer.walked:
                layer.walked.add(key.end())
                read_field(layer, _USER if key[1].lower().endswith(b"id") else _UNLESS_A_THING, key.end(), key[2])
    return found


def _is_unclassified(layer: Layer, around: Object) -> bool:
    """Whether the object is not yet known to be a person, by its key or by an earlier field."""
    parent = layer.rules.for_key(around.parent)
    return -around.start not in layer.walked and not (parent and parent.kind in ("USER", "PERSON"))


def _walk_again(layer: Layer, rule: Rule | None, around: Object) -> None:
    """Walk the object again. The walk of its parent may have passed through it without knowing that it is a person."""
    layer.walked.add(-around.start)
    layer.walked.discard(around.start)
    walk(layer, rule, around.start, name=b"someone")


def _on_type(layer: Layer, position: int) -> None:
    """`target_type=User target_id=7`, or `{"id": 7, "type": "User"}`."""
    if not (key := _TYPE.groups(layer, position)):
        return
    prefix = key[0]
    if prefix.strip(b"_.-@") and _take_siblings(layer, prefix.rstrip(b"_.-"), position - 1):
        return
    around = object_around(layer, position - 1) if _WHOLE_OBJECT.fullmatch(prefix) else None
    if around and _is_unclassified(layer, around) and not around.has_level(layer):
        _walk_again(layer, _PERSON, around)


def _on_contact_of(layer: Layer, position: int) -> None:
    """`target_email` beside `target_id`. A `host` with an email is a person, such as a meeting's host."""
    for prefix in _CONTACT_KEY.groups(layer, position):
        if not layer.rules.for_key(prefix + b"_id") and (prefix.lower() == b"host" or not names_a_thing(prefix)):
            _take_siblings(layer, prefix, position)


def _on_contact(layer: Layer, position: int) -> None:
    """`{"id": 7, "email": "…"}`, unless that is the log's own record, or an order."""
    around = object_around(layer, position)
    # Any list can be called `items`.
    if (
        around is None
        or (names_a_thing(around.parent) and around.parent != b"items")
        or not _is_unclassified(layer, around)
    ):
        return
    own = around.own_text(layer)
    # Many events have a username. It marks a person's record only if there are few other fields.
    if b"username" in layer.data[position - 11 : position].lower() and own.count(b",") > _FEW_FIELDS:
        return
    if not (_CONTEXT.fullmatch(around.parent) or RECORD_KEY.search(own)):
        _walk_again(layer, None, around)


CUES: dict[str, Callable[[Layer, int], None]] = {
    rf"""(?i)(?:type|kind|typename|model|table)(?:["'] ?: ?|=)["']?(?:{_PEOPLE}|user_reference)["'\s,;&]""": _on_type,
    r"""(?i)[a-z][_.-]?(?:email|email_?address|first_?name)(?:["'] ?:|=)""": _on_contact_of,
    # An object that starts the line is the log's own record, unless it starts as a person's does.
    rf"""(?i)(?:[^\n][{{}}]|\{{ ?["']?(?:_?id|uuid|name)["':])[^{{}}\xff]*(?:{_CONTACT})""": _on_contact,
    rf"(?i)\n\{{ ?(?:{_CONTACT})": _on_contact,
    r'(?i)"(?:address|mail)" ?: ?"[a-z0-9._+-]+@': _on_contact,
    r"""(?i)["'](?:last_?(?:name|login)|given_?name|fullname|avatar_?url|email_?verified|dob)["']:""": _on_contact,
}
