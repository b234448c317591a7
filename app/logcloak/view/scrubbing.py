"""Makes the scrubber that a config and a token store call for."""

from collections.abc import Mapping
from pathlib import Path

from msgspec.structs import replace

from logcloak.base.errors import ConfigError
from logcloak.config import Config
from logcloak.config.policy import Policy
from logcloak.scrub import vocabulary
from logcloak.scrub.rewrite import Tokenize
from logcloak.scrub.scrubber import Scrubber
from logcloak.scrub.vocabulary import Vocabulary
from logcloak.storage.textfiles import read_text
from logcloak.tokens.store import TokenStore

_LEFT_OPEN = (
    "The view is open, because logcloak 0.1.0 made this state: text that no rule knows is shown. "
    'To hide it, set mode = "closed" under [policy] in the config file. mode = "open" silences this notice.'
)


def scrubber_for(
    config: Config,
    store: TokenStore,
    tokenize: Tokenize | None = None,
    vocabularies: Mapping[str, Vocabulary] | None = None,
) -> Scrubber:
    """The scrubber of the view. By default the store gives the tokens, and the vocabularies are read now."""
    if vocabularies is None:
        vocabularies = read_vocabularies(config.policy)
    store.check()
    policy = replace(config.policy, mode=store.mode())
    return Scrubber(policy, tokenize or store.tokenize, store, object if tokenize else store.epoch, vocabularies)


def read_vocabularies(policy: Policy) -> dict[str, Vocabulary]:
    paths = dict.fromkeys(path for rules in (policy, *policy.streams) for path in rules.vocabulary)
    return {path: vocabulary.parse(_read(path), path) for path in paths}


def open_notice(config: Config, store: TokenStore) -> str | None:
    """What to tell the operator at start, if the view is open and nobody chose that."""
    return _LEFT_OPEN if config.policy.mode is None and store.mode() == "open" else None


def _read(path: str) -> str:
    try:
        return read_text(Path(path))
    except ConfigError as error:
        raise ConfigError(f"{error} Write it with `logcloak learn`, or take it out of policy.vocabulary.") from None
