"""Finds what is not known to be safe in a batch of texts, and remembers the verdict for each shape."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, compress, count

from logcloak.scrub.close.knowledge import Knowledge, Unsafe
from logcloak.scrub.close.roles import Role
from logcloak.scrub.close.shapes import Masked
from logcloak.scrub.close.structure import Reader, Verdicts, remember
from logcloak.scrub.layer import SEPARATOR
from logcloak.scrub.rules import RuleSet
from logcloak.scrub.vocabulary import Vocabulary


class Closer:
    def __init__(self, rules: RuleSet, learned: Sequence[Vocabulary]) -> None:
        self._knowledge = Knowledge(rules, learned)
        self._reader = Reader(self._knowledge)
        self._lines: dict[bytes, Verdicts] = {}

    def unsafe(self, data: bytes, settled: Iterable[tuple[int, int, str]], keys: Mapping[int, bytes]) -> list[Unsafe]:
        """`data` is a batch of raw texts, and `keys` names those that are the value of a label or of metadata.

        `settled` has the start, end and kind of all that the rules replace or keep, by start, the outer one first.
        """
        masked = Masked(data, settled)
        shapes = masked.shape.split(SEPARATOR)[1:-1]
        verdicts = list(map(self._lines.get, shapes))
        for index, key in keys.items():
            verdicts[index - 1] = self._judge(shapes[index - 1], Role.KEY)
            verdicts[index] = self._judge(shapes[index], self._knowledge.roles.of_key(key.decode(errors="replace")))
        if None in verdicts:
            for index, shape in enumerate(shapes):
                if verdicts[index] is None:
                    verdicts[index] = self._line(shape)
        lengths = list(accumulate(map(len, shapes), initial=0))
        found = []
        for index in compress(count(), verdicts):
            offset = lengths[index] + (index + 1) * len(SEPARATOR)
            for start, end, kind, rule, quote in verdicts[index] or ():
                found.append(Unsafe(masked.raw(offset + start), masked.raw(offset + end), kind, rule, quote))
        return found

    def _line(self, shape: bytes) -> Verdicts:
        verdicts = self._lines.get(shape)
        if verdicts is None:
            verdicts = self._judge(shape, Role.MESSAGE)
            remember(self._lines, shape, len(shape), verdicts)
        return verdicts

    def _judge(self, shape: bytes, role: Role) -> Verdicts:
        text = shape.decode("utf-8", "surrogateescape")
        verdicts = self._reader.unsafe(text, role)
        if len(text) == len(shape) or not verdicts:
            return verdicts
        offsets = list(accumulate((len(letter.encode("utf-8", "surrogateescape")) for letter in text), initial=0))
        return tuple(found._replace(start=offsets[found.start], end=offsets[found.end]) for found in verdicts)
