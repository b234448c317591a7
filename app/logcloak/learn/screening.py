"""Takes out of what was found every value that the scrubber's rules would hide.

The rules were made for logs, where the word after `user` is often a user. In a format string it is nearly always the
program's own word. So a finding is passed over if only its place made it one, and the program uses its words elsewhere.
"""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from difflib import SequenceMatcher
from itertools import accumulate

from msgspec.structs import replace

from logcloak import marks
from logcloak.config.policy import Policy
from logcloak.learn.calls import words
from logcloak.learn.templates import SLOT, Template
from logcloak.scrub.scrubber import Scrubber

_FILLER = "{}"
_HIDDEN = "\ufdd4"
_PIECE = re.compile(rf"{_HIDDEN}|\{{\}}|[^\W_]+|.", re.DOTALL)
_MARK = re.compile("|".join(map(re.escape, marks.MARKS)))
_LOWER_WORD = re.compile(r"\b[^\W\d_A-Z]+\b")
_ASSIGNED = re.compile(r"""\w(?:["']? ?= ?["']?|["']?:["']|["']: ["']|:)$""")
_USES_OF_AN_OWN_WORD = 3


def own_words(identifiers: Iterable[str], phrases: Iterable[str]) -> frozenset[str]:
    """The words in the program's identifiers, and those that several of its phrases have in lower case."""
    uses = Counter(word for phrase in phrases if " " in phrase for word in set(_LOWER_WORD.findall(phrase)))
    common = (word for word, count in uses.items() if count >= _USES_OF_AN_OWN_WORD and word.islower())
    return frozenset(common).union(*map(words, identifiers))


class Screen:
    def __init__(self, policy: Policy, known: Iterable[tuple[str, str]], own: frozenset[str]) -> None:
        # A vocabulary may serve any stream, so every stream's rules apply.
        every = (policy, *policy.streams)
        merged = replace(
            policy,
            mode="open",
            strict=False,
            vocabulary=(),
            streams=(),
            keys=tuple(rule for rules in every for rule in rules.keys),
            patterns=tuple(rule for rules in every for rule in rules.patterns),
            people=tuple(word for rules in every for word in rules.people),
            keep_kinds=(),
        )
        self._scrubber = Scrubber(merged, lambda values: [_HIDDEN] * len(values), known)
        self._built_in = Scrubber(Policy(mode="open"), lambda values: [_HIDDEN] * len(values))
        self._own = own

    def names(self, names: Sequence[str]) -> list[str]:
        return [name for name, shown in zip(names, self._scrubber.lines(names), strict=True) if name == shown]

    def keyed(self, pairs: Sequence[tuple[str, Template]]) -> list[Template]:
        """The literals that the key above them does not make a secret or a person's."""
        lines = [json.dumps({key: template.text.replace(SLOT, _FILLER)}, ensure_ascii=False) for key, template in pairs]
        scrubbed = self._scrubber.lines(lines)
        return [
            template
            for (key, template), line, shown in zip(pairs, lines, scrubbed, strict=True)
            if line == shown or self._is_label(key, template, shown)
        ]

    def _is_label(self, key: str, template: Template, shown: str) -> bool:
        """As in `PASSWORD = "password"` and `email: "is not valid"`."""
        parts = words(template.text)
        if template.slots or (marks.PROSE in shown and self._own.issuperset(parts)):
            return True
        is_phrase = len(template.text.split()) > 2 and not template.text.istitle() and marks.SECRET not in shown
        repeats_key = not set(parts).isdisjoint(words(key)) and not any(map(str.isdigit, template.text))
        return self._own.issuperset(parts) and (is_phrase or repeats_key)

    def templates(self, templates: Sequence[Template]) -> list[Template]:
        """Each template, with a slot in place of each value."""
        lines = [template.text.replace(SLOT, _FILLER) for template in templates]
        scrubbed = self._scrubber.lines(lines)
        changed = [place for place, line in enumerate(lines) if line != scrubbed[place]]
        spans = {place: list(_spans(templates[place].text, scrubbed[place])) for place in changed}
        values = sorted({templates[place].text[start:end] for place in changed for start, end in spans[place]})
        harmless = set(self.names(values))
        screened = list(templates)
        for place, built_in in zip(changed, self._built_in.lines([lines[place] for place in changed]), strict=True):
            text = templates[place].text
            guessed = spans[place] if built_in == scrubbed[place] else list(_spans(text, built_in))
            hidden = [
                (start, end)
                for start, end in spans[place]
                if not ((start, end) in guessed and text[start:end] in harmless and self._is_own(text, start, end))
            ]
            screened[place] = _with_slots(templates[place], hidden)
        return screened

    def _is_own(self, text: str, start: int, end: int) -> bool:
        value = text[start:end]
        is_assigned = _ASSIGNED.search(text[max(0, start - 6) : start]) and " " not in value
        return not is_assigned and not re.search(r"\d", value) and self._own.issuperset(words(value))


def _spans(text: str, scrubbed: str) -> Iterator[tuple[int, int]]:
    """Where the fixed text was replaced."""
    before = _PIECE.findall(text)
    after = _PIECE.findall(_MARK.sub(_HIDDEN, scrubbed))
    offsets = [0, *accumulate(map(len, before))]
    matcher = SequenceMatcher(None, [_FILLER if piece == SLOT else piece for piece in before], after, autojunk=False)
    for change, first, last, _, _ in matcher.get_opcodes():
        if change != "equal":
            for part in re.compile(f"[^{SLOT}]+").finditer(text, offsets[first], offsets[last]):
                if any(map(str.isalnum, part[0])):
                    yield part.span()


def _with_slots(template: Template, spans: Sequence[tuple[int, int]]) -> Template:
    text, slots = template.text, list(template.slots)
    for start, end in reversed(spans):
        slots.insert(text.count(SLOT, 0, start), "")
        text = text[:start] + SLOT + text[end:]
    return Template(text, tuple(slots))
