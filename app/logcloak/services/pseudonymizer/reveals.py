"""Turns tokens back into values, for a person with a reason. The console has checked the person's role."""

from dataclasses import dataclass

from logcloak.base import marks
from logcloak.base.errors import BadRequestError, RateLimitedError
from logcloak.config import Config
from logcloak.config.limits import Limits
from logcloak.events import emit as audit
from logcloak.events.catalogue.view import Revealed
from logcloak.scrub.scrubber import Scrubber
from logcloak.storage.database import Database
from logcloak.tokens.store import TokenStore
from logcloak.wire.private import RevealRequest

_MOST_TOKENS = 200
_REASON_LENGTH = range(3, 1001)
_HOUR = 3600
_MIGRATIONS = ("CREATE TABLE reveals (actor TEXT NOT NULL, at REAL NOT NULL, count INTEGER NOT NULL)",)


def open_allowances(config: Config) -> Database:
    """On disk, so that neither another worker nor a restart gives a person a fresh allowance."""
    return Database(config.folder("pseudonymizer") / "reveals.db", "count of reveals", _MIGRATIONS)


@dataclass(frozen=True)
class Reveals:
    store: TokenStore
    allowances: Database
    limits: Limits

    def reveal(self, request: RevealRequest, scrubber: Scrubber, now: float) -> dict[str, str]:
        tokens = tuple(dict.fromkeys(request.tokens))
        if not 0 < len(tokens) <= _MOST_TOKENS or not all(map(marks.TOKEN.fullmatch, tokens)):
            raise BadRequestError(f"Send from 1 to {_MOST_TOKENS} tokens, as the logs show them.")
        if len(request.reason.strip()) not in _REASON_LENGTH:
            raise BadRequestError("Give a reason of 3 to 1,000 characters, such as the ticket that you are working on.")
        found = self.store.reveal(tokens)
        # The reason often names the person concerned, so it is pseudonymized before it is recorded.
        reason = scrubber.question(request.reason.strip(), list(found.values()))
        if not self._take(request.actor, len(tokens), now):
            audit.emit(Revealed(reason=reason, count=0, revealed=()), outcome="blocked")
            raise RateLimitedError(
                f"In an hour, one person may reveal {self.limits.revealed_values_per_hour} values, and everyone "
                f"together {self.limits.revealed_values_per_hour_in_all}. Ask for fewer, or wait."
            )
        audit.emit(Revealed(reason=reason, count=len(found), revealed=tuple(found)))
        return {token: value for token, (_, value) in found.items()}

    def _take(self, actor: str, count: int, now: float) -> bool:
        with self.allowances.write() as database:
            database.execute("DELETE FROM reveals WHERE at <= ?", (now - _HOUR,))
            sql = "SELECT total(count * (actor = ?)), total(count) FROM reveals"
            own, everyone = database.execute(sql, (actor,)).fetchone()
            left = min(
                self.limits.revealed_values_per_hour - own, self.limits.revealed_values_per_hour_in_all - everyone
            )
            allowed: bool = count <= left
            if allowed:
                database.execute("INSERT INTO reveals VALUES (?, ?, ?)", (actor, now, count))
        return allowed
