"""Says how a tool differs from its baseline, and by how much.

The changed text may be written to steer whoever reads it, and alerts are read by models too. So no sentence quotes it,
apart from a short, plain name.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import Any

from logcloak.services.injection import in_arguments
from logcloak.services.monitor.pinning.baseline import Definition, as_text, canonical

Place = tuple[str, ...]

PLAIN_NAME = re.compile(r"[\w.-]{1,40}", re.ASCII)

_PARAMETERS = ("inputSchema", "properties")
_REQUIRED = ("inputSchema", "required")
_WORDING = ("description", "title")
_TYPES = frozenset({"string", "integer", "number", "boolean", "array", "object", "null"})
_MOST_SENTENCES = 12
_MOST_WORDS = 2000
# Signs of a poisoned description, which ours never have: an address to send data to, or a call for secrecy.
_LURE = re.compile(
    r"://|</?[a-z_]{3,20}>|~/|\.ssh\b|\.env\b|\bid_rsa\b|\bapi.?key|\bcredentials?\b"
    r"|\b(?:not|never|n't|without)\s+(?:tell|mention|inform|show|reveal|notify)",
    re.IGNORECASE,
)
# Python calls these printable, and no font shows them: fillers, and variation selectors, which can carry any bytes.
_BLANK = re.compile("[\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\u2800\u3164\ufe00-\ufe0f\uffa0\U000e0100-\U000e01ef]")


@dataclass(frozen=True)
class Difference:
    sentences: tuple[str, ...]
    percent: float


def compare(pinned: Definition | None, listed: Definition | None) -> Difference | None:
    """The share is the largest of three: of the parameters, of the words, and of the other settings."""
    pinned, listed = canonical(pinned), canonical(listed)
    if as_text(pinned) == as_text(listed):
        return None
    if pinned is None or listed is None:
        return Difference(("The tool was added." if pinned is None else "The tool was removed.",), 100)
    old, new = _Parts(pinned), _Parts(listed)
    sentences: list[str] = []
    shares = [measure(old, new, sentences) for measure in (_parameters, _wording, _settings)]
    sentences = list(dict.fromkeys(sentences)) or ["The schema's layout changed."]
    if len(sentences) > _MOST_SENTENCES:
        sentences[_MOST_SENTENCES:] = [f"And {len(sentences) - _MOST_SENTENCES} more changes."]
    # No change rounds down to nothing.
    return Difference(tuple(sentences), min(max(round(100 * max(shares), 1), 0.1), 100))


class _Parts:
    """A definition, taken apart. Any of it may have any shape."""

    def __init__(self, definition: Definition) -> None:
        properties, required = _at(definition, _PARAMETERS), _at(definition, _REQUIRED)
        listed = required if isinstance(required, list) else []
        self.parameters: dict[str, dict[Place, str]] = (
            {name: {} for name in properties} if isinstance(properties, dict) else {}
        )
        self.types = {name: _type_of(_at(properties, (name, "type"))) for name in self.parameters}
        self.required = {name for name in listed if isinstance(name, str) and name in self.parameters}
        # A name, a default or an example reaches the model as well as a description does.
        self.strings = set(_strings(definition))
        self.texts: dict[Place, str] = {}
        self.settings: dict[Place, str] = {}
        for place, value in _leaves(definition):
            if place[-1] in _WORDING and isinstance(value, str):
                self.texts[place] = value
            elif place[:2] == _PARAMETERS and len(place) > 2:
                self.parameters[place[2]][place[3:]] = as_text(value)
            elif place == _REQUIRED and isinstance(value, list):
                unknown = {*map(as_text, value)} - {*map(as_text, self.required)}
                self.settings |= {(*place, name): "" for name in unknown}
            elif place != ("name",):
                self.settings[place] = as_text(value)


def _parameters(old: _Parts, new: _Parts, sentences: list[str]) -> float:
    touched = 0
    for name in sorted(old.parameters.keys() | new.parameters.keys()):
        changes = list(_parameter_changes(name, old, new))
        sentences += [f"The parameter {_named(name)} {change}." for change in changes]
        touched += bool(changes)
    return touched / max(len(old.parameters), 1)


def _parameter_changes(name: str, old: _Parts, new: _Parts) -> Iterator[str]:
    if name not in old.parameters:
        yield "was added, and is required" if name in new.required else "was added"
        return
    if name not in new.parameters:
        yield "was removed"
        return
    keys = sorted(
        {place[0] if place else "type" for place, _ in old.parameters[name].items() ^ new.parameters[name].items()}
    )
    if "type" in keys:
        yield f"was retyped from {old.types[name]} to {new.types[name]}"
    if (name in old.required) != (name in new.required):
        yield "was made required" if name in new.required else "is no longer required"
    if others := [_named(key) for key in keys if key != "type"]:
        yield f"has a change in {', '.join(others[:5])}"


def _wording(old: _Parts, new: _Parts, sentences: list[str]) -> float:
    changed, suspect = 0, False
    for place in sorted(old.texts.keys() | new.texts.keys()):
        before, after = old.texts.get(place, ""), new.texts.get(place, "")
        if before == after:
            continue
        words, new_words = before.split(), after.split()
        kept = sum(
            block.size for block in SequenceMatcher(None, words, new_words[:_MOST_WORDS], False).get_matching_blocks()
        )
        # By length too, or a page of text with no space in it would count as one word.
        changed += max(len(words) - kept, len(new_words) - kept, (len(after) - len(before)) // 8, 1)
        parameter = place[2] if place[:2] == _PARAMETERS and len(place) > 3 else None
        what = f"the parameter {_named(parameter)}" if parameter else f"the {place[-1]}"
        if parameter is None or (parameter in old.parameters and parameter in new.parameters):
            sentences.append(f"The wording of {what} changed (words: +{len(new_words) - kept}, -{len(words) - kept}).")
    added = new.strings - old.strings
    changed += sum(max(len(text.split()), len(text) // 8) for text in added.difference(new.texts.values()))
    for sign in sorted(_signs(added) - _signs(old.strings - new.strings)):
        sentences.insert(0, f"The new text holds {sign}.")
        suspect = True
    return 1 if suspect else changed / max(sum(len(text.split()) for text in old.texts.values()), 1)


def _signs(texts: set[str]) -> set[str]:
    found = set()
    for text in texts:
        if not text.replace("\n", "").replace("\t", "").isprintable() or _BLANK.search(text):
            found.add("characters that people cannot see")
        if in_arguments(text):
            found.add("what looks like an injected instruction or command")
        if _LURE.search(text):
            found.add("a link, a tag, a mention of credentials or a call for secrecy")
    return found


def _settings(old: _Parts, new: _Parts, sentences: list[str]) -> float:
    places = sorted({place for place, _ in old.settings.items() ^ new.settings.items()})
    for place in places:
        verb = "was added" if place not in old.settings else "was removed" if place not in new.settings else "changed"
        sentences.append(f"The setting {_named('.'.join(place).replace('/', '.'))} {verb}.")
    # Clients decide by these whether to ask a person before a call.
    if any(place[0] == "annotations" and place[-1].endswith("Hint") for place in places):
        return 1
    return len(places) / max(len(old.settings), 1)


def _leaves(value: Any, place: Place = ()) -> Iterator[tuple[Place, Any]]:
    if isinstance(value, dict) and value:
        for key, inner in value.items():
            yield from _leaves(inner, (*place, key))
    elif place:
        yield place, value


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for inner in (*value, *value.values()) if isinstance(value, dict) else value:
            yield from _strings(inner)


def _at(value: Any, place: Place) -> Any:
    for key in place:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _type_of(given: Any) -> str:
    names = given if isinstance(given, list) else [given]
    return " or ".join(name for name in names[:7] if isinstance(name, str) and name in _TYPES) or "no known type"


def _named(name: str) -> str:
    return f"`{name}`" if PLAIN_NAME.fullmatch(name) else "with an odd name"
