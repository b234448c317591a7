"""Takes out of what was found every value that the scrubber's rules would hide.

The rules were made for logs, where the word after `user` is often a user. In a format string it is nearly always the
program's own word. So a built-in rule is passed over where it takes only plain words that the program uses elsewhere.
The operator's rules and known values never are.
"""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from msgspec.structs import replace

from logcloak.base import marks
from logcloak.config.policy import Policy
from logcloak.learn.calls import words
from logcloak.learn.templates import SLOT, Template
from logcloak.scrub.find.known import Listed
from logcloak.scrub.scrubber import Scrubber

# The rules take `{}` for a placeholder. Its stand-in has the same length, so that their spans fit both.
_FILLER, _WIDE_SLOT = "{}", SLOT * 2
_FIXED = re.compile(f"[^{SLOT}]+")
_LOWER_WORD = re.compile(r"(?<![\w@/.=:-])[^\W\d_A-Z]+(?![\w@/=]|\.\w)")
_NOT_PLAIN = re.compile(r"[\d@]|\w\.\w")
_ASSIGNED = re.compile(r"""\w["']?(?:=["']?|:["']?| ?[=:] ["'])$""")
_USES_OF_AN_OWN_WORD = 2


def _hidden(values: Sequence[tuple[str, str]]) -> list[str]:
    return [marks.HIDDEN] * len(values)


class Redactor:
    def __init__(self, policy: Policy, known: Listed, identifiers: set[str], phrases: Iterable[str]) -> None:
        # A vocabulary may serve any stream, so every stream's rules apply.
        every = (policy, *policy.streams)
        people = tuple(word for rules in every for word in rules.people)
        built_in = replace(
            policy,
            mode="open",
            strict=False,
            vocabulary=(),
            streams=(),
            keys=(),
            patterns=(),
            people=people,
            keep_kinds=(),
        )
        keys = tuple(rule for rules in every for rule in rules.keys)
        patterns = tuple(rule for rules in every for rule in rules.patterns)
        self._scrubber = Scrubber(replace(built_in, keys=keys, patterns=patterns), _hidden, known)
        self._built_in = Scrubber(built_in, _hidden)
        uses = Counter(word for phrase in phrases if " " in phrase for word in set(_LOWER_WORD.findall(phrase)))
        self._prose = frozenset(word for word, count in uses.items() if count >= _USES_OF_AN_OWN_WORD)
        self._own = self._prose.union(*map(words, identifiers))
        self._identifiers = identifiers

    def _findings(self, lines: Sequence[str]) -> Iterator[list[tuple[int, int, str, bool]]]:
        """For each line: the start, end and kind of what is hidden, and whether the operator asked for that."""
        changed = [line for line, shown in zip(lines, self._scrubber.lines(lines), strict=True) if line != shown]
        found = {
            line: [(one.start, one.end, one.kind, one not in built_in.replacements) for one in ours.replacements]
            for line, ours, built_in in zip(
                changed, self._scrubber.explain(changed), self._built_in.explain(changed), strict=True
            )
        }
        return (found.get(line, []) for line in lines)

    def names(self, names: Sequence[str]) -> list[str]:
        return [
            name
            for name, findings in zip(names, self._findings(names), strict=True)
            if not findings or (not any(asked for *_, asked in findings) and self._is_own_name(name))
        ]

    def _is_own_name(self, name: str) -> bool:
        """As `brandId` is, which looks like a login made of Brandi and an initial."""
        is_compound = name in self._identifiers and len(words(name)) > 1
        return not _NOT_PLAIN.search(name) and (is_compound or name.lower() in self._prose)

    def slots(self, slots: Sequence[str]) -> set[str]:
        """These are code, so only the operator can tell that one holds a value."""
        pairs = zip(slots, self._findings(slots), strict=True)
        return {slot for slot, findings in pairs if not any(asked for *_, asked in findings)}

    def keyed(self, pairs: Sequence[tuple[str, Template]]) -> list[Template]:
        """The literals that the key above them does not make a secret or a person's."""
        lines = [json.dumps({key: one.text.replace(SLOT, _FILLER)}, ensure_ascii=False) for key, one in pairs]
        kept = []
        for (key, template), line, findings in zip(pairs, lines, self._findings(lines), strict=True):
            # What is hidden further inside the value is hidden without the key too, and becomes a slot.
            opening = line.index('": "') + len('": "')
            by_key = [(kind, asked) for start, _, kind, asked in findings if start <= opening]
            if all(not asked and self._is_label(key, template, kind) for kind, asked in by_key):
                kept.append(template)
        return kept

    def _is_label(self, key: str, template: Template, kind: str) -> bool:
        """As in `PASSWORD = "password"` and `email: "is not valid"`."""
        text, parts = template.text, words(template.text)
        if kind == "TEXT":
            return True
        if "@" in text or (re.search(r"\d", text) and text.count(".") < 2):
            return False
        if kind == "SECRET":
            return self._own.issuperset(parts) and (not parts or not set(parts).isdisjoint(words(key)))
        capitals = [word for word in text.split()[1:] if not word.islower()]
        return self._own.issuperset(words(" ".join(capitals)) if text.count(" ") > 2 else parts)

    def templates(self, templates: Sequence[Template]) -> list[Template]:
        """Each template, with a slot in place of each value."""
        lines = [template.text.replace(SLOT, _FILLER) for template in templates]
        return list(map(self._without, templates, self._findings(lines)))

    def _without(self, template: Template, findings: list[tuple[int, int, str, bool]]) -> Template:
        if not findings:
            return template
        text, slots = template.text.replace(SLOT, _WIDE_SLOT), list(template.slots)
        for start, end, kind, asked in reversed(findings):
            for part in reversed(list(_FIXED.finditer(text, start, end))):
                is_value = asked or not self._is_own(part[0], text[: part.start()], kind)
                if is_value and any(map(str.isalnum, part[0])):
                    slots.insert(text.count(_WIDE_SLOT, 0, part.start()), "")
                    text = text[: part.start()] + _WIDE_SLOT + text[part.end() :]
        return Template(text.replace(_WIDE_SLOT, SLOT), tuple(slots))

    def _is_own(self, value: str, before: str, kind: str) -> bool:
        is_assigned = kind != "TEXT" and _ASSIGNED.search(before[-6:])
        return not is_assigned and not _NOT_PLAIN.search(value) and self._own.issuperset(words(value))
