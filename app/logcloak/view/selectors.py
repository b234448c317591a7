"""Turns a selector on the view's labels into selectors on raw labels that match at least the same streams."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from logcloak.logql.grammar.lexer import KEYWORDS
from logcloak.logql.matching import accepts
from logcloak.logql.printer import to_text
from logcloak.logql.syntax import LogQuery, Matcher
from logcloak.sources.entry import RawLabels
from logcloak.view.lookup import Lookup, as_regex, quote
from logcloak.view.overlap import is_raw
from logcloak.wire.view import Labels

Selector = tuple[Matcher, ...]

# Together these stay under the 5,120 bytes that Loki 2.9 allows a query. If a caller could pad a selector until Loki
# refused it, that would measure the raw values in it.
_BROAD_BYTES = 1500
_LIST_BYTES = 2000
_LONGEST_VALUE = 200
_PLAIN_CHOICES = re.compile(r"[\w-]+(?:\|[\w-]+)*", re.ASCII)


@dataclass(frozen=True)
class Stream:
    raw: RawLabels
    view: Labels
    wanted: bool

    def __repr__(self) -> str:
        return "<Stream>"


def resolve(
    matchers: Selector, lookup: Lookup, strict: bool, streams: Callable[[Selector], list[Stream]]
) -> list[Selector]:
    """Raw selectors that do not overlap. `streams` asks Loki, and is called only if the matchers are not enough."""
    pushed, undecided = broaden(matchers, lookup, strict)
    if pushed and not undecided:
        return [pushed]
    return exactly(matchers, pushed, streams(pushed))


def broaden(matchers: Selector, lookup: Lookup, strict: bool) -> tuple[Selector, bool]:
    """Raw matchers that every wanted stream passes, and whether a list of the streams could narrow them further.

    A negative matcher is never among them: `user!="alice"` would drop a stream that the view calls `USER_…`, and the
    gap would confirm the guess.
    """
    pushed, undecided, room = [], False, _BROAD_BYTES
    for matcher in matchers:
        if (matcher.op, matcher.value) == ("=~", ".*"):
            continue
        if room <= 0 or accepts(matcher, "") or not _is_raw(matcher.name, lookup):
            undecided = True
            continue
        narrow = _for_raw(matcher, lookup, strict)
        # No replacement is empty, so a label of the view has a raw label behind it.
        raw = narrow or Matcher(matcher.name, "=~", ".+")
        if (room := room - _size(raw)) >= 0:
            pushed.append(raw)
        # In a list of choices, one may be a guess that brings in a stream which the view then rejects.
        decided = (matcher.op == "=" and narrow) or (matcher.op, matcher.value) in (("=~", ".+"), ("!=", ""))
        undecided |= room < 0 or not decided
    return tuple(dict.fromkeys(pushed)), undecided


def exactly(matchers: Selector, pushed: Selector, streams: Sequence[Stream]) -> list[Selector]:
    """Add lists of raw values to `pushed`, to exclude those of its `streams` whose view does not match."""
    wanted = [stream.raw for stream in streams if stream.wanted]
    unwanted = [stream.raw for stream in streams if not stream.wanted]
    if not wanted:
        return []
    lists: list[Matcher] = []
    for name in dict.fromkeys(matcher.name for matcher in matchers):
        listed = _by_value(name, wanted, unwanted)
        if listed and _size(*lists, listed) <= _LIST_BYTES:
            lists.append(listed)
    return [(*base, *lists) for base in ([pushed] if pushed else _cover(wanted))]


def _size(*matchers: Matcher) -> int:
    return len(to_text(LogQuery(matchers)).encode())


def _is_raw(text: str, lookup: Lookup) -> bool:
    return len(text) <= _LONGEST_VALUE and is_raw(text, lookup.kinds)


def _for_raw(matcher: Matcher, lookup: Lookup, strict: bool) -> Matcher | None:
    if matcher.op == "=" and (found := lookup.spellings(matcher.value[:_LONGEST_VALUE])) is not None:
        return Matcher(matcher.name, "=~", f"(?s)^.*(?:{as_regex(found)}).*$")
    # Strict mode sends no value of the caller's: Loki would take longer for a right guess than for a wrong one.
    if strict:
        return None
    literal = matcher.op == "=" or (matcher.op == "=~" and _PLAIN_CHOICES.fullmatch(matcher.value))
    return matcher if literal and _is_raw(matcher.value, lookup) else None


def _by_value(name: str, wanted: Sequence[RawLabels], unwanted: Sequence[RawLabels]) -> Matcher | None:
    keep = {labels.get(name, "") for labels in wanted}
    drop = {labels.get(name, "") for labels in unwanted} - keep
    if not drop or any("\ufffd" in value for value in keep | drop):
        return None
    values = min(keep, drop, key=len)
    if len(values) == 1:
        return Matcher(name, "=" if values is keep else "!=", next(iter(values)))
    return Matcher(name, "=~" if values is keep else "!~", f"^(?:{'|'.join(sorted(map(quote, values)))})$")


def _cover(wanted: Sequence[RawLabels]) -> list[Selector]:
    """Selectors that together match all of `wanted`. Loki requires each to name a label that is present."""
    selectors: list[Selector] = []
    absent: Selector = ()
    while counts := Counter(name for labels in wanted for name in sorted(labels) if name.lower() not in KEYWORDS):
        name = counts.most_common(1)[0][0]
        selectors.append((Matcher(name, "=~", ".+"), *absent))
        absent += (Matcher(name, "=", ""),)
        wanted = [labels for labels in wanted if name not in labels]
    return selectors
