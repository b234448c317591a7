"""Tells a count, a size, a duration, a status or a time from a number that may be somebody's."""

import re

from logcloak.scrub.close.knowledge import Knowledge
from logcloak.scrub.close.roles import Role
from logcloak.scrub.close.words import Word

_NUMBER = r"\d++(?:[.,]\d++)*+(?:[eE]-?\d{1,3})?"
_UNITS = (
    "[nuµμm]s|msecs?|millis|s|secs?|min|mins|h|hrs?|d|[kKMGT]i?[Bb]|[kKMG]|bytes?|bits?|px|rps|qps|x|kWh?|"
    "(?:milli|micro|nano)?seconds?|minutes?|hours?|days?|weeks?"
)
NUMBER = re.compile(rf"{_NUMBER}(?:-\d{{1,4}})?")
_WITH_UNIT = re.compile(
    rf"(?:\d{{1,3}}[hm]){{0,2}}\d{{1,12}}(?:[.,]\d{{1,9}})?(?:{_UNITS}|m)|\d{{3,12}}B|\dxx|\d{{2,4}}x\d{{2,4}}|\d(?:st|nd|rd|th)|PT[\d.HMS]{{2,16}}"
)
_UNIT_AFTER = re.compile(rf" ?(?:%|‰|[秒条個件次个行页])| (?:{_UNITS}|B|EUR|USD|GBP)(?![\w=:])")
_TIME = re.compile(r"\d{10}(?:\d{3}){0,3}(?:\.\d+)?|\d{4}-\d\d-\d\d(?:T\d\d)?|\d{1,6}(?:\.\d+)?Z?")
_EPOCH = re.compile(r"\d{10}(?:\d{3})?(?:\.\d+)?")
_BEFORE = re.compile(r"(?:([^\W\d]\w*)[ _])?([^\W\d]\w*)(?:[ :=#(\[]{1,3}|/|\. )[$€£-]?$")
_AFTER = re.compile(r" ([A-Za-z]+)(\(s\))?(?![\w=.:-]\w|=)(?: ([A-Za-z]+)(\(s\))?(?![\w=]))?")
_FRACTION = re.compile(r"(?<![\w/])\d{1,6}(?:/| of | out of )\d{1,6}(?![\w/])")
_REASON = re.compile(
    r"[ :]{1,2}\(?(?:OK|Created|Accepted|No Content|Moved|Found|See Other|Not |Bad |Unauthori|Payment Req|Forbidden|Method Not|Request Time|Conflict"
    r"|Gone|Unprocess|Too Many|Internal|Service Un|Gateway Time|[245]\.\d\.\d|\d\.\d{1,2}\.\d|in \d|error|response|status)"
)
_BEFORE_STATUS = frozenset(
    "returned responded response received sent completed with got code said error status".split()
)
_BEFORE_CODE = frozenset("column error errno code violation failure exception sqlstate err".split())
_BEFORE_AN_ID = frozenset("for to by from as für pour para".split())
_NO_PLURALS = frozenset(
    "is has was does its as this status exists needs requires contains matches belongs returns fails seems already"
    " lacks exceeds remains requests wants owns access address success unless less".split()
)


def is_safe(text: str, start: int, end: int, role: Role, knowledge: Knowledge) -> bool:
    """The text between these places starts with a digit."""
    value = text[start:end]
    if role == Role.ID:
        return False
    if _WITH_UNIT.fullmatch(value) or (role == Role.TIME and _TIME.fullmatch(value)):
        return True
    if not NUMBER.fullmatch(value):
        return False
    digits = len(re.split(r"\D", value, maxsplit=1)[0])
    if role == Role.MEASURE or (role in (Role.STATE, Role.CAUSE) and digits < 4 and len(text) == len(value)):
        return True
    if role == Role.STATE and digits < 4:
        return True
    before = _BEFORE.search(text, max(start - 48, 0), start)
    word = before[2].lower() if before else ""
    named = knowledge.roles.of_key(f"{before[1] or ''} {before[2]}") if before else Role.VALUE
    if digits < 13 and _UNIT_AFTER.match(text, end):
        return True
    if role == Role.PATH:
        return named == Role.TECHNICAL or word in ("page", "v")
    if (
        named in (Role.MEASURE, Role.TECHNICAL)
        and (digits < 8 or named == Role.TECHNICAL)
        and word not in ("total", "failed", "processed", "skipped", "imported", "got", "expected")
    ):
        return True
    if word == "at" and _EPOCH.fullmatch(value) and digits > 10:
        return True
    if (word in _BEFORE_STATUS or _REASON.match(text, end)) and len(value) == 3 and named != Role.ID:
        return True
    if word in _BEFORE_CODE and len(value) <= 5:
        return True
    if digits < 8 and _counts_things(text, end, knowledge) and (named < Role.ID or word == "by"):
        return True
    if any(each.start() <= start < each.end() for each in _FRACTION.finditer(text, max(start - 16, 0), end + 16)):
        return named < Role.ID
    return len(value) == 1 and named < Role.ID and word not in _BEFORE_AN_ID and text[start - 1 : start] != "#"


def _counts_things(text: str, end: int, knowledge: Knowledge) -> bool:
    """`3 lookups`, `184 expired sessions` and `1 row(s)`."""
    after = _AFTER.match(text, end)
    if after is None:
        return False
    first, second = after[1].lower(), (after[3] or "").lower()
    if after[2] or _is_plural(first, knowledge):
        return True
    is_adjective = knowledge.words.of(first) & Word.PROGRAM and first not in _NO_PLURALS and len(first) > 2
    return bool(
        is_adjective
        and first not in ("for", "from", "with", "and", "not")
        and (after[4] or _is_plural(second, knowledge))
    )


def _is_plural(word: str, knowledge: Knowledge) -> bool:
    is_plural = (word.endswith("s") and not word.endswith(("ss", "us")) and word not in _NO_PLURALS) or word in (
        "people",
        "children",
        "more",
        "total",
    )
    return is_plural and knowledge.words.of(word) & ~Word.NAME == Word.PROGRAM
