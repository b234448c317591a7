"""Turns the personal values in a person's text into the tokens that the view shows for them.

This lets its caller test a guess, so only the console's socket leads here.
"""

import re

from logcloak.errors import BadRequestError
from logcloak.scrub.resolve.canonical import identify
from logcloak.scrub.scrubber import Scrubber
from logcloak.tokens.store import TokenStore
from logcloak.wire.private import MOST_RECALLED, TokenizeRequest

_MOST_CHARACTERS = 20_000
_MOST_VALUES = 200
_AROUND = " \t\r\n\"'`,;!?\u2018\u2019\u201c\u201d"
_POSSESSIVE = re.compile(r"['\u2019]s$")


def tokenize(request: TokenizeRequest, scrubber: Scrubber, store: TokenStore) -> str:
    text, values = request.text, request.values
    if len(text) > _MOST_CHARACTERS or len(values) > _MOST_VALUES or len(request.tokens) > MOST_RECALLED:
        raise BadRequestError(f"Send at most {_MOST_CHARACTERS:,} characters and {_MOST_VALUES} values.")
    if any(value.kind is not None and value.kind not in scrubber.kinds for value in values):
        raise BadRequestError(f"A value's kind must be one of {', '.join(sorted(scrubber.kinds))}.")
    marked = [(value.kind, _bare(value.text)) for value in values if value.text.strip()]
    known = [(kind or _kind(found, scrubber, store), found) for kind, found in marked]
    return scrubber.question(text, known, list(store.reveal(request.tokens).values()))


def _bare(text: str) -> str:
    """A selection often takes in the quotes and the punctuation around a value, which the logs do not have."""
    return _POSSESSIVE.sub("", text.strip().strip(_AROUND)) or text.strip()


def _kind(text: str, scrubber: Scrubber, store: TokenStore) -> str:
    """The kind under which the logs already have this text, or else the likeliest."""
    likeliest = "NAME" if " " in text or text.istitle() else "USER"
    kinds = list(dict.fromkeys((likeliest, "USER", "NAME", *sorted(scrubber.kinds))))
    tokens = store.find([identify(kind, text) for kind in kinds])
    return next((kind for kind, token in zip(kinds, tokens, strict=True) if token), likeliest)
