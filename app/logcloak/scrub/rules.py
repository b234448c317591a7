"""The built-in rules and the operator's, merged and made ready to run."""

import ipaddress
import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import msgspec

from logcloak import marks
from logcloak.config.policy import TREATMENTS, KeyRule, PatternRule, Rules
from logcloak.scrub.data import table
from logcloak.scrub.decode.escapes import to_text
from logcloak.scrub.find.keys import KeyTable, heads

Reader = Callable[..., re.Match[bytes] | None]
# A key's rule, its separator, whether it is a plural, and the readers of a plain and of a simple value.
Reading = tuple["Rule | None", bytes, bool, Reader | None, Reader | None]

KEEP = "keep"  # lower case, so that no operator's kind is the same
# The word under which the inner keys of a field of each kind are judged: `createdBy.id` as `user.id`.
PARENTS = {"USER": b"user", "PERSON": b"user", "NAME": b"name", "ADDRESS": b"address", "COORD": b"coordinates"}
KEYS_REMEMBERED = 20_000
_NO_MARK = f"(?!{'|'.join(map(re.escape, marks.MARKS))})"
# A quote that a comma, a colon or a bracket follows is the end of a JSON string, not the start of a name.
_ACCOUNT = (
    rf"""{_NO_MARK}(?:"(?![\s,:}}\]])([^"\n]{{1,128}})"|[`']((?:[^`'"\n]|'(?=\w)){{1,128}})[`']"""
    r"""|<([^<>"\n]{1,128})>|\[((?:(?!: )[^\[\]"\n=]){1,128})\]"""
    r"""|((?>[\w\x80-\xff](?:(?:[\w\x80-\xff.@$+\\%-]|'(?!s\b)(?=\w)|\|(?=\w{6})(?![\w.-]{0,64}[=|])){0,127}"""
    r"""[\w\x80-\xff$])?))(?!=))"""
)
# A token or a hash can end like a key, as in `bcc`.
_ENDS_IN_HEX = re.compile(r"^(?=.*\d)[0-9a-f]{12}")
_PARTS = re.compile(r"\]?[.\[]")
_GROUP = re.compile(r"\((?!\?)")
_OPERATOR_WORD = r"""(?:"([^"\n]+)"|'([^'\n]+)'|([^\s"',;&()<>\[\]{}]+))"""


class _BuiltIn(Rules, frozen=True, kw_only=True):
    def __post_init__(self) -> None:
        """These patterns run on Python's engine, for its look-around. Each is bounded, so time stays linear."""


BUILT_IN = msgspec.convert(table("keys") | table("phrases"), _BuiltIn)


def _whole_names(names: Iterable[str]) -> KeyTable[bool]:
    return KeyTable((f"^{name.lstrip('^')}" if name[0] != "*" else name, True) for name in names)


_ALLOWED = _whole_names(BUILT_IN.allow)
_ENVELOPES = _whole_names([*BUILT_IN.allow, "{envelope}"])


def _compile(regex: str, trusted: bool) -> "re.Pattern[bytes]":
    if trusted:
        return re.compile(regex.encode())
    import re2

    compiled: Any = re2.compile(regex.encode())
    return compiled  # type: ignore[no-any-return]


class Rule:
    """What to do with a value."""

    def __init__(self, kind: str, when: str | None = None, *, guess: bool = False, trusted: bool = True) -> None:
        self.kind = kind
        self.guess = guess
        self.trusted = trusted
        self.always = None if when or guess else kind  # the kind, if every value is taken
        self.when = _compile(when, trusted) if when else None


class Pattern(Rule):
    def __init__(self, source: PatternRule, people: str, *, trusted: bool) -> None:
        super().__init__(source.kind, guess=source.guess, trusted=trusted)
        self.cue = f"(?i){source.after}".replace("{person}", f"(?:{people})")
        value = source.regex or (_ACCOUNT if trusted else _OPERATOR_WORD)
        # Whether two groups can hold a value at once. Those of an account are alternatives.
        self.has_several = len(_GROUP.findall(source.regex or "")) + (source.regex or "").count("{account}") > 1
        if trusted:
            self._source = value.replace("{account}", _ACCOUNT) + (f"(?=(?i:{source.before}))" if source.before else "")
        else:
            value = f"(?:{value})" if _compile(value, trusted).groups else f"({value})"
            after, before = (f"(?i:{_no_groups(side)})" if side else "" for side in (source.after, source.before))
            self._source = after + value + before

    @cached_property
    def regex(self) -> "re.Pattern[bytes]":
        return _compile(self._source, self.trusted)


