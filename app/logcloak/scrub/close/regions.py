"""A plain text, with a role for each of its letters."""

from functools import cache

from logcloak.scrub.close.roles import Role


class Regions:
    """`roles` has a byte for each letter. `kinds` has the slots that become one token, by their place."""

    def __init__(self, text: str, role: Role) -> None:
        self.text = text
        self.roles = bytearray([role]) * len(text)
        self.kinds: dict[tuple[int, int], str] = {}

    def paint(self, start: int, end: int, role: Role, *, over: tuple[Role, ...] = ()) -> None:
        """`over` names the only roles that give way. Otherwise all do but PRIVATE and SAFE."""
        self.roles[start:end] = self.roles[start:end].translate(_table(role, over))


@cache
def _table(role: Role, over: tuple[Role, ...]) -> bytes:
    yielding = bytes(over or range(Role.PRIVATE))
    return bytes.maketrans(yielding, bytes([role]) * len(yielding))
