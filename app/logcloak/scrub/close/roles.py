"""What a key, a variable or a place in the line says about the text that stands there."""

import re
from enum import IntEnum
from functools import lru_cache

from logcloak.scrub.data import table
from logcloak.scrub.find.keys import KeyTable, words_of
from logcloak.scrub.rules import RuleSet


class Role(IntEnum):
    """Each comment says what is shown in that role, beside the words of programs and the forms that are safe."""

    MESSAGE = 1  # the log's own sentence: any word of the dictionary, outside prose
    CAUSE = 2  # an error's text, or what follows a colon: a sentence, if programs talk so
    VALUE = 3  # under an unknown key, in quotes or in a slot: nothing more
    KEY = 4  # the name of a field, a table or a column: dictionary words and abbreviations
    PATH = 5  # dictionary words in lower case
    STATE = 6  # dictionary words, and short codes
    MEASURE = 7  # numbers
    TIME = 8  # dates and epochs
    TECHNICAL = 9  # one word of any spelling
    ID = 10  # not even a digit
    PRIVATE = 11  # nothing at all
    SAFE = 12  # everything


_COUNTING = re.compile(r"(?:^|[._])(?:num|n|nb|no_of|number_of|max|min|total|count|antall|len|size|sum)(?:_|\(|[A-Z])")
_CALL = re.compile(r"(?<![A-Za-z])(?:get|to)_?(?=[A-Z_a-z]{2})(?:(?<=_)|(?=[A-Z]))|\([^()]*\)|[?!]")
_CONVERSION = re.compile(r"(?i)\.(?:s|string|str|json|value|inspect|trim|strip|lower|upper|join|format|iso\w*)$")
_CLASS_OF = re.compile(r"(?i)class(?:__)?\.(?:__)?(?:simple)?name(?:__)?$|type\.name$|^type\(|^get_class\(")


class Roles:
    def __init__(self, rules: RuleSet) -> None:
        self._rules = rules
        names = ((name, Role[role]) for role, names in table("closed/roles").items() for name in names)
        self._table = KeyTable(names, rules.people)
        self.of_key = lru_cache(maxsize=20_000)(self._of_key)

    def _of_key(self, key: str) -> Role:
        if self._rules._allowed.get(key):
            return Role.SAFE
        role = self._table.get(key) or Role.VALUE
        is_plural = role == Role.ID and key.endswith("s") and words_of(key)[-1].lower() not in ("ids", "uuids")
        if role in (Role.VALUE, Role.ID, Role.STATE, Role.CAUSE) and _COUNTING.search(key) and key.endswith(("s", ")")):
            return Role.MEASURE
        return Role.VALUE if is_plural else role

    def of_variable(self, expression: str) -> tuple[Role, str | None]:
        """The role of a slot, and the kind of token that all of it becomes if a rule is sure of one."""
        for name in reversed(expression.split(" as ")):
            if re.match(r"(?:len|count|length|sizeof|Enum\.count|map_size)\(", name):
                return Role.MEASURE, None
            key = _CONVERSION.sub("", _CALL.sub("", name.replace("->", ".").replace("::", ".")))
            if _CLASS_OF.search(key) or _CLASS_OF.search(name):
                return Role.TECHNICAL, None
            role = self.of_key(key)
            rule = self._rules.for_key(key.encode(errors="replace")) if role >= Role.ID or role == Role.VALUE else None
            if rule and rule.always in ("USER", "NAME", "ADDRESS") and role != Role.SAFE:
                return (Role.ID if rule.always == "USER" else Role.PRIVATE), rule.always
            if rule and rule.always in ("TEXT", "HIDDEN") and role != Role.SAFE:
                return Role.PRIVATE, None
            if role != Role.VALUE:
                return role, None
        return Role.VALUE, None
