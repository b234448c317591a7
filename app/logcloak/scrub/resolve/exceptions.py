"""Drops likely false positives. No exception is ever asked about a certain finding.

An exception holds if its kinds and its tests all do. What the value alone decides is worked out once for each value.
"""

import re
from collections.abc import Callable, Container
from functools import lru_cache
from typing import NamedTuple

from logcloak.scrub.behind import Behind
from logcloak.scrub.data import listed
from logcloak.scrub.find.looks import is_person, is_program, is_thing, is_title, is_written_by_software
from logcloak.scrub.find.objects import has_person, is_about_a_thing, object_around
from logcloak.scrub.layer import Layer
from logcloak.scrub.rules import BUILT_IN, Rule
from logcloak.scrub.words import (
    has_everyday_word,
    is_english,
    is_everyday,
    is_given,
    is_no_account,
    is_surname,
    names_someone,
)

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
_PARENT = Behind(rb"""([\w.-]{1,64})["']?\s*[:=]\s*\[?\s*\{[^{}]{0,200}""")
_NAME_KEY = Behind(rb"""(?i)name["'\]]{0,2} ?(?:=>|[:=]) ?["']?""")
_CONTACT = re.compile(rb"""(?i)(?:e?-?mail|phone|birth|\bdob)[a-z_]{0,8}["']? ?[:=]""")
_VERB_OF_A_ROUTE = re.compile(
    rb"(?:by|get|set|find|list|check|verify|reset|update|create|delete|change|search|send|add|remove)(?:by)?[_-]?(\w{4,})"
)
_THING_KEY = (
    rb"(?i)(?:host|server|node|cluster|app|service|database|db|schema|domain|computer|machine|workstation|device|city"
    rb"|region|state|country|county|location|zone|site|org|organization|company|isp|product|vendor|model|version|release"
    rb"""|codename|package|module|font|theme|family|threat|optimizer)(?:[ _.]?name)?["' :=\[]{1,5}"""
)
_VERSION_WORD = (
    rb"(?i:(?:versions?(?: number)?|(?<![a-z])ver|(?:app|os)ver|firmware|clr|\boid|\brv|\.jar|(?-i:Rails|Chrome|Edge))"
    rb"""["' :=(>_]{0,6}v?)|(?<![A-Za-z])[vV]|CEF: ?\d\|[^|]{1,64}\|[^|]{1,64}\||/v/|(?:~|~[a-z]{2}-[A-Z]{2})~"""
    # A product, as user agents write it.
    rb"|(?i:chrome|edge?|firefox|safari|openresty|sdk|client|agent|bot|browser|java|python|git|curl|wget|ruby)/"
    rb'|Mozilla/[^"]{0,256}[ (][A-Za-z][\w!-]{0,40}/'
)
_LOW_VERSION_WORD = (
    rb"""(?i:build|release|section)["' :=(>_]{0,6}v?|[a-z](?<!(?<![a-z])(?:ip|host|addr|src|dst|address))=="""
    rb"|\b(?:rack|railties|(?:action|active)[a-z]{3,8}) "
)
# Java and many firewalls write `host/address`, so after these the numbers have to look like a version too.
_PRODUCT = rb"(?<![/\w.-]|\w:)[A-Z][\w!-]{0,40}(?<=[a-z][\w!-]{0,40})/"
_PACKAGE = rb"[A-Za-z](?<!(?i:ip|host|client|addr|node|from|src|dst|peer|user))[_-]"
_SYSTEM = frozenset(map(str.encode, BUILT_IN.keep_values))
_ALSO_NAMES = (b"Cyrus", b"Bin")
_PEOPLE = ("USER", "NAME")


def is_stand_in(value: bytes) -> bool:
    """`true`, `unknown`, `[FILTERED]`, `***` or `must not be blank`."""
    if len(value) < 32 and _STAND_IN.fullmatch(value):
        return True
    return bool(_COMPLAINT.fullmatch(value)) and is_everyday(value.strip(b"(.)").replace(b"'t", b""))


def _is_no_secret(value: bytes) -> bool:
    """Punctuation alone makes a poor name, but a good password."""
    return is_stand_in(value) and (len(set(value)) < 4 or value.lower() != value.upper())


