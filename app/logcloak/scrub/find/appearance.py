"""Tells from a value's form whether it is a person or a thing, where its key could name either."""

import re
from functools import lru_cache

from logcloak.scrub.data import listed
from logcloak.scrub.words import (
    PARTICLE,
    is_common_name,
    is_english,
    is_everyday,
    is_given,
    is_no_account,
    is_surname,
    names_someone,
)

_LONGEST = 128
_WORDS = re.compile(rb"[A-Z]?[a-z\x80-\xff]+|[A-Z]+(?![a-z])")
_PARTS = re.compile(rb"[a-z0-9]+")
_ALSO_NAMES = b"Will|Mark|Max|Bill|May|Page|Grant|Dev|Long"
# Signs of a person among plain words: a made-up account, an id, a pronoun, or a given name that is a word too.
_PRONOUN = re.compile(rb"(?i:\b(?:i|me|my|we|our|you|your|he|she|his|her|please)\b)")
_HUMAN = re.compile(
    rb"(?i:user|test|admin|guest|demo)|%s|^\S*\d{3}|\d{4}|^(?:%s) [A-Z][a-z]+$" % (_PRONOUN.pattern, _ALSO_NAMES)
)
_NO_SIGN_OF_A_PERSON = re.compile(
    rb"(?i)\b(?:(?:user|admin|administrator) (?=[a-z])|\d{1,9}(?:ms|s|m|h)\b|(?-i:IP|MAC|USER)_[0-9a-f]{12})"
)
_REPORT = re.compile(rb"(?!(?:Re|RE|Fwd?|FWD?|Note):)[A-Z][\w ]{2,32}: [^:]+[,.;] [A-Z][\w ]{2,32}: ")
_WORD_AND_NAME = re.compile(rb"(?i)(?:%s)(?:[ .][a-z]+)?" % _ALSO_NAMES)
_THING = re.compile(
    rb"""(?x)
    [\w.-]+/[\w-]+/ | / | [A-Za-z]:[/\\] | (?!http)\w+:// | \w+::\w       # paths
    | [A-Z]{2,24}(?:_[A-Z\d]{1,24}){3,8}$                                 # constants
    | 0x | v?\d+(?:\.\d+)+$ | SIG[A-Z]{3,4}$                              # handles, versions and signals
    | (?:(?i:worker|node|host|server|pod|thread)[_-]?|(?:web|app|job|pool|vm|queue)-)[0-9a-f]*\d[\w-]*$  # machines
    | (?:ingester|querier|compactor|broker|replica|shard|consumer|producer|runner|executor|instance)-[\w-]*\d$
    | [a-z][a-z\d-]+-(?=\w*[b-f])[b-df4-9]{8,10}(?:-[b-z\d]{5})?(?:_|$)   # sets of pods, pods, and their leases
    | \w+\.\w+\.[A-Z] | (?:com|org|io|net)\.\w+\.\w | <?\w+[:@]0x          # classes and objects
    | [^@]{4,}\.(?i:exe|dll|sys|sh|ps1|py|js|go|txt|pdf|com|org|net|io|local|internal)$  # files and hosts
    """
)
_CLASS = re.compile(rb"(?:com|org|io|net|javax?)\.[a-z0-9]{1,32}(?:\.[\w$]{1,64}){1,16}(?:@[0-9a-f]{1,8})?$")
_PROGRAM = re.compile(rb"(?i) .+ | (?:service|system|agent|sync|bot|app|api|job|daemon|server|engine|client|internal)$")
_FULL_NAME = re.compile(
    rb"(?:[A-Z]\.? )?[A-Z\xc3-\xd4][a-z\x80-\xff'-]{1,24}+"
    rb"(?:,? (?:%s){0,2}[A-Z\xc3-\xd4][A-Za-z\x80-\xff'-]{0,24}+\.?){1,3}" % PARTICLE
)
_NUMBERED_USER = re.compile(rb"(?i)user\d{1,12}|test\.?user\d{0,12}")
_INITIAL_AND_NAME = re.compile(rb"[a-z]\.([a-z]{4,24})\d{0,3}")


def is_jargon(value: bytes) -> bool:
    """Whether it has only technical words, as `Directory Sync Service` does, and so identifies nobody."""
    words = _WORDS.findall(value) if len(value) <= _LONGEST else []
    if not words or _HUMAN.search(value) or not all(map(_is_jargon, words)):
        return False
    # The technical words include places, and two of those can make a person's name.
    return len(words) == 1 or any(map(is_everyday, words))


def is_written_by_software(text: bytes) -> bool:
    """Whether it is software's own text: `Administrator Login`, or pairs such as `Policy: default, Info: 6148`."""
    if _REPORT.match(text) and not _PRONOUN.search(text):
        return is_english(text) and not any(map(is_common_name, _WORDS.findall(text)))
    return is_jargon(_NO_SIGN_OF_A_PERSON.sub(b"", text))


@lru_cache(maxsize=4096)
def _is_jargon(word: bytes) -> bool:
    if is_everyday(word):
        return not is_given(word)
    is_doer = word.endswith((b"er", b"or")) and is_everyday(word[:-2] + b"ed")
    return (is_doer or word.lower() in listed("technical")) and not (is_given(word) or is_surname(word))


def is_program(value: bytes) -> bool:
    """Whether it names a program, as `org.example.auth.User` does. That stays readable even under a person's key."""
    return bool(_CLASS.match(value)) or (bool(_PROGRAM.search(value)) and is_jargon(value))


def is_thing(value: bytes) -> bool:
    """Whether it is clearly not a person, despite its key. `happy_panda` and `Sky Walker` could be people."""
    return bool(_THING.match(value[:512])) or (len(value) <= _LONGEST and _has_words_of_thing(value))


@lru_cache(maxsize=4096)
def _has_words_of_thing(value: bytes) -> bool:
    if is_no_account(value):
        return not _WORD_AND_NAME.fullmatch(value)
    if b"@" in value or names_someone(value):
        return False
    if not listed("software").isdisjoint(_PARTS.findall(value.lower())):
        return not re.search(rb"\d{3}|\|", value)
    if value.count(b" ") > 1:
        return is_title(value)
    return is_jargon(value) and not re.search(rb"\d", value)


def is_title(value: bytes) -> bool:
    """Whether it is several dictionary words and no name, as `Bandwidth Spike` is."""
    return b" " in value and is_english(value) and not (names_someone(value) or _HUMAN.search(value))


def is_person(value: bytes) -> bool:
    """Whether it is clearly a person, though its key does not say so."""
    return len(value) <= _LONGEST and _has_words_of_person(value)


@lru_cache(maxsize=4096)
def _has_words_of_person(value: bytes) -> bool:
    if _THING.match(value) or is_everyday(value):
        return False
    if names_someone(value) or _NUMBERED_USER.fullmatch(value):
        return True
    if initial := _INITIAL_AND_NAME.fullmatch(value):
        return not is_english(initial[1])
    words = [word for word in _WORDS.findall(value) if len(word) > 2 and not word.islower()]
    return bool(_FULL_NAME.fullmatch(value)) and len(words) > 1 and not any(map(is_english, words))
