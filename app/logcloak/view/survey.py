"""Counts what the scrubber hides in a sample, and points at fields that it leaves but that look personal.

It reads only scrubbed text, and keeps field names and counts, never a value.
"""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import msgspec

from logcloak.base import marks
from logcloak.config.policy import Policy
from logcloak.scrub.decode.escapes import to_bytes
from logcloak.scrub.rewrite import Tokenize
from logcloak.scrub.scrubber import Scrubber, finder_for
from logcloak.scrub.words import has_everyday_word, is_everyday

FREE_TEXT = "(text)"
_OTHER_FIELD = "(other)"
_MOST_FIELDS = 5000
_DEEPEST = 16
_NO_DIGITS = "0" * marks.TOKEN_DIGITS
_FIELD = re.compile(
    r"""(?<![\w.-])([A-Za-z_][\w.-]{0,63})(?:=|["']\s?(?::|=>)\s?)(?:"([^"]*)"|'([^']*)'|([^\s,;&}"]*))"""
)
# Keys that are safe to print. Others may be personal values, as in a map keyed by email.
_PRINTABLE_KEY = re.compile(
    r"(?![^\d]*\d{3})[A-Za-z_@$][\w$-]{0,39}(?:\.[\w$-]{1,39})*"
    r"|(?i:(?:custom_?)?field|cf|attr(?:ibute)?|col(?:umn)?|prop(?:erty)?|question)[_-]?\d{1,8}",
    re.ASCII,
)
_MAP = re.compile(r"(?i)(?:[^s]s|by_?[a-z]+)$")
_OWN_WORDS = re.compile(
    r"(?i)(?:^|[._])(?:msg|message|log|err|error|exception|stack\w*|reason|event|query|sql|\w*agent|city|region|country|continent|state|org\w*)(?:[._]name)?$"
)
_NAME = re.compile(r"[^\W\d_a-z][^\W\d_A-Z]+(?:[ '-]+[^\W\d_a-z][^\W\d_]+){1,2}")


class Sign(NamedTuple):
    kind: str
    reason: str
    key: str = ""
    value: str = ""


_SIGNS = (
    Sign("PHONE", "its values look like phone numbers", value=r"^(?:\+|0|\()(?:[ ()-]{0,2}\d){8,14}$"),
    Sign("ADDRESS", "its values look like street addresses", value=r"^\d{1,5}\w? (?:[A-Z]\w+ ){1,3}[A-Z]\w+\b"),
    Sign("TEXT", "its values read like sentences", value=r"(?i)^(?=.*\b(?:i|my|me|we|you|please|thanks)\b)(?:\S+ ){3}"),
    Sign("HIDDEN", "its name suggests a personal detail", key=r"gender|ethnic|religio|salary|diagnos|birth|\bage$"),
    Sign("PLATE", "its name suggests a vehicle", key=r"\bplate\b|\bvin$"),
    Sign(
        "SECRET",
        "its name suggests a secret",
        key=r"(?:secret|passw\w+|credentials?)$|\bkey$|token$",
        value=r"^\S{16,}$",
    ),
    Sign(
        "USER",
        "its name suggests a person",
        key=r"\b(?:by|handle|alias|badge|loyalty|driver|pilot|doctor|teacher|friend|staff|manager|operator"
        r"|courier|voter|donor|customer|member|user|patient|employee)(?: (?:id|no|number|code|ref|name|tag))?$",
    ),
)


class Suspect(NamedTuple):
    field: str
    kind: str
    reason: str
    seen: int


