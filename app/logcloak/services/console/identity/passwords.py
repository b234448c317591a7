"""Password rules and argon2id hashes."""

import threading
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from logcloak.base.errors import BadRequestError, UnauthorizedError, UnavailableError

SHORTEST = 12
LONGEST = 1024

hasher = PasswordHasher()
# Each hash takes 64 MiB, so a crowd of sign-ins must queue, and the queue must not take every thread.
_running_slots = threading.BoundedSemaphore(2)
_queue_slots = threading.BoundedSemaphore(24)


def hash_new(password: str, name: str) -> str:
    if not SHORTEST <= len(password) <= LONGEST:
        raise BadRequestError(f"A password has {SHORTEST} to {LONGEST} characters. A few unrelated words work well.")
    if len(set(password)) < 5 or password.casefold() == name.casefold():
        raise BadRequestError("That password is too easy to guess. A few unrelated words work well.")
    with _hashing_slot():
        return hasher.hash(_normalized(password))


def verify(stored: str | None, password: str) -> None:
    """Raises unless the password fits. With no stored hash it takes as long, so that time does not show who exists."""
    try:
        with _hashing_slot():
            if stored is None:
                hasher.hash(_normalized(password))
                raise VerificationError
            hasher.verify(stored, _normalized(password))
    except (VerificationError, InvalidHashError):
        raise UnauthorizedError("The name or the password is wrong.") from None


@contextmanager
def _hashing_slot() -> Iterator[None]:
    if not _queue_slots.acquire(blocking=False):
        raise UnavailableError("Too many people are signing in at once. Try again in a moment.")
    try:
        with _running_slots:
            yield
    finally:
        _queue_slots.release()


def _normalized(password: str) -> bytes:
    # Keyboards differ in how they compose an accent.
    return unicodedata.normalize("NFKC", password).encode(errors="surrogatepass")
