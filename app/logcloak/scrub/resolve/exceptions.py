"""Drops likely false positives. No exception is ever asked about a certain finding.

An exception holds if its kinds and its tests all do. What the value alone decides is worked out once for each value.
"""

import re
from collections.abc import Callable, Container
from typing import NamedTuple

from logcloak.scrub.behind import Behind
from logcloak.scrub.find.looks import is_person, is_program, is_thing, is_title, is_written_by_software
from logcloak.scrub.find.objects import has_person, is_about_a_thing, object_around
from logcloak.scrub.layer import Layer
from logcloak.scrub.rules import Rule
from logcloak.scrub.words import has_everyday_word, is_everyday, is_no_account

# Is given the start and the end of a value.
PlaceTest = Callable[[Layer, int, int], object]

_STAND_IN = re.compile(
    rb"(?!(?:Na|Nil|Null)$)(?i:[^\w\x80-\xff]*(?:null|nil|none|undefined|unknown|n/?a|true|false|yes|no|empty|unset"
    rb"|not (?:set|available|applicable)|redacted|filtered|masked|hidden|protected|x{3,}|%s|%v|_+)?[^\w\x80-\xff]*)"
)
# What a form says of a field that it refused: `"username": "must not be blank"`.
_COMPLAINT = re.compile(
    rb"(?i)\(?(?:is|not?|must|should|can't|cannot|has|does|doesn't|too|already|this field) [a-z ]+[.)]?"
)
_NO_PERSON = re.compile(
    rb"""(?ix) me | self | all | login | eq | nt | autorite | unix-user | (?:invalid|no)\ user | [\w-]+(?:\$|\[bot\])
    | system:[\w:.@-]+ | (?:systemd|service-account)-[\w-]+ | [\w.-]+\.amazonaws\.com | [\w-]+-(?:exec|thread)-\d+
    | [$%]?\{[\w-]+\} | [$:]\w+ | @p\d+ | [a-z]+\d{1,2}_\d?\.\w+            # templates, parameters and columns of SQL
    | \d{1,4}(?:\.\d{1,3})?(?:%|[mn]?s) | \d{1,4}\.\d{1,3} | \d+m\d+\.\d+s  # measures
    | (?:\d{4}-\d\d-\d\d|\d\d/\d\d/\d{4})(?:[t\ ][\d:.z+\ -]+)?
    | 0x0000[0-9a-f]{10,12} | (?-i:(?:[A-Z]+[a-z]+){3,8}\.[A-Za-z][a-z]+(?:[A-Z][a-z]+){1,6})  # objects and methods
    """
)
# Go joins errors with colons, so what follows `update user: ` can be a cause.
_CAUSE = re.compile(
    rb"(?:pq|pgx|pgconn|sql|sqlite3?|mysql|mongo|redis|gorm|ent|(?:crypto/)?bcrypt|oauth2|oidc|jwt|jose|ldap|x509|tls"
    rb"|http2?|net/http|json|smtp|gomail|grpc|rpc error|ERROR|Error \d+(?: \(\w+\))?): |(?:dial|read|write) (?:tcp|udp)"
    rb"|context (?:deadline|canceled)|connection (?:refused|reset)|record not found|(?:unexpected )?EOF\b"
    rb"|(?:[a-z]\w{0,32}\.){1,12}[A-Z][\w$]{0,64}(?:Exception|Error)\b|[0-9A-F]{8}: LdapErr"
)
_CODE = re.compile(
    rb"await |new [A-Z]|(?:EXCLUDED|excluded|NEW|OLD)\.|\w{1,64}\.(?:e?mail|\w{0,32}(?:id|_no|_key|name)|login|owner)\b"
    rb"""|[A-Za-z_]\w{0,40}+(?:(?:\.[A-Za-z_]\w{0,40}+){1,6}\(|(?:\.\w{1,40}+){0,6}(?:\[["']|\(["')]))"""
    rb"|[a-z]{2,24}(?:_[a-z]{1,24}|[A-Z][a-z]{1,24}){1,6}\([a-z_$]|\w{1,16}\(\$\d|:\w|@p\d"
    rb"|(?:self|this|request|req)(?:\.[a-z_]{1,32}){1,2}(?![\w.])"
)
_OF_A_PROGRAM = re.compile(rb'(?i)\b(?:version|file|func(?:tion)?)"? ?:')
_FROM_ADDRESS = re.compile(rb"(?<!ed)(?<!in)(?<!user) from \[?\d{1,3}\.\d")
_OWN_KEY = Behind(rb"""(?i)["'](?:uid|alternate_?id|name|full_?name|(display_?name))["'] ?: ?["']""")
_PEOPLE = ("USER", "NAME")


def is_stand_in(value: bytes) -> bool:
    """`true`, `unknown`, `[FILTERED]`, `***` or `must not be blank`."""
    if len(value) < 32 and _STAND_IN.fullmatch(value):
        return True
    return bool(_COMPLAINT.fullmatch(value)) and is_everyday(value.strip(b"(.)").replace(b"'t", b""))


def _is_no_secret(value: bytes) -> bool:
    """Punctuation alone makes a poor name, but a good password."""
    return is_stand_in(value) and (len(set(value)) < 4 or value.lower() != value.upper())


