"""Follows a token together with its twins: the tokens that the same text has as another kind."""

from collections.abc import Callable
from dataclasses import dataclass

from logcloak.scrub.resolve.canonical import GROUPED_KINDS
from logcloak.scrub.resolve.spellings import ESCAPED_GAPS, Spellings, spellings
from logcloak.tokens.keyring import Value
from logcloak.tokens.store import TokenStore
from logcloak.view.lookup import Lookup, any_of


@dataclass(frozen=True)
class Following:
    token: str
    # The twins' tokens as of now. A twin gets its token when a line with it is first scrubbed, so ask after each batch.
    twins: Callable[[], list[str]] = list
    # The raw values that a twin could stand for, including those that have no token yet.
    values: tuple[Value, ...] = ()
    grouped: bool = False

    def __repr__(self) -> str:
        return f"<Following {self.token}>"

    def tokens(self) -> list[str]:
        return [self.token, *self.twins()]

    def spellings(self, lookup: Lookup) -> Spellings | None:
        """What a raw entry must hold for its view to hold the token or a twin."""
        more = Spellings((*self.twins(), *(ESCAPED_GAPS if self.grouped else ())))
        return any_of([lookup.spellings(self.token), *(spellings(*value) for value in self.values), more])


def with_twins(token: str, store: TokenStore) -> Following:
    """Looks up the token's twins, and creates no token. A caller may learn of a twin only from a line that holds it."""
    if (value := store.reveal([token]).get(token)) is None:
        return Following(token)
    twins = store.twins()
    values = (*twins.readings(value), *twins.spelled_alike(value))
    return Following(token, lambda: store.twin_tokens(value), values, value[0] in GROUPED_KINDS)
