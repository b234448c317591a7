"""Turns a token in a query into a condition on raw text. What it returns goes to Loki, and nowhere else."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

from logcloak.base import marks
from logcloak.scrub.resolve.spellings import Spellings, spellings

Reveal = Callable[[Sequence[str]], Mapping[str, tuple[str, str]]]

_SPECIAL = re.compile(r"[\\.+*?()|\[\]{}^$]")


@dataclass(frozen=True)
class Lookup:
    kinds: frozenset[str]
    reveal: Reveal

    def spellings(self, literal: str) -> Spellings | None:
        """What raw text must hold for its view to hold `literal`, going by a token in it. None if there is none."""
        for match in marks.token_pattern(self.kinds).finditer(literal):
            if (found := self._spellings(match[0], match[1])) is not None:
                return found
        return None

    def _spellings(self, token: str, kind: str) -> Spellings | None:
        digits = token.removeprefix(kind)
        # One kind can end with another: `IP_…` matches inside `VIP_…`, and `VIP_…` matches a raw V before `IP_…`.
        candidates = [other + digits for other in sorted(self.kinds) if other.endswith(kind) or kind.endswith(other)]
        # The scrubber leaves alone a token that someone pasted into a log.
        return any_of([*(spellings(*value) for value in self.reveal(candidates).values()), Spellings((token,))])


def any_of(choices: Iterable[Spellings | None]) -> Spellings | None:
    known = []
    for choice in choices:
        if choice is None:
            return None
        known.append(choice)
    return Spellings(*(tuple(dict.fromkeys(chain(*parts))) for parts in zip(*known, strict=True)))


def as_regex(found: Spellings) -> str:
    """An alternation. The groups stop Go from merging the branches, so Loki searches for each as plain text."""
    texts = [*map(quote, found.literals), *(f"(?i:{quote(text)})" for text in found.folded), *found.regexes]
    return "|".join(f"({text})" for text in texts)


def quote(literal: str) -> str:
    """An RE2 pattern for exactly this text."""
    return _SPECIAL.sub(r"\\\g<0>", literal)
