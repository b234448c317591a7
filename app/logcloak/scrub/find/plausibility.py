"""Judges whether what follows a key with no separator is its value. It may be the next key, or just a word."""

import re

from logcloak.scrub.find.appearance import is_person, is_program, is_thing
from logcloak.scrub.rules import KEEP, Rule
from logcloak.scrub.words import could_be_account, is_english, is_everyday, is_given, is_surname

_NUMBER = re.compile(rb"\d{1,24}")
# A UUID, an object id, and ids with a prefix.
_LONG_ID = re.compile(rb"(?=(?:[A-Za-z_|-]*+\d){3})(?!0x|\d{4}-\d\d-\d\d\b)[\w|-]{6,64}")
_WORDS_OF_CODE = re.compile(rb"[A-Z]?[a-z]+|[A-Z]+")
_IDENTIFIER = re.compile(rb"_*[A-Za-z][a-z]*(?:_[a-z]+\d?|(?<=[a-z])[A-Z][A-Za-z]*\d?)+_*|_\w+|[A-Z]+(?:_[A-Z]+)+")
_NAME = re.compile(rb"[A-Za-z\x80-\xfe][A-Za-z\x80-\xfe' .,-]{1,63}\d{0,2}")
_PLACEHOLDER = re.compile(rb"%[sdvq(]|\$\{|\{\w*\}|^[$:@<{]|\.\.\.")
# The name of an algorithm or a protocol, or a list.
_NO_SECRET = re.compile(rb"^(?i:oauth|saml|fido|ntlmv|sha-?|base|pbkdf|argon|aes-?)\d{1,3}[a-z]{0,3}$|,.*_[0-9a-f]{12}")
_DIGITS = re.compile(rb"\d\D{0,2}\d")
_STREET = re.compile(rb"\d \w|\w \d")
# Kinds that are recognized by the form of the value.
_BY_THEIR_FORM = ("PHONE", "CARD", "IBAN", "NATID", "POSTCODE", "MAC", "COORD")


def fits(rule: Rule, value: bytes, *, quoted: bool) -> bool:
    kind = rule.kind
    if kind in (KEEP, "PERSON", "EMAIL") or (kind != "SECRET" and _PLACEHOLDER.search(value)):
        return False
    if rule.is_operators and quoted:
        return not is_everyday(value) or value.isdigit()
    if kind == "USER":
        return bool(_NUMBER.fullmatch(value) or _LONG_ID.fullmatch(value)) or _is_account(value, quoted)
    if kind == "NAME":
        return _is_name(value, quoted)
    if kind == "SECRET":
        return quoted and _is_secret(value)
    if kind == "COOKIE":
        return quoted and b"=" in value
    if kind == "TEXT":
        return False
    if kind == "ADDRESS":
        return quoted and _STREET.search(value) is not None
    if kind in _BY_THEIR_FORM or (kind == "HIDDEN" and not rule.is_operators):
        return len(value) > 3 and _DIGITS.search(value) is not None
    return _DIGITS.search(value) is not None or not is_english(value)


def _is_identifier(value: bytes) -> bool:
    """`tenant_uuid` and `createdAt` name a field or a variable."""
    return _IDENTIFIER.fullmatch(value) is not None and any(map(is_english, _WORDS_OF_CODE.findall(value)))


def _is_account(value: bytes, quoted: bool) -> bool:
    if is_person(value):
        return True
    if _is_identifier(value) or is_thing(value) or is_program(value):
        return False
    return could_be_account(value) and (quoted or not is_english(value))


def _is_name(value: bytes, quoted: bool) -> bool:
    if not _NAME.fullmatch(value) or is_everyday(value):
        return False
    if is_person(value) or (quoted and value.istitle() and (is_given(value) or is_surname(value))):
        return True
    return (quoted or not value.islower()) and not (value.isupper() or is_english(value) or _is_identifier(value))


def _is_secret(value: bytes) -> bool:
    if len(value) < 6 or b" " in value or value[:1] in b"-$%<{/" or _is_identifier(value):
        return False
    if _NO_SECRET.search(value):
        return False
    return _DIGITS.search(value) is not None or value[-1:] in b"0123456789!" or not is_english(value)
