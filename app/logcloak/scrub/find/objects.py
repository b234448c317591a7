"""Finds the object around a field, and what it implies: in `"policy": {…}`, a name is not a person's."""

import re
from functools import lru_cache
from typing import NamedTuple

from logcloak.scrub.find.keys import KeyTable
from logcloak.scrub.layer import Layer
from logcloak.scrub.lookbehind import Behind

# How far to look on each side. The bound keeps the time linear.
REACH = 1024
# Keys that a log record, an order or a connection has, and a person's record does not.
RECORD_KEY = re.compile(
    rb"""["'@](?i:level|lvl|severity|msg|message|time|timestamp|ts|event|action|method|amount|total|host|port)["'] ?:"""
)


def _nested(depth: int = 3) -> bytes:
    """A pattern for text with balanced braces."""
    return rb"(?:[^{}]++|\{%s\})*+" % _nested(depth - 1) if depth else rb"[^{}]*+"


_OPENING = Behind(rb"\{" + _nested()).reversed
# The key, and the items of a list that came before this one.
_PARENT = Behind(rb"""([\w.-]{1,64})["']?\s*+(?:=>|[:=])\s*+\[?\s*+(?:\{%s\}\s*+,\s*+)*+""" % _nested()).reversed
_REST = re.compile(_nested())
_INNER = re.compile(rb"\{%s\}" % _nested())
_TYPE = re.compile(rb"""(?i)["'](?:_{0,2}|@|object_?|entity_?)(?:type|kind|typename)["'] ?: ?["']([\w .-]{1,64})["']""")
_LEVEL = re.compile(rb"""(?i)["'.](?:level|lvl|levelname|severity)["'] ?:""")
_OF_A_PERSON = re.compile(
    rb"""(?i)(?:user|mail|phone|member|customer|account|profile|avatar|login|person|player|handle)[a-z_]{0,24}["'] ?:"""
)
_OF_CODE = re.compile(rb'(?i)\b(?:version|file|func(?:tion)?)"? ?:')
_CONTACT = re.compile(rb"""(?i)(?:email|e-mail|phone|birth|\bdob)[a-z_]{0,8}["']? ?[:=]""")
_KEY_OF_ID = Behind(rb"""(?i)([\w.-]{0,48})[_.-]?id["']? ?[:=]["' ]{0,2}""")
# True if the thing's fields describe only itself; False if it can carry a person's data.
_THINGS = KeyTable(
    [
        ("{thing}", True),
        ("{thing} info|details|data|instance", True),
        ("service account|principal", True),
        ("{carrier}", False),
        ("{carrier} info|details|data", False),
    ]
)


class Object(NamedTuple):
    start: int  # just after the brace
    parent: bytes  # its parent key
    inside: int  # the position that the search started from

    def end(self, layer: Layer) -> int:
        rest = _REST.match(layer.data, self.inside, min(layer.end, self.inside + REACH))
        return rest.end() if rest else self.inside

    def own_text(self, layer: Layer) -> bytes:
        return _INNER.sub(b"{}", layer.data[self.start : self.end(layer)])

    def has_level(self, layer: Layer) -> bool:
        """Whether it has a log level. If so it is the log record itself, with an id and a message of its own."""
        return _LEVEL.search(self.own_text(layer)) is not None


def object_around(layer: Layer, position: int) -> Object | None:
    low = layer.size - max(layer.start, position - REACH)
    opening = _OPENING.match(layer.backwards, layer.size - position, low)
    if opening is None:
        return None
    parent = _PARENT.match(layer.backwards, opening.end(), min(opening.end() + REACH, layer.size - layer.start))
    return Object(layer.size - opening.end() + 1, parent[1][::-1] if parent else b"", position)


@lru_cache(maxsize=4096)
def _thing(key: bytes) -> bool | None:
    return _THINGS.get(key.decode("latin-1"))


def names_a_thing(key: bytes) -> bool:
    return _thing(key) is not None


def has_person(layer: Layer, position: int) -> bool:
    """Whether the enclosing object has an account, an email or the like. True outside any object."""
    around = object_around(layer, position)
    return around is None or _OF_A_PERSON.search(layer.data, around.start, around.end(layer)) is not None


def has_code(layer: Layer, position: int) -> bool:
    around = object_around(layer, position)
    return around is not None and _OF_CODE.search(around.own_text(layer)) is not None


def is_id_of_a_thing(layer: Layer, start: int) -> bool:
    """Whether this is the id of a thing. User 1 and project 1 share their number only by chance."""
    return any(names_a_thing(key) if key else is_about_a_thing(layer, start) for key in _KEY_OF_ID.groups(layer, start))


def is_name_of_a_thing(layer: Layer, start: int, end: int) -> bool:
    """Whether this `name` is a thing's. A person's name has several words, or contact details beside it."""
    around = object_around(layer, start)
    if around and around.parent and layer.rules.for_key(around.parent + b".name") is None:
        return True
    near = (max(layer.start, start - 120), min(layer.end, start + 120))
    return not (re.search(rb"[ +%]", layer.data[start:end]) or _CONTACT.search(layer.data, *near))


def is_about_a_thing(layer: Layer, position: int) -> bool:
    """Whether the enclosing object is a thing, by its own type if it has one, or else by its parent key."""
    around = object_around(layer, position)
    if around is None:
        return False
    if own := _TYPE.search(around.own_text(layer)):
        if _thing(own[1]):
            return True
        if (rule := layer.rules.for_key(own[1])) and rule.kind == "USER":
            return False
    return bool(_thing(around.parent))