def _around(before: bytes = b"", at: "re.Pattern[bytes] | bytes" = b"", after: bytes = b"") -> PlaceTest:
    """`before` ends where the value starts, `at` starts there, and `after` starts where the value ends."""
    behind, starting, following = Behind(before), re.compile(at), re.compile(after)
    return lambda layer, start, end: (
        (not at or starting.match(layer.data, start, layer.end))
        and (not after or following.match(layer.data, end, layer.end))
        and behind.matches(layer, start)
    )


def _is_word_of_a_route(value: bytes) -> bool:
    verb = _VERB_OF_A_ROUTE.fullmatch(value)
    return verb is not None and is_english(verb[1]) and not names_someone(value)


def _is_a_things_name(layer: Layer, start: int, end: int) -> bool:
    """Most things have a `name`. A person's has several words, or a way to reach them beside it."""
    if not _NAME_KEY.matches(layer, start):
        return False
    if any(layer.rules.for_key(parent + b".name") is None for parent in _PARENT.groups(layer, start)):
        return True
    near = (max(layer.start, start - 120), min(layer.end, start + 120))
    return not (re.search(rb"[ +%]", layer.data[start:end]) or _CONTACT.search(layer.data, *near))


def _has_no_client(layer: Layer, start: int, end: int) -> bool:
    """Any word is an account if a client's address follows it."""
    return _FROM_ADDRESS.match(layer.data, end) is None


def _is_a_things_field(layer: Layer, start: int, end: int) -> bool:
    key = _OWN_KEY.groups(layer, start)
    if not key:
        return False
    value = layer.data[start:end]
    if key[0] and (is_thing(value) or is_title(value)) and not has_person(layer, start):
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
    place: PlaceTest = lambda layer, start, end: True


def _is_key(rule: Rule) -> bool:
    return rule.id.startswith("key.")


def _is(*ids: str) -> Callable[[Rule], bool]:
    return lambda rule: rule.id in ids


def _guesses_by_key(rule: Rule) -> bool:
    return rule.guess and _is_key(rule)


def _in_a_sentence(rule: Rule) -> bool:
    return rule.is_doubtful


def _leaves_words(rule: Rule) -> bool:
    """A guess by a key at an account goes by `thing`, which knows that Mark is a name as well as a word."""
    return (rule.is_doubtful and rule.kind not in ("TEXT", "HIDDEN")) or (
        rule.guess and not (rule.kind == "USER" and _is_key(rule))
    )


_NAMES = _is("shape.name", "shape.lone_name", "shape.rare_name")
_LONE = _is("shape.lone_name")
_NO_PORT = rb"(?![:/]\d{2,5}(?![\d.]))"
_IS_LOW = re.compile(rb"\d\.").match

