"""The guard's static rules: the allow and deny lists, the operator's own rules, reputation and countries."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from fnmatch import translate
from typing import Literal

from logcloak.config import Config
from logcloak.config.guard import Rule
from logcloak.services.console.admission.caller import Address, Caller
from logcloak.services.console.guard.networks import networks_of, number_of, span_of

# These are in no country. Some public lists hold them as "bogons", which is no reason to refuse one's own network.
_LOCAL = networks_of(
    (
        *("127.0.0.0/8", "10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "100.64.0.0/10", "169.254.0.0/16"),
        *("::1", "fc00::/7", "fe80::/10"),
    )
)


@dataclass(frozen=True)
class Ruling:
    action: Literal["allow", "count", "deny", "block"]
    reason: str


class _Rule:
    def __init__(self, rule: Rule) -> None:
        self.ruling = Ruling(rule.action, f"rule {rule.name}")
        self._inside = networks_of(rule.networks) if rule.networks else None
        self._outside = networks_of(rule.except_networks)
        self._countries, self._methods, self._lists = _upper(rule.countries), _upper(rule.methods), set(rule.lists)
        if "GET" in self._methods:
            # A HEAD runs the same code as a GET.
            self._methods |= {"HEAD"}
        self._routes, self._agents = _pattern(map(_normalized_path, rule.routes)), _pattern(rule.user_agents)

    def applies(self, who: Caller, method: str, path: str) -> bool:
        return (
            (self._inside is None or who.address in self._inside)
            and who.address not in self._outside
            and (not self._countries or who.country in self._countries)
            and (not self._lists or not self._lists.isdisjoint(who.reputation))
            and (not self._methods or method in self._methods)
            and any(map(self._routes.match, (path, _normalized_path(path))))
            and self._agents.match(who.user_agent) is not None
        )


class Policy:
    def __init__(self, config: Config) -> None:
        self._settings = settings = config.guard
        self._allow, self._deny = networks_of(settings.allow), networks_of(settings.deny)
        self._allow_spans, self._deny_spans = [*map(span_of, settings.allow)], [*map(span_of, settings.deny)]
        self._proxies = networks_of(config.console.trusted_proxies)
        self._rules = [_Rule(rule) for rule in settings.rules]
        self._blocked_lists = settings.figures.blocked_lists
        self._allow_countries, self._deny_countries = _upper(settings.allow_countries), _upper(settings.deny_countries)

    def exemption(self, address: Address) -> str | None:
        """The reason why this address may never be blocked, or None if it may be."""
        if address in self._allow:
            return "is on the allow list"
        if address.is_loopback:
            return None if self._settings.watch_loopback else "is this machine, and guard.watch_loopback is off"
        return "is a trusted proxy" if address in self._proxies else None

    def rulings(self, who: Caller, method: str, path: str) -> list[Ruling]:
        """The rules that count this request, and then the one that decides it, if there is one.

        `method` and `path` are as they were sent. Those on the caller are normalized for auditing.
        """
        if who.address in self._deny and not self._allowed_more_narrowly(who.address):
            return [Ruling("deny", "deny list")]
        found: list[Ruling] = []
        if who.address in self._allow:
            return found
        for rule in self._rules:
            if rule.applies(who, method, path):
                found.append(rule.ruling)
                if rule.ruling.action != "count":
                    return found
        if reason := self._reason_to_deny(who):
            found.append(Ruling("deny", reason))
        return found

    def _reason_to_deny(self, who: Caller) -> str | None:
        if who.country in self._deny_countries:
            return "country"
        local = who.address in _LOCAL
        if self._allow_countries and who.country not in self._allow_countries and (who.country or not local):
            return "country"
        return next((f"list {name}" for name in who.reputation if name in self._blocked_lists and not local), None)

    def _allowed_more_narrowly(self, address: Address) -> bool:
        if address not in self._allow:
            return False
        number = number_of(address)
        allowed, denied = (
            min(last - first for first, last in spans if first <= number <= last)
            for spans in (self._allow_spans, self._deny_spans)
        )
        return allowed <= denied


def _upper(words: Iterable[str]) -> frozenset[str]:
    return frozenset(word.upper() for word in words)


def _normalized_path(path: str) -> str:
    """Normalizes a path, as doubled or trailing slashes can lead to the same route."""
    return re.sub("/+", "/", path).removesuffix("/") or "/"


def _pattern(globs: Iterable[str]) -> re.Pattern[str]:
    """With no globs it matches anything. A bracket is itself, as in the user agent `tidy[bot]`."""
    return re.compile("|".join(translate(glob.replace("[", "[[]")) for glob in globs), re.IGNORECASE)
