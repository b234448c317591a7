"""The stages that Loki may run for us. Each keeps every line that the view could accept, and changes none."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice, takewhile
from typing import cast

from logcloak.base import marks
from logcloak.logql.syntax import (
    Assignment,
    Condition,
    Drop,
    JsonParser,
    Junction,
    LabelFilter,
    LabelFormat,
    LineFilter,
    LineFormat,
    LogfmtParser,
    Matcher,
    PatternParser,
    RegexpParser,
    Stage,
)
from logcloak.scrub.decode.journal import MESSAGE_ARRAYS
from logcloak.scrub.resolve.spellings import Spellings
from logcloak.view.entry import Entry, mentions
from logcloak.view.following import Following
from logcloak.view.lookup import Lookup, any_of, as_regex
from logcloak.view.overlap import raw_runs

# Stages that leave the line unchanged, and make labels only from text that is in the entry.
_READING = (LineFilter, LabelFilter, JsonParser, LogfmtParser, PatternParser, RegexpParser)
# More would cost more to work out, and make Loki's query longer, than it could save.
_MOST_FILTERS = 6
_LONGEST_LITERAL = 200
_MOST_CHOICES = 20
_LINE = "logcloak_line"


def narrow(stages: Sequence[Stage], lookup: Lookup, following: Following | None = None) -> tuple[Stage, ...]:
    """With `following`, only entries that hold its tokens in their line, labels or metadata are wanted."""
    pushed: list[Stage] = []
    by_token = False
    for group in islice(required_literals(stages), _MOST_FILTERS):
        literals = [literal[:_LONGEST_LITERAL] for literal in group[: _MOST_CHOICES + 1]]
        tokens = list(map(lookup.spellings, literals))
        found = any_of(token or _longest_run(literal, lookup) for literal, token in zip(literals, tokens, strict=True))
        if found is not None and len(group) <= _MOST_CHOICES:
            pushed += _filters(found)
            by_token |= all(tokens)
    if following:
        found = following.spellings(lookup)
    else:
        values = () if by_token else islice(_label_values(stages), _MOST_FILTERS)
        found = next(filter(None, (lookup.spellings(value[:_LONGEST_LITERAL]) for value in values)), None)
    return (*pushed, *_anywhere(found)) if found else tuple(pushed)


def on_view(stages: Sequence[Stage], kinds: frozenset[str]) -> Callable[[Entry], bool]:
    """A filter that applies to scrubbed entries every condition that `narrow` may send to Loki.

    It must run before the caller's stages. A caller can write a stage that fails on any line, and that error would
    reveal that Loki had found a guessed value in a raw line.
    """
    groups = [group for group in islice(required_literals(stages), _MOST_FILTERS) if len(group) <= _MOST_CHOICES]
    values = (value[:_LONGEST_LITERAL] for value in islice(_label_values(stages), _MOST_FILTERS))
    tokens = {match[0] for value in values for match in marks.token_pattern(kinds).finditer(value)}

    def passes(entry: Entry) -> bool:
        holds = entry.line.__contains__
        return all(any(map(holds, group)) for group in groups) and all(mentions(entry, token) for token in tokens)

    return passes if groups or tokens else bool


def plainer(stages: Sequence[Stage]) -> tuple[Stage, ...]:
    """The line filters from `narrow`, in syntax that every supported Loki accepts. Loki 2.9 has no `or`."""
    filters = list(takewhile(lambda stage: isinstance(stage, LineFilter), stages))
    return tuple(LineFilter(each.op, ("|".join(each.values),)) for each in cast(list[LineFilter], filters))


def required_literals(stages: Sequence[Stage]) -> Iterator[tuple[str, ...]]:
    """Groups of literals. An accepted line of the view holds at least one of each group."""
    for stage in _on_whole_line(stages):
        if isinstance(stage, LineFilter) and stage.op == "|=":
            yield stage.values


def _on_whole_line(stages: Sequence[Stage]) -> Iterator[Stage]:
    return takewhile(lambda stage: isinstance(stage, _READING), stages)


def _longest_run(literal: str, lookup: Lookup) -> Spellings | None:
    runs = raw_runs(literal, lookup.kinds)
    return Spellings((runs[0],)) if runs else None


def _filters(found: Spellings) -> list[LineFilter]:
    """Line filters that keep the lines with one of these spellings, in the forms that Loki runs fastest."""
    # The view has the text of a message that journald gave as numbers, and no spelling would match those.
    found = found._replace(literals=(*found.literals, *MESSAGE_ARRAYS))
    if found.regexes:
        # Joined to one real regex, every plain text would be searched by the regex engine, ten times slower.
        return [LineFilter("|~", (as_regex(found._replace(regexes=())), *found.regexes))]
    # A cheap filter goes first: dozens of escapes start with the same few characters, which most lines lack.
    signs = dict.fromkeys(text if text[0].isalnum() else text[0] for text in found.literals)
    rough = [found._replace(literals=tuple(signs))] if len(signs) < len(found.literals) // 2 else []
    return [LineFilter("|~", (as_regex(each),)) for each in (*rough, found)]


def _label_values(stages: Sequence[Stage]) -> Iterator[str]:
    for stage in _on_whole_line(stages):
        if isinstance(stage, LabelFilter):
            yield from _required_values(stage.condition)


def _required_values(condition: Condition) -> Iterator[str]:
    match condition:
        case Matcher(name=name, op="=", value=value) if not name.startswith("__"):
            yield value
        case Junction(op="and", terms=terms):
            for term in terms:
                yield from _required_values(term)


def _anywhere(found: Spellings) -> tuple[Stage, ...]:
    """Stages that search the line, labels and metadata at once: they print all into the line, filter, and undo it."""
    return (
        LabelFormat((Assignment(_LINE, "{{ __line__ }}"),)),
        LineFormat("{{ . }}"),
        *_filters(found),
        LineFormat(f"{{{{ .{_LINE} }}}}"),
        Drop((_LINE,)),
    )
