"""All that the close step goes by for one stream, and the form of its answers."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from logcloak.scrub.close.messages import Messages
from logcloak.scrub.close.roles import Roles
from logcloak.scrub.close.words import Words
from logcloak.scrub.rules import RuleSet
from logcloak.scrub.vocabulary import Vocabulary


class Unsafe(NamedTuple):
    start: int
    end: int
    kind: str
    rule: str
    quote: bytes = b""  # goes around the replacement of a number in JSON

    def moved(self, offset: int) -> "Unsafe":
        return Unsafe(self.start + offset, self.end + offset, self.kind, self.rule, self.quote)


class Knowledge:
    def __init__(self, rules: RuleSet, learned: Sequence[Vocabulary]) -> None:
        self.roles = Roles(rules)
        # A shape has lost its digits, so a value with some would stand for many. The resolve step keeps those.
        kept = sorted(value for value in rules.keep_values if not any(map(str.isdigit, value)))
        self.words = Words(learned, [value for value in kept if " " not in value])
        several = "|".join(re.escape(value) for value in kept if " " in value)
        self.approved = re.compile(rf"(?i)\b(?:{several})\b") if several else None
        self.messages = Messages(learned, self.roles)
        # What an earlier scrubbing left. Twelve digits after `USER_ID_` are more likely somebody's number.
        self.replaced = re.compile(
            rf"(?<![A-Z])(?!(?<=\w)[A-Z\d]+_\d{{12}})(?:{rules.replaced.pattern})(?![0-9a-f]{{2}})"
        )
