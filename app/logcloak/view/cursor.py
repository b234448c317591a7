"""Where the next page starts. A cursor is encrypted, has a fixed length, and is valid only for its own query."""

import base64
import struct
from dataclasses import dataclass

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESSIV

from logcloak.base.errors import BadRequestError

_VERSION = b"1"
_LAYOUT = struct.Struct(">qqqQ")


@dataclass(frozen=True)
class Position:
    """The content of a cursor. It holds the window, because a relative time means another one by the next page."""

    start: int
    end: int
    # The next page begins at this time, after `skip` accepted lines that have exactly this time.
    time: int
    skip: int = 0
    # See `Reader.pin`.
    pin: bytes = b""


@dataclass(frozen=True)
class Cursors:
    key: bytes
    # Everything that decides which lines are in the answer, and their order.
    subject: str

    def write(self, position: Position) -> str:
        plain = _LAYOUT.pack(position.start, position.end, position.time, position.skip) + position.pin
        sealed = AESSIV(self.key).encrypt(plain, self._context())
        return base64.urlsafe_b64encode(sealed).decode()

    def read(self, cursor: str) -> Position:
        try:
            sealed = base64.b64decode(cursor.strip(), b"-_", validate=True)
            plain = AESSIV(self.key).decrypt(sealed, self._context())
            start, end, time, skip = _LAYOUT.unpack_from(plain)
            return Position(start, end, time, skip, plain[_LAYOUT.size :])
        except (ValueError, InvalidTag):
            raise BadRequestError(
                "The cursor does not belong to this query. Send it unchanged, with the same query and direction as "
                "the call that gave it, or leave it out to start again."
            ) from None

    def _context(self) -> list[bytes]:
        return [_VERSION, self.subject.encode(errors="replace")]
