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
        self.words = Words(learned, rules.keep_values)
        self.messages = Messages(learned, self.roles)
        # What an earlier scrubbing left. Twelve digits after `USER_ID_` are more likely somebody's number.
        self.replaced = re.compile(
            rf"(?<![A-Z])(?!(?<=\w)[A-Z\d]+_\d{{12}})(?:{rules.replaced.pattern})(?![0-9a-f]{{2}})"
        )