def _no_groups(regex: str) -> str:
    """Only the groups of `regex` are values; those of `after` and `before` just group."""
    return re.sub(r"(\\.|\[\^?\]?(?:\\.|[^\]])*\])|\((?:\?P?<\w+>|(?!\?))", lambda part: part[1] or "(?:", regex)


class RuleSet:
    """All the rules that hold for one stream."""

    def __init__(self, operator: Sequence[Rules]) -> None:
        every = (BUILT_IN, *operator)
        self.people = "|".join(dict.fromkeys(word.lower() for rules in every for word in rules.people))
        self._built_in = self._table(BUILT_IN.keys, trusted=True)
        own = [rule for rules in operator for rule in rules.keys]
        kept = [KeyRule(kind=KEEP, names=rules.keep_keys) for rules in operator]
        self._own = self._table([*own, *kept], trusted=False)
        self.key_names = [name for rule in (*BUILT_IN.keys, *own, *kept) if rule.kind != "NONE" for name in rule.names]

        # The words before the last in the operator's names. An object may stand under each.
        self.parents = sorted(
            {word for rule in (*own, *kept) for name in rule.names for word in heads(name, self.people)}
        )

        self.phrases = [Pattern(rule, self.people, trusted=True) for rule in BUILT_IN.patterns]
        patterns = [rule for rules in operator for rule in rules.patterns]
        patterns += [PatternRule(kind=KEEP, regex=regex) for rules in operator for regex in rules.keep_patterns]
        self.patterns = [Pattern(rule, self.people, trusted=False) for rule in patterns]

        self.system_accounts = frozenset(value.lower() for value in BUILT_IN.keep_values)
        self.keep_values = frozenset(value.lower() for rules in operator for value in rules.keep_values)
        self.keep_kinds = frozenset(kind for rules in operator for kind in rules.keep_kinds)
        self.keep_networks = [ipaddress.ip_network(net, strict=False) for r in operator for net in r.keep_networks]
        self.strict = next((rules.strict for rules in reversed(operator) if rules.strict is not None), False)
        self._allowed = _whole_names(name for rules in operator for name in rules.allow)
        kinds = {rule.kind for rules in every for group in (rules.keys, rules.patterns) for rule in group}
        tokens = marks.token_pattern(frozenset(marks.KINDS).union(kinds).difference(TREATMENTS))
        self.replaced = re.compile("|".join([tokens.pattern, *map(re.escape, marks.MARKS)]))
        # By a key and its separator, spelled backwards as they are read.
        self.readings: dict[bytes, Reading] = {}
        # By what a container stands under, its rule, and a key in it: that key's rule.
        self.members: dict[tuple[bytes, Rule | None, bytes], Rule | None] = {}
        self._key_rules: dict[bytes, Rule | None] = {}

    def _table(self, rules: Sequence[KeyRule], *, trusted: bool) -> KeyTable[Rule]:
        compiled = [(rule.names, Rule(rule.kind, rule.when, guess=rule.guess, trusted=trusted)) for rule in rules]
        return KeyTable(((name, rule) for names, rule in compiled for name in names), self.people)

    def for_key(self, key: bytes) -> Rule | None:
        try:
            return self._key_rules[key]
        except KeyError:
            name = to_text(key).replace(marks.SECRET[:-1], "")
            rule = self._own.get(name) or (None if _ENDS_IN_HEX.search(name[-12:]) else self._built_in.get(name))
            if len(self._key_rules) >= KEYS_REMEMBERED:
                self._key_rules.clear()
            self._key_rules[key] = found = None if rule and rule.kind == "NONE" else rule
            return found

    def allows(self, key: bytes) -> bool:
        """The built-in names are the log's own: `status` is allowed in `http`, but not in `lab_result`."""
        name = to_text(key)
        parents = filter(None, _PARTS.split(name.rstrip("]"))[:-1])
        return bool(self._allowed.get(name)) or (
            bool(_ALLOWED.get(name)) and all(_ENVELOPES.get(part) or self._allowed.get(part) for part in parents)
        )