def _around(before: bytes, ahead: "re.Pattern[bytes] | bytes" = b"") -> PlaceTest:
    """The first pattern ends where the value starts, and the second starts there."""
    behind, forwards = Behind(before), re.compile(ahead)
    return lambda layer, start, end: forwards.match(layer.data, start, layer.end) and behind.matches(layer, start)


def _has_no_client(layer: Layer, start: int, end: int) -> bool:
    """Any word is an account if a client's address follows it."""
    return _FROM_ADDRESS.match(layer.data, end) is None


def _is_a_things_field(layer: Layer, start: int, end: int) -> bool:
    key = _OWN_KEY.spans(layer, start)
    if not key:
        return False
    value = layer.data[start:end]
    if key[1][0] < key[1][1] and (is_thing(value) or is_title(value)) and not has_person(layer, start):
        return True
    return is_about_a_thing(layer, start)


def _is_a_programs_field(layer: Layer, start: int, end: int) -> object:
    """A driver with a version drives no car, and a caller with a source file made no call."""
    around = object_around(layer, start) if _OWN_KEY.matches(layer, start) else None
    return around and around.parent in (b"driver", b"caller") and _OF_A_PROGRAM.search(around.own_text(layer))


class FalsePositive(NamedTuple):
    name: str
    kinds: Container[str] = ()  # by default, all
    rule: Callable[[Rule], object] = bool
    value: Callable[[bytes], object] = bool
    place: PlaceTest | None = None


def _is_key(rule: Rule) -> bool:
    return rule.id.startswith("key.")


def _guesses_by_key(rule: Rule) -> bool:
    return rule.guess and _is_key(rule)


def _in_a_sentence(rule: Rule) -> bool:
    return rule.is_doubtful


def _leaves_words(rule: Rule) -> bool:
    """A guess by a key at an account goes by `thing`, which knows that Mark is a name as well as a word."""
    return (rule.is_doubtful and rule.kind not in ("TEXT", "HIDDEN")) or (
        rule.guess and not (rule.kind == "USER" and _is_key(rule))
    )


EXCEPTIONS = (
    FalsePositive("stand-in", rule=lambda rule: rule.kind not in ("SECRET", "TEXT"), value=is_stand_in),
    FalsePositive("stand-in", ("SECRET",), value=_is_no_secret),
    FalsePositive("stand-in", ("TEXT",), value=_STAND_IN.fullmatch),
    FalsePositive("machine or template", _PEOPLE, value=_NO_PERSON.fullmatch),
    FalsePositive("everyday word", rule=_leaves_words, value=is_no_account, place=_has_no_client),
    FalsePositive("everyday word", ("NAME",), lambda rule: rule.guess, has_everyday_word, _has_no_client),
    FalsePositive("program", _PEOPLE, _is_key, is_program, _has_no_client),
    FalsePositive("thing", _PEOPLE, _guesses_by_key, is_thing, _has_no_client),
    FalsePositive("title", ("NAME",), _guesses_by_key, is_title, _has_no_client),
    FalsePositive("written by software", ("TEXT",), _guesses_by_key, is_written_by_software),
    FalsePositive(
        "field of a thing",
        _PEOPLE,
        lambda rule: _is_key(rule) and not rule.always,
        lambda value: not (value.isdigit() or is_person(value)),
        _is_a_things_field,
    ),
    FalsePositive("field of a program", _PEOPLE, _is_key, place=_is_a_programs_field),
    FalsePositive("cause of an error", rule=_in_a_sentence, place=_around(rb": ", _CAUSE)),
    # A traceback quotes lines of source code, and a database its statements.
    FalsePositive("source code", rule=_is_key, place=_around(rb" = ", _CODE)),
    FalsePositive("alias in SQL", ("USER",), place=_around(rb'\.["`]?\w{1,64}["`]? (?:AS|as) ["`]?')),
    # `app.lib.user:185`, `app/models/user:48` and `app.auth:find_user:127`.
    FalsePositive(
        "line number",
        rule=_in_a_sentence,
        value=bytes.isdigit,
        place=_around(
            rb"(?:[./][a-z_]{1,32}[./][a-z_]{1,32}|(?:\.|\| )\w{1,64}:[a-z_]{1,32}_[a-z]{1,32}):",
            rb"\d{1,4}(?:\]| - |:in )",
        ),
    ),
    FalsePositive(
        "status after a path",
        value=bytes.isdigit,
        place=_around(rb" /[\w/-]{0,128}/[\w-]{1,64}(?::| =>) ", rb"[2-5][0-2]\d(?![\w.@-])"),
    ),
    FalsePositive(
        "note of a compiler or a test",
        rule=_in_a_sentence,
        place=_around(rb'(?:(?:\n|"|\d: |= |  )[Nn]ote|(?:---|#) PASS|DSID-[0-9A-F]{8}, comment): {1,3}'),
    ),
)


def tests_of_place(rule: Rule, value: bytes) -> tuple[PlaceTest, ...] | None:
    """The value is dropped where one of these holds. None if it is dropped wherever it stands."""
    if rule.certain:
        return ()
    tests = []
    for exception in EXCEPTIONS:
        if (not exception.kinds or rule.kind in exception.kinds) and exception.rule(rule) and exception.value(value):
            if exception.place is None:
                return None
            tests.append(exception.place)
    return tuple(tests)
