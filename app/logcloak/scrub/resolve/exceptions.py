"""Reasons why the value that a rule points at may be nobody's after all.

What the value alone decides is worked out once for each value. What is left is a list of questions about its place.
"""

import re
from collections.abc import Callable

from logcloak.scrub.find.looks import is_person, is_program, is_thing, is_title, is_written_by_software
from logcloak.scrub.find.objects import has_person, is_about_a_thing
from logcloak.scrub.layer import Layer
from logcloak.scrub.rules import Pattern, Rule
from logcloak.scrub.words import has_everyday_word, is_no_account

# Given the start and the end of a value, says whether it is nobody's.
Doubt = Callable[[Layer, int, int], bool]

_FROM_ADDRESS = re.compile(rb"(?<!ed)(?<!in)(?<!user) from \[?\d{1,3}\.\d")
_OWN_KEY_BEFORE = re.compile(
    rb"""(?i)["'] ?: ?["'](?:diu|di_?etanretla|eman|eman_?lluf|(?P<shown>eman_?yalpsid))["']"""
)
_COLUMN = re.compile(rb"(?i)\w{1,64}\.(?:\w{0,64}(?:id|_no|_key|_name)|username|login|owner)")
_ALIAS = re.compile(rb"passw|token|log[io]n|session|access|auth|roles|groups|ticket|permission")
_COLUMN_AS_BEFORE = re.compile(rb'["`]? (?:SA|sa) ["`]?\w{1,64}["`]?\.')
_NO_PERSON = re.compile(
    rb"""(?x)
    AWS(?:ServiceRoleFor|ReservedSSO_)[\w-]+ | [A-Z][\w-]{2,60}[a-z](?:Role|Actor)  # roles, and actors that are code
    | (?:domain|project(?:Owner|Editor|Viewer)):[\w.-]+ | spiffe://[\w.-]+/ns/[\w./-]+ | k(?:ns|sa)\.[\w.-]+
    | (?:Actor\[)?(?:akka|pekko)://[\w-]+/[A-Za-z/$-]+(?:\#-?\d+)?\]? | [\w-]+\.csi\.[\w.]+
    | [\w.-]+:(?:2380|2888|3888|5701|7946|8300|909[2-5]|2701[7-9])                   # the members of a cluster
    | (?:[A-Z]+[a-z]+){3,8}\.[A-Za-z][a-z]+(?:[A-Z][a-z]+){1,6}                       # a class and its method
    | [\w-]+\[bot\] | eks:[a-z-]+ | 0/0 | rfc822 | \d+(?:\.\d+){3}/\d+
    """
)


def doubts_about(rule: Rule, value: bytes, doubtful: bool) -> tuple[Doubt, ...]:
    if not (rule.guess or doubtful or rule.kind in ("USER", "NAME")):
        return ()
    if rule.kind == "USER" and rule.trusted and _NO_PERSON.fullmatch(value):
        return (_comes_from_nowhere,)
    if rule.kind == "USER" and _ALIAS.search(value, 0, 64):
        return (_is_an_alias, *_doubts_by_look(rule, value, doubtful))
    return _doubts_by_look(rule, value, doubtful)


def _doubts_by_look(rule: Rule, value: bytes, doubtful: bool) -> tuple[Doubt, ...]:
    joined = (_is_joined_on,) if rule.kind == "USER" and _COLUMN.fullmatch(value) else ()
    if rule.always and not doubtful and b" " not in value and value.count(b".") < 2:
        return joined
    is_built_in_key = rule.trusted and not isinstance(rule, Pattern)
    if _looks_like_nobody(rule, value, doubtful, is_built_in_key):
        return (*joined, _comes_from_nowhere)
    if is_built_in_key and rule.kind in ("USER", "NAME") and not (rule.always or value.isdigit() or is_person(value)):
        return (*joined, _stands_in_a_thing)
    return joined


def _looks_like_nobody(rule: Rule, value: bytes, doubtful: bool, is_built_in_key: bool) -> bool:
    if doubtful or (rule.guess and not (is_built_in_key and rule.kind == "USER")):
        everyday = has_everyday_word if rule.guess and rule.kind == "NAME" else is_no_account
        if everyday(value):
            return True
    if not is_built_in_key:
        return False
    if rule.kind == "TEXT":
        return rule.guess and is_written_by_software(value)
    return rule.kind in ("USER", "NAME") and (
        is_program(value) or (rule.guess and (is_thing(value) or (rule.kind == "NAME" and is_title(value))))
    )


def _is_joined_on(layer: Layer, start: int, end: int) -> bool:
    """In SQL, `o.user_id = u.id`."""
    return layer.data.startswith(b" = ", start - 3)


def _is_an_alias(layer: Layer, start: int, end: int) -> bool:
    """In SQL, `t0.password AS password_5`."""
    return _COLUMN_AS_BEFORE.match(layer.backwards, layer.size - start) is not None


def _comes_from_nowhere(layer: Layer, start: int, end: int) -> bool:
    """Any word is an account if a client's address follows it."""
    return _FROM_ADDRESS.match(layer.data, end) is None


def _stands_in_a_thing(layer: Layer, start: int, end: int) -> bool:
    key = _OWN_KEY_BEFORE.match(layer.backwards, layer.size - start)
    if key is None:
        return False
    value = layer.data[start:end]
    if key["shown"] and (is_thing(value) or is_title(value)) and not has_person(layer, start):
        return True
    return is_about_a_thing(layer, start)
