"""A scrubber whose tokens can be read, for tests of what it finds."""

import msgspec

from logcloak.base import marks
from logcloak.config.policy import Policy
from logcloak.scrub.scrubber import Scrubber


class Reading:
    """Calling it scrubs a line and shows each token as ‹KIND value›."""

    def __init__(self, known=(), vocabularies=None, **policy):
        self.tokens = {}
        self.values = {}
        self.scrubber = Scrubber(
            msgspec.convert({"mode": "open"} | policy, Policy), self._tokenize, known, object, vocabularies
        )

    def _tokenize(self, values):
        for value in values:
            token = self.tokens.setdefault(value, f"{value[0]}_{0xABC000000000 + len(self.tokens):012x}")
            self.values[token] = value
        return [self.tokens[value] for value in values]

    def shown(self, text):
        return marks.token_pattern(self.scrubber.kinds).sub(lambda m: "‹{} {}›".format(*self.values[m[0]]), text)

    def __call__(self, line):
        return self.shown(self.scrubber.lines([line])[0])
