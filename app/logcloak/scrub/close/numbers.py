"""Tells a count, a size, a duration, a status or a time from a number that may be somebody's."""

import re

from logcloak.scrub.close.knowledge import Knowledge
from logcloak.scrub.close.roles import Role
from logcloak.scrub.close.words import CUES

_UNITS = (
    "[nuµμm]s|msecs?|millis|s|secs?|min|mins|h|hrs?|d|[kKMGT]i?[Bb]|bytes?|bits?|px|rps|qps|kWh?|"
    "(?:milli|micro|nano)?seconds?|minutes?|hours?|days?|weeks?"
)
_NUMBER = re.compile(r"(\d++)(?:[.,]\d++)*+(?:[eE]-?\d{1,3}|-\d{1,4})?")
# An id can end with a letter too, so a unit of one letter vouches for fewer digits.
_WITH_UNIT = re.compile(
    rf"(?!\d{{5,}}[hd]$|\d{{8,}}s$)(?:\d{{1,3}}(?:[hms]|ms|µs)){{0,4}}\d{{1,12}}(?:[.,]\d{{1,9}}){{0,2}}(?:{_UNITS})"
    r"|\d{1,3}(?:\.\d)?[mxk]|\d{1,5}(?:\.\d)?[MG]|\d{3,12}B|\dxx|\d{2,4}x\d{2,4}|\d(?:st|nd|rd|th)"
)
_UNIT_AFTER = re.compile(rf" ?(?:%|‰|[秒条個件次个行页]|毫秒)|\]? ?(?:{_UNITS}|B)(?![\w=:])")
_CURRENCY_AFTER = re.compile(r" (?:EUR|USD|GBP)\b")
_TINY = re.compile(r"\d(?:\.\d\d?)?")
_MOST_DIGITS = {Role.COUNT: 7, Role.THING: 8, Role.MEASURE: 24}
_CODE_BEFORE = re.compile(r"(?i)(?:error|exception|(?:error|exit|status|sql|response|return) code)[ :=#(\[]{1,3}$")
_TIME = re.compile(r"\d{10}(?:\d{3}){0,3}(?:\.\d+)?|\d{4}-\d\d-\d\d[T ].+|\d{1,4}(?:\.\d+)?")
_SHORT = re.compile(r"\d{1,3}(?:\.\d\d?)?")
_EPOCH = re.compile(r"\d{13}|\d{10}\.\d+")
_BEFORE = re.compile(r"(?<![^\W\d])([^\W\d]\w*)( (?:to|is|was)(?: now)?(?= ))?(?:[ :=#(\[{]{1,3}|/|\. )[$€£-]?$")
_AFTER = re.compile(r"(?: [^\W\d_]++(?:\(s\))?(?![\w=]|[.:-]\w)){1,4}")
_FRACTION = re.compile(r"(?<![\w/-])(\d{1,6})(?:/| of | out of | av | von | sur )(\d{1,6})(?![\w/])")
_REASON = re.compile(
    r"""[ :,\]]{1,2}[("]?(?:OK|Created|Accepted|No Content|Moved|Found|See Other|Not |Bad |Unauthori"""
    r"|Payment Req|Authentication|Forbidden|Method Not|Request Time|Conflict|Gone|Unprocess|Too Many|Internal"
    r"|Service Un|Gateway Time|(?:b')?\d\.\d\.\d|in \d|Page Not|\[?[\d.]+ ?ms\b|error|response|status)"
)


def is_safe(text: str, start: int, end: int, role: Role, knowledge: Knowledge) -> bool:
    """The text between these places starts with a digit."""
    value = text[start:end]
    if role == Role.ID:
        return len(value) == 3 and _REASON.match(text, end) is not None
    if _WITH_UNIT.fullmatch(value) or (role == Role.TIME and _TIME.fullmatch(value)):
        return True
    number = _NUMBER.fullmatch(value)
    if number is None:
        return False
    digits = len(number[1])
    if digits <= _MOST_DIGITS.get(role, 0) or (role in (Role.STATE, Role.SYSTEM) and _SHORT.fullmatch(value)):
        return True
    if (digits < 13 and _UNIT_AFTER.match(text, end)) or (digits < 5 and _CURRENCY_AFTER.match(text, end)):
        return True
    return _is_safe_beside_its_words(text, start, end, digits, role, knowledge)


def _is_safe_beside_its_words(text: str, start: int, end: int, digits: int, role: Role, knowledge: Knowledge) -> bool:
    value, low = text[start:end], max(start - 48, 0)
    before = _BEFORE.search(text, low, start)
    word = before[1].lower() if before else ""
    if role == Role.PATH:
        return word == "page"
    if len(value) == 3 and _REASON.match(text, end):
        return True
    if text[start - 1 : start] == "[" and text[end : end + 1] == ",":
        return len(value) == 1
    if before and knowledge.roles.of_key(before[1]) in (Role.ID, Role.PRIVATE) and word != "by":
        return False
    is_short = len(value) <= 3 and not (before and before[2])
    may_be_a_subject = digits > 3 and not word.endswith("ed")
    return bool(
        (digits < 8 and word in CUES["before_a_measure"])
        or (digits < 8 and _counts_things(text, end, knowledge, may_be_a_subject=may_be_a_subject))
        or (is_short and (word in CUES["before_a_small_count"] or (digits == 3 and word in CUES["before_a_status"])))
        or (len(value) <= 5 and (word in CUES["before_a_code"] or _CODE_BEFORE.search(text, low, start)))
        or (word == "at" and _EPOCH.fullmatch(value))
        or _is_in_a_fraction(text, start, end)
        or (_TINY.fullmatch(value) and word not in CUES["before_an_id"] and text[start - 1 : start] != "#")
    )


def _is_in_a_fraction(text: str, start: int, end: int) -> bool:
    """`3 of 12` and `40/250`. `2024/48213` and `4471/19` are more likely cases."""
    fractions = _FRACTION.finditer(text, max(start - 16, 0), end + 16)
    return any(each.start() <= start < each.end() and _is_a_share(each) for each in fractions)


def _is_a_share(fraction: re.Match[str]) -> bool:
    part, whole = len(fraction[1]), len(fraction[2])
    return part == whole or (part < whole and (part < 4 or "/" not in fraction[0]))


def _counts_things(text: str, end: int, knowledge: Knowledge, *, may_be_a_subject: bool) -> bool:
    """`3 lookups`, `184 expired sessions` and `1 row(s)`."""
    after = _AFTER.match(text, end)
    for word in after[0].lower().split() if after else ():
        known = knowledge.words.of(word)
        if may_be_a_subject and word in CUES["also_verbs"]:
            return False
        if word.endswith("(s)") or word in CUES["countables"]:
            return True
        if word in CUES["no_adjectives"] or word in CUES["no_plurals"] or known.private:
            return False
        if not (known.of_programs or known.english or known.foreign):
            return False
        if known.of_programs and len(word) > 3 and word.endswith("s") and not word.endswith(("ss", "us")):
            return True
    return False
