"""Judges a compound, such as `maxRetries`, `out_of_stock`, `worker-3` or `report.pdf`, by its parts."""

import re
from functools import lru_cache
from itertools import pairwise

from logcloak.scrub.close import documents
from logcloak.scrub.close.knowledge import Knowledge
from logcloak.scrub.close.roles import SENTENCES, Role
from logcloak.scrub.close.words import PART, PLAIN, UNKNOWN, Word

LONGEST = 128
_CAMEL_CASE = re.compile(r"[a-z][A-Z]|^[A-Z]{2,}[a-z]")
_FIELD_PATH = re.compile(r"[a-z_.]+\.(?:id|name|address|dob|email|phone|type|status)")
_TAKES_ENGLISH = (Role.MESSAGE, Role.KEY, Role.PATH, Role.STATE)


@lru_cache(maxsize=16_384)
def is_safe(text: str, role: Role, knowledge: Knowledge) -> bool:
    words = knowledge.words
    if words.of(text.lower()) == PLAIN:
        return True
    parts = [part.lower() for part in PART.findall(text)]
    known = {part: words.of(part) for part in parts if not part.isdigit()}
    is_key, is_code = role == Role.KEY, _CAMEL_CASE.search(text) is not None
    # A route or a path of fields names what is stored, and says nothing of anyone.
    names_a_field = (role == Role.PATH and text in words.names) or (text.islower() and _FIELD_PATH.fullmatch(text))
    if not (is_key or is_code or names_a_field) and any(word.private and len(part) > 2 for part, word in known.items()):
        return False
    if text in words.names and "999" not in text and not all(word.name for word in known.values()):
        return True
    if documents.EXTENSION.search(text):
        return len(known) < 3 and all(word == PLAIN for word in known.values()) and text.count("9") < 3
    # The letters that surely are code vouch for the rest, as long as they are most. Random text has few.
    sure = sum(len(part) for part in parts if len(part) > 1 and _is_sure(known.get(part)))
    has_support = sure * 3 >= sum(map(len, parts)) or (is_key and (sure > 0 or len(text) < 7))
    # In the log's own sentence, one odd word among three of programs is a product's, as in `AcmeTaxRateLoader`.
    is_class = is_code and role in SENTENCES and 3 <= sum(map(_is_sure, known.values())) >= len(parts) - 1
    for before, part in pairwise(["", *parts]):
        word = known.get(part)
        if word is None:
            is_known = _is_numbered(before, part, role, knowledge)
        elif word.name:
            is_known = sure > 0 and (is_key or word.of_programs)
        elif word == UNKNOWN or word.private:
            is_known = has_support and (len(part) <= (4 if is_key else 3 if is_code else 2) or word.private)
            is_known = is_known or (is_class and not words.is_name(part))
        else:
            is_known = _is_sure(word) or (sure > 0 and is_code) or role in _TAKES_ENGLISH
        if not is_known:
            return False
    return sure * 2 >= sum(map(len, parts)) or text.count("9") < 3 or len(parts) < 5


def _is_sure(word: Word | None) -> bool:
    return word is not None and not word.name and (word.of_programs or word.foreign or word.coded)


def _is_numbered(before: str, digits: str, role: Role, knowledge: Knowledge) -> bool:
    """`sha256`, `worker-3` and `v2` are numbered by a program. `patient-17` is somebody."""
    if not before or before.isdigit():
        return False
    if knowledge.words.of(before + digits) == PLAIN:
        return True
    if role == Role.ID:
        return False
    named = knowledge.roles.of_key(before)
    if role == Role.KEY or named in (Role.SYSTEM, Role.COUNT, Role.MEASURE):
        return len(digits) < (3 if role == Role.KEY else 4)
    return len(digits) == 1 and named < Role.ID and not knowledge.words.of(before).name
