"""The messages about a question between the console, the sandbox and the relay. All their text is tokenized."""

import secrets
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta, Raw, Struct

from logcloak.config import Config
from logcloak.config.section import read_secret
from logcloak.storage.privatefiles import create_private

Id = Annotated[str, Meta(pattern=r"^[0-9a-f]{32}\Z")]
HeaderText = Annotated[str, Meta(pattern=r"^[!-~]+\Z", max_length=16_384)]

STATUS = "/status"


class Request(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    pass


class Status(Struct, frozen=True):
    # What the operator must add before a question can be answered.
    missing: str | None = None


# The sandbox. It answers ASK with one Progress a line, and ends the run when its caller hangs up.

ASK = "/ask"


class Exchange(Request, frozen=True, kw_only=True):
    question: str
    queries: tuple[str, ...] = ()
    answer: str | None = None


class Question(Request, frozen=True, kw_only=True):
    text: Annotated[str, Meta(min_length=1)]
    # The sandbox keeps nothing, so a follow-up brings the conversation with it.
    earlier: tuple[Exchange, ...] = ()
    # For the interface.
    grant: HeaderText
    # For the relay.
    ticket: HeaderText


class Pulse(Struct, frozen=True, tag=True):
    """A heartbeat. A failure to write it tells the sandbox that its caller has disconnected."""


class Typed(Struct, frozen=True, tag=True):
    """The next piece of the paragraph that the model is streaming."""

    text: str


class Said(Struct, frozen=True, tag=True):
    """The complete paragraph, which replaces the streamed pieces."""

    text: str


class Called(Struct, frozen=True, tag=True):
    call: str
    tool: str
    arguments: dict[str, Any]


class Returned(Struct, frozen=True, tag=True):
    call: str
    text: str
    failed: bool


class Retrying(Struct, frozen=True, tag=True):
    """The model call failed, so the pieces streamed so far are discarded."""

    cause: str


Ending = Literal["answered", "cancelled", "time", "turns", "spend", "busy", "unavailable", "failed"]


class Ended(Struct, frozen=True, tag=True):
    how: Ending
    # The answer, or why there is none.
    text: str
    usd: float = 0


Progress = Pulse | Typed | Said | Called | Returned | Retrying | Ended


# The relay. These routes are the console's alone, and need RELAY_HEADER.

RELAY_HEADER = "X-Logcloak-Relay"


class OpenRun(Request, frozen=True, kw_only=True):
    run: Id
    conversation: Id
    actor: str
    client_id: str | None = None


class Ticket(Struct, frozen=True):
    """A credential that the sandbox uses in place of the API key, for one question and within its limits."""

    ticket: str


class CloseRun(Request, frozen=True, kw_only=True):
    run: Id


class ListSent(Request, frozen=True, kw_only=True):
    conversation: Id


class Usage(Struct, frozen=True, kw_only=True):
    input_tokens: int = 0
    output_tokens: int = 0
    cache_creation_input_tokens: int = 0
    cache_read_input_tokens: int = 0


class Sent(Struct, frozen=True, kw_only=True):
    """One request to the model API."""

    number: int
    run: str
    at: float
    url: str
    size: int
    # None when no reply came.
    status: int | None
    usage: Usage


class ReadSent(Request, frozen=True, kw_only=True):
    conversation: Id
    number: Annotated[int, Meta(ge=1, le=2**62)]


class Contents(Struct, frozen=True):
    # Every header except the API key.
    headers: dict[str, str]
    # Byte for byte.
    body: Raw


class Forget(Request, frozen=True, kw_only=True):
    conversation: Id


ROUTES: dict[type[Request], str] = {
    OpenRun: "/runs/open",
    CloseRun: "/runs/close",
    ListSent: "/sent/list",
    ReadSent: "/sent/read",
    Forget: "/sent/forget",
}


def relay_secret(config: Config) -> str:
    """The secret by which the relay tells the console from the sandbox, and from other users of the machine."""
    path = Path(config.model.relay_secret_file or config.folder("relay") / "console.secret")
    if config.model.relay_secret_file is None:
        create_private(path, secrets.token_hex(32).encode())
    return str(read_secret(str(path)))
