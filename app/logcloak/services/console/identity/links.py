"""One-time links: to sign in, or to choose a password. An invitation is the second kind, for a new account."""

from typing import Literal

from logcloak.base.errors import BadRequestError, NotFoundError
from logcloak.base.times import format_seconds
from logcloak.events import emit as audit
from logcloak.events.catalogue.console import LinkCreated
from logcloak.services.console.identity.accounts import Account, Accounts
from logcloak.services.console.store import Store, digest, fold, new_secret

Purpose = Literal["sign_in", "password"]
PATHS: dict[Purpose, str] = {"sign_in": "/sign-in/link", "password": "/sign-in/password"}
SIGN_IN_SECONDS = 3600


class Links:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._accounts = Accounts(store)

    def make(self, name: str, purpose: Purpose, seconds: float, base_url: str) -> str:
        """Voids the account's earlier link of this kind."""
        code, expires = new_secret(), self._store.clock() + seconds
        with self._store.write() as db:
            account = self._accounts.named(name)
            if account.disabled:
                raise BadRequestError(f"{account.name} is disabled. Enable the account first.")
            if account.identity:
                raise BadRequestError(f"{account.name} signs in through the identity provider, and needs no link.")
            db.execute("INSERT OR REPLACE INTO links VALUES (?, ?, ?, ?)", [digest(code), fold(name), purpose, expires])
            audit.emit(LinkCreated(subject=account.name, purpose=purpose, expires=format_seconds(expires)))
        return f"{base_url.rstrip('/')}{PATHS[purpose]}?code={code}"

    def invite(self, name: str, roles: list[str], seconds: float, base_url: str) -> str:
        with self._store.write():
            return self.make(self._accounts.create(name, roles).name, "password", seconds, base_url)

    def owner(self, code: str, purpose: Purpose) -> Account:
        for (name,) in self._store.query(
            "SELECT account FROM links WHERE digest = ? AND purpose = ? AND expires > ?",
            [digest(code), purpose, self._store.clock()],
        ):
            return self._accounts.named(name)
        command = "link" if purpose == "sign_in" else "reset"
        raise NotFoundError(
            f"This link is used up or too old. Ask an admin for a new one, or run `logcloak user {command} NAME`."
        )

    def spend(self, code: str, purpose: Purpose) -> Account:
        with self._store.write() as db:
            account = self.owner(code, purpose)
            db.execute("DELETE FROM links WHERE digest = ? OR expires <= ?", [digest(code), self._store.clock()])
        return account
