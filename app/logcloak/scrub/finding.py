"""A finding: a span of bytes that a rule matched, with its kind and certainty."""

import msgspec

# A kind and a canonical value to make a token of, or the bytes to write.
Identity = tuple[str, str] | bytes

WITHHELD = "WITHHELD"
# All of a value under a certain key that no other finding covers. Lower case, so that no operator's kind is the same.
REST = "rest"


# There is one for every hit, and none can be part of a cycle, so the collector need not track them.
class Finding(msgspec.Struct, gc=False):
    start: int
    end: int
    kind: str
    rule: str  # a stable id such as `key.password`, which never holds text from the log
    certain: bool  # or else likely, and an exception may drop it
    value: bytes = b""  # where the bytes do not spell it, as in a reverse-DNS name
    quote: bytes = b""  # goes around the replacement of a number in JSON
    identity: Identity = b""  # set by resolve; it stays empty for what is kept readable
