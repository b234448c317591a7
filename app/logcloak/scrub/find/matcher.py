"""One Hyperscan pass over a whole batch, which tells the detectors where to look.

A cue is a short pattern that a detector registers. A hit is a place where a cue ends, and the detector is called there.
"""

import hashlib
import string
import sys
import threading
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from itertools import accumulate
from typing import Protocol

import hyperscan

from logcloak.scrub.finding import Finding

# The binding takes the GIL again for each hit. Beside a busy thread, each would wait a whole switch interval, 5 ms. So
# scans shorten the interval, and run one at a time, which also lets them share their scratch space.
_SCAN_LOCK = threading.Lock()
_SHORT_INTERVAL = 1e-6


# Cues can run on the text with its bytes translated. There a cue can be a literal, which Hyperscan finds several times
# faster than a class. In the outline, each digit is 0, each capital A and each small letter a.
AS_IT_IS = None
OUTLINE = bytes.maketrans(
    (string.digits + string.ascii_uppercase + string.ascii_lowercase).encode(), b"0" * 10 + b"A" * 26 + b"a" * 26
)
# In a folded text all letters are small, and all other ASCII is a space. There a whole word is a literal.
FOLDED = bytes(byte if byte > 127 or chr(byte).isalpha() else ord(" ") for byte in range(256)).lower()


class Shelf(Protocol):
    """A cache of compiled cues, by name, that lasts between runs."""

    def __getitem__(self, name: str) -> bytes: ...
    def __setitem__(self, name: str, compiled: bytes) -> None: ...


shelf: Shelf | None = None


@lru_cache(maxsize=128)
def compiled(cues: tuple[bytes, ...], first: int = 0, *, literal: bool = False) -> hyperscan.Database:
    """Cues are numbered from `first`. Only a pattern numbered 0 reports where its match starts."""
    name = hashlib.sha256(b"\0".join([b"%d %d" % (first, literal), *cues])).hexdigest()
    if shelf is not None:
        # Hyperscan refuses a saved database that is damaged, or was made for another version or processor.
        with suppress(KeyError, hyperscan.error):
            database = hyperscan.loadb(shelf[name], hyperscan.HS_MODE_BLOCK)
            database.scratch = hyperscan.Scratch(database)
            return database
    numbers = list(range(first, first + len(cues)))
    flags = [0 if number or literal else hyperscan.HS_FLAG_SOM_LEFTMOST for number in numbers]
    database = hyperscan.Database()
    database.compile(expressions=list(cues), ids=numbers, flags=flags, literal=literal)
    if shelf is not None:
        shelf[name] = hyperscan.dumpb(database)
    return database


@contextmanager
def scanning() -> Iterator[None]:
    with _SCAN_LOCK:
        interval = sys.getswitchinterval()
        sys.setswitchinterval(_SHORT_INTERVAL)
        try:
            yield
        finally:
            # The interpreter keeps whole microseconds, and rounds down.
            sys.setswitchinterval(interval + 1e-7)


def holds_any(data: bytes, literals: tuple[bytes, ...]) -> bool:
    """Many times faster than `in` for each."""
    database = compiled(literals, literal=True)
    with scanning():
        try:
            database.scan(data, lambda *hit: True)
        except hyperscan.ScanTerminated:
            return True
    return False


class Matcher:
    def __init__(self, groups: Sequence[tuple[bytes | None, Collection[str]]]) -> None:
        """Each group is a byte translation and its cues. Cues are numbered across all groups.

        Dissimilar cues compile and run faster in separate groups, even on the same translation.
        """
        firsts = accumulate((len(cues) for _, cues in groups), initial=0)
        self._scans = [
            (table, compiled(tuple(map(str.encode, cues)), first))
            for (table, cues), first in zip(groups, firsts, strict=False)
        ]

    def hits(self, data: bytes) -> tuple[list[Finding], list[tuple[int, int]]]:
        """The IP addresses, which cue 0 finds between two delimiters, and the end and number of every other hit."""
        matches: list[Finding] = []
        hits: list[tuple[int, int]] = []

        def on_hit(cue: int, start: int, end: int, flags: int, context: object) -> None:
            if cue:
                hits.append((end, cue))
            else:
                matches.append(Finding(start + 1, end - 1, "IP", "shape.ip", False))

        translated = {table: data.translate(table) for table in {table for table, _ in self._scans if table}}
        with scanning():
            for table, database in self._scans:
                database.scan(translated[table] if table else data, on_hit)
        return matches, hits