EXCEPTIONS = (
    FalsePositive("stand-in", rule=lambda rule: rule.kind not in ("SECRET", "TEXT", "IP", "rest"), value=is_stand_in),
    FalsePositive("stand-in", ("SECRET",), value=_is_no_secret),
    FalsePositive("stand-in", ("TEXT",), value=_STAND_IN.fullmatch),
    FalsePositive("machine or template", _PEOPLE, value=_NO_PERSON.fullmatch),
    FalsePositive(
        "system account", ("NAME",), value=lambda value: value.lower() in _SYSTEM and value not in _ALSO_NAMES
    ),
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
    FalsePositive("name of a thing", rule=_is("key.bare_name"), place=_is_a_things_name),
    FalsePositive("field of a program", _PEOPLE, _is_key, place=_is_a_programs_field),
    FalsePositive("cause of an error", rule=_in_a_sentence, place=_around(rb": ", _CAUSE)),
    # A traceback quotes lines of source code, and a database its statements.
    FalsePositive("source code", rule=_is_key, place=_around(rb" = ", _CODE)),
    FalsePositive(
        "alias in SQL",
        ("USER",),
        value=re.compile(rb"passw|token|log[io]n|session").search,
        place=_around(rb'\.["`]?\w{1,64}["`]? (?:AS|as) ["`]?'),
    ),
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
    FalsePositive(
        "word of another language",
        rule=_is("phrase.user"),
        value=lambda value: value.lower() in listed("closed/foreign") and not (is_given(value) or is_surname(value)),
        place=_around(rb"(?i)(?:utilisateur|benutzer|usuario) +"),
    ),
    FalsePositive("word of a route", rule=_is("phrase.route_user"), value=_is_word_of_a_route),
    FalsePositive(
        "place, or part of some code",
        rule=_NAMES,
        place=_around(
            rb"\b(?:St\.?|Santa?|San|Sainte?|Fort|Port|Lake) |\w@|[$%]|::|://|(?:America|Europe|Asia|Africa)/"
        ),
    ),
    FalsePositive("name of a thing", rule=_is("shape.lone_name", "shape.rare_name"), place=_around(_THING_KEY)),
    FalsePositive(
        "key or program",
        rule=_LONE,
        place=_around(after=rb"""=|["'] ?:|::|\(\)|\[\d+\]:| (?:optimi[sz]er|server|library)"""),
    ),
    FalsePositive("release", rule=_LONE, value=bytes.istitle, place=_around(after=rb" v?\d{1,2}\.\d{1,3}(?![\d.]{4})")),
    FalsePositive(
        "host in syslog",
        rule=_LONE,
        place=_around(rb"\d\d:\d\d:\d\d[\d.:Z+-]{0,16} ", after=rb" [\w./()-]{1,48}(?:\[\d+\]|:| \d+ - | - - )"),
    ),
    FalsePositive(
        "product or workload",
        rule=_NAMES,
        value=is_given,
        place=_around(rb"""(?i)(?:sku|pod|container|deployment|image)(?:[ _.]?name)?["' :=]{1,4}(?:\w{1,32}-){0,4}"""),
    ),
    FalsePositive(
        "font", rule=_NAMES, value=re.compile(rb" (?:Sans|Serif|Gothic|Grotesk|Mono|Neue|Bold|Italic)\b").search
    ),
    FalsePositive(
        "font", rule=_NAMES, place=_around(rb"""(?i)\b(?:font|typeface)(?:[ _-]?(?:name|family))?["' :=]{1,4}""")
    ),
    FalsePositive("version", ("IP",), place=_around(_VERSION_WORD, after=_NO_PORT)),
    FalsePositive("version", ("IP",), bool, _IS_LOW, _around(_LOW_VERSION_WORD, after=_NO_PORT)),
    FalsePositive("version", ("IP",), bool, re.compile(rb"\d\.|.*\.0$").match, _around(_PRODUCT, after=_NO_PORT)),
    FalsePositive(
        "version of a package",
        ("IP",),
        place=_around(
            at=rb"[\d.]+(?:\.jar\b|\) (?:lib|app)/[a-z]|-microsoft-|:(?:compile|runtime|test|provided)\b)"
            rb"|\d\.[\d.]+-\d{1,2}(?:[)+~]|ubuntu|build)"
        ),
    ),
    FalsePositive(
        "version of a package",
        ("IP",),
        place=_around(_PACKAGE, rb"\d\.[\d.]+(?:\.[A-Za-z]{2,7}\b|[/\\_-])|\d+\.\d+\.0\.0(?!\d)"),
    ),
    FalsePositive(
        "time, size or id",
        ("CARD", "NATID"),
        lambda rule: rule.id.startswith("shape."),
        bytes.isdigit,
        _around(rb"""(?i)(?:id|time|stamp|_ts|_ns|bytes|size|offset|seq|trace|span)["' ]{0,3}[:=]["' ]{0,3}"""),
    ),
    FalsePositive(
        "series of measures",
        rule=_is("shape.coordinates"),
        place=_around(rb"\d\.\d{4,20}, ?|(?:took|\bp\d\d|loss|duration|elapsed|latency|buckets)[ :=\[(]{1,3}"),
    ),
)


@lru_cache(maxsize=1024)
def _exceptions_to(rule: Rule) -> list[FalsePositive]:
    """The one way to the table, and so the one place where a certain finding is kept from it."""
    return (
        []
        if rule.certain
        else [one for one in EXCEPTIONS if rule.kind in (one.kinds or (rule.kind,)) and one.rule(rule)]
    )


def tests_of_place(rule: Rule, value: bytes) -> tuple[PlaceTest, ...]:
    """The value is dropped where one of these holds."""
    return tuple(exception.place for exception in _exceptions_to(rule) if exception.value(value))


def is_dropped(layer: Layer, rule: Rule, start: int, end: int) -> bool:
    return any(holds(layer, start, end) for holds in tests_of_place(rule, layer.data[start:end]))