class Survey:
    def __init__(self, policy: Policy, scrubber_with: Callable[[Tokenize], Scrubber]) -> None:
        self._scrubber = scrubber_with(lambda values: [f"{kind}_{_NO_DIGITS}" for kind, _ in values])
        self._rules = finder_for([policy]).rules
        kinds = "|".join(sorted(self._scrubber.kinds, key=len, reverse=True))
        self._replaced = re.compile(rf"({kinds})_{_NO_DIGITS}|({'|'.join(map(re.escape, marks.MARKS))})")
        self.entries = 0
        self.hidden: Counter[tuple[str, str]] = Counter()
        self._shown: Counter[str] = Counter()
        self._signs: defaultdict[str, Counter[tuple[str, str]]] = defaultdict(Counter)

    def add(
        self, labels: Sequence[Mapping[str, str]], lines: Sequence[str], metadata: Sequence[Mapping[str, str]]
    ) -> None:
        self.entries += len(lines)
        scrubbed = zip(self._scrubber.label_sets(labels), *self._scrubber.entries(labels, lines, metadata), strict=True)
        for stream, line, fields in scrubbed:
            for field, value in (*_flattened(stream, ""), *_flattened(fields, ""), *_fields_of(line)):
                self._count(field if field in self._shown or len(self._shown) < _MOST_FIELDS else _OTHER_FIELD, value)

    def _count(self, field: str, value: str) -> None:
        kinds = [kind or mark for kind, mark in self._replaced.findall(value)]
        rule = self._rules.for_key(to_bytes(field))
        if rule and rule.kind == "COORD" and re.search(r"\d\.\d\d(?!\d)", value):
            kinds.append("COORD")
        self.hidden.update((field, kind) for kind in kinds)
        self._shown[field] += bool(value) and not kinds
        # A field with a rule that always applies shows only what is harmless, or what the policy keeps.
        if value and not kinds and not field.startswith("(") and not (rule and rule.when is None and not rule.guess):
            self._signs[field].update(_signs_of(field, value[:256]))

    def suspects(self) -> list[Suspect]:
        found = []
        for field, signs in sorted(self._signs.items()):
            for (kind, reason), count in signs.most_common(1):
                if count * 3 >= self._shown[field]:
                    found.append(Suspect(field, kind, reason, self._shown[field]))
        return found


def _signs_of(field: str, value: str) -> list[tuple[str, str]]:
    if _OWN_WORDS.search(field) or value in ("true", "false", "null", "-") or is_everyday(to_bytes(value)):
        return []
    if _NAME.fullmatch(value) and not has_everyday_word(to_bytes(value)):
        return [("NAME", "its values look like people's names")]
    words = " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", field)).lower()
    return [(sign.kind, sign.reason) for sign in _SIGNS if re.search(sign.key, words) and re.search(sign.value, value)][
        :1
    ]


def _fields_of(line: str) -> Iterator[tuple[str, str]]:
    brace = line.find("{")
    try:
        document = msgspec.json.decode(to_bytes(line[brace:])) if brace >= 0 else None
    except (ValueError, RecursionError):
        document = None
    if document is not None:
        yield from _flattened(document, "")
        line = line[:brace]
    for field in _FIELD.finditer(line):
        yield _printable(field[1]), field[field.lastindex or 0]
    yield FREE_TEXT, _FIELD.sub("", line) + " ".join(field[1] for field in _FIELD.finditer(line))


def _flattened(value: Any, path: str, depth: int = 0) -> Iterator[tuple[str, str]]:
    if isinstance(value, Mapping) and depth < _DEEPEST:
        for key, inner in value.items():
            is_map = isinstance(inner, Mapping) and _MAP.search(path) and not is_everyday(to_bytes(key))
            name = "*" if is_map else _printable(key)
            if name == "*":
                yield f"{path}.*".lstrip("."), "".join(found[0] for found in marks.TOKEN.finditer(key))
            yield from _flattened(inner, f"{path}.{name}".lstrip("."), depth + 1)
    elif isinstance(value, list) and depth < _DEEPEST:
        for inner in value:
            yield from _flattened(inner, path, depth + 1)
    else:
        yield path, value if isinstance(value, str) else msgspec.json.encode(value).decode()


def _printable(key: str) -> str:
    key = key.replace("[]", "").replace("[", ".").replace("]", "")
    return key if _PRINTABLE_KEY.fullmatch(key) else "*"


def config_lines(suspects: Iterable[Suspect]) -> str:
    """TOML that would hide these fields."""
    names: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for suspect in suspects:
        if (name := suspect.field.rpartition(".")[2]) != "*":
            # `id` alone would hide every id.
            generic = name.lower() in ("id", "name", "no", "number", "code", "key") and "*" not in suspect.field
            names[suspect.kind][".".join(suspect.field.split(".")[-2:]) if generic else name] = None
    return "\n".join(
        f'[[policy.keys]]\nkind = "{kind}"\nnames = {json.dumps(list(keys))}\n' for kind, keys in sorted(names.items())
    )
