"""Drops likely false positives, by the table in data/exceptions.toml. A certain finding never reaches that table."""

import re
from collections.abc import Callable
from fnmatch import fnmatchcase
from functools import cached_property, lru_cache
from typing import Literal

import msgspec

from logcloak.scrub import words
from logcloak.scrub.data import listed, table
from logcloak.scrub.find import appearance, objects
from logcloak.scrub.layer import Layer
from logcloak.scrub.lookbehind import Behind
from logcloak.scrub.rules import BUILT_IN, Rule

# Takes the start and the end of a value.
PlaceTest = Callable[[Layer, int, int], object]

_STAND_IN = re.compile(
    rb"(?!(?:Na|Nil|Null)$)(?i:[^\w\x80-\xff]*(?:null|nil|none|undefined|unknown|n/?a|true|false|yes|no|empty|unset"
    rb"|not (?:set|available|applicable)|redacted|filtered|masked|hidden|protected|x{3,}|%s|%v|_+)?[^\w\x80-\xff]*)"
)
_COMPLAINT = re.compile(rb"(?i)\(?(?:is|not?|must|should|can't|cannot|has|does|doesn't|too|already) [a-z ]+[.)]?")
_VERB = re.compile(rb"(?:by|get|set|find|list|check|verify|reset|update|create|delete|change|search|send)(?:by)?[_-]?")
_FROM_ADDRESS = re.compile(rb"(?<!ed)(?<!in)(?<!user) from \[?\d{1,3}\.\d")
_UUID = re.compile(rb"(?i)[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")


def is_stand_in(value: bytes) -> bool:
    """Whether it is a placeholder (`true`, `unknown`, `[FILTERED]`, `***`) or a form's error (`must not be blank`)."""
    if len(value) < 32 and _STAND_IN.fullmatch(value):
        return True
    return bool(_COMPLAINT.fullmatch(value)) and words.is_everyday(value.strip(b"(.)").replace(b"'t", b""))


def _is_verb_and_noun(value: bytes) -> object:
    verb = _VERB.match(value)
    return (
        verb
        and len(value) > verb.end() + 3
        and words.is_english(value[verb.end() :])
        and not appearance.is_person(value)
    )


def _is_in_a_uuid(layer: Layer, start: int, end: int) -> object:
    around = _UUID.search(layer.data, max(layer.start, start - 32), min(layer.end, end + 32))
    return around and around.start() <= start < around.end()


_OF_A_VALUE: dict[str, Callable[[bytes], object]] = {
    "stand_in": is_stand_in,
    "system_account": lambda value: value.lower().decode("latin-1") in BUILT_IN.keep_values,
    "everyday": words.is_no_account,
    "has_everyday_word": words.has_everyday_word,
    "given_name": words.is_given,
    "foreign_word": lambda value: (
        value.lower() in listed("closed/foreign") and not (words.is_given(value) or words.is_surname(value))
    ),
    "verb_and_noun": _is_verb_and_noun,
    "program": appearance.is_program,
    "thing": appearance.is_thing,
    "title": appearance.is_title,
    "thing_or_title": lambda value: appearance.is_thing(value) or appearance.is_title(value),
    "written_by_software": appearance.is_written_by_software,
    "no_sure_person": lambda value: not (value.isdigit() or appearance.is_person(value)),
}
_OF_A_PLACE: dict[str, PlaceTest] = {
    # Any word is an account if a client's address follows it.
    "no_client": lambda layer, start, end: not _FROM_ADDRESS.match(layer.data, end),
    "in_a_thing": lambda layer, start, end: objects.is_about_a_thing(layer, start),
    "beside_no_person": lambda layer, start, end: not objects.has_person(layer, start),
    "beside_code": lambda layer, start, end: objects.has_code(layer, start),
    "id_of_a_thing": lambda layer, start, end: objects.is_id_of_a_thing(layer, start),
    "name_of_a_thing": objects.is_name_of_a_thing,
    "in_a_uuid": _is_in_a_uuid,
}


class FalsePositive(msgspec.Struct, dict=True, forbid_unknown_fields=True):
    name: str
    rules: tuple[str, ...] = ("*",)
    kinds: tuple[str, ...] = ()
    but_kinds: tuple[str, ...] = ()
    only: Literal["guess", "sentence"] | None = None
    value: str = ""
    before: str = ""
    at: str = ""
    after: str = ""
    tests: tuple[str, ...] = ()

    def is_for(self, rule: Rule) -> bool:
        return (
            rule.kind in (self.kinds or (rule.kind,))
            and rule.kind not in self.but_kinds
            and {"guess": rule.guess, "sentence": rule.is_doubtful, None: True}[self.only]
            and any(fnmatchcase(rule.id, pattern) for pattern in self.rules)
            # The original of a repeated value has been judged already, and may be certain.
            and (rule.id != "repeat" or rule.id in self.rules)
        )

    @cached_property
    def of_value(self) -> list[Callable[[bytes], object]]:
        pattern = [re.compile(self.value.encode()).fullmatch] if self.value else []
        return [*pattern, *(_OF_A_VALUE[name] for name in self.tests if name not in _OF_A_PLACE)]

    @cached_property
    def of_place(self) -> PlaceTest:
        at, after = (pattern and re.compile(pattern.encode()) for pattern in (self.at, self.after))
        before = self.before and Behind(self.before.encode())
        tests = [_OF_A_PLACE[name] for name in self.tests if name in _OF_A_PLACE]
        return lambda layer, start, end: (
            (not at or at.match(layer.data, start, layer.end))
            and (not after or after.match(layer.data, end, layer.end))
            and (not before or before.matches(layer, start))
            and all(test(layer, start, end) for test in tests)
        )


EXCEPTIONS = msgspec.convert(table("exceptions")["exceptions"], list[FalsePositive])


@lru_cache(maxsize=1024)
def _exceptions_to(rule: Rule) -> list[FalsePositive]:
    return [] if rule.certain else [exception for exception in EXCEPTIONS if exception.is_for(rule)]


def tests_of_place(rule: Rule, value: bytes) -> tuple[PlaceTest, ...]:
    """The tests of position that would drop this value. Callers may cache them, as they depend only on the value."""
    return tuple(one.of_place for one in _exceptions_to(rule) if all(test(value) for test in one.of_value))


_remembered_tests = lru_cache(maxsize=8192)(tests_of_place)


def is_dropped(layer: Layer, rule: Rule, start: int, end: int) -> bool:
    # Secrets are never cached.
    tests = tests_of_place if rule.kind == "SECRET" or end - start > 128 else _remembered_tests
    return any(holds(layer, start, end) for holds in tests(rule, layer.data[start:end]))
