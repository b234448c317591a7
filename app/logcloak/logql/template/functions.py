"""Every function that a template can call. Those for logic and collections are defined here."""

import json
import operator

from logcloak.logql.strings import as_text, byte_length, from_bytes, to_bytes
from logcloak.logql.template import arithmetic, dates, text
from logcloak.logql.template.values import Functions, Run, TemplateError, Time, Value, is_integer, type_name

# Decoded JSON takes many times the memory of its text.
_JSON_CHARACTERS_PER_STEP = 16


def _check_comparable(left: Value, right: Value, kinds: tuple[type, ...]) -> None:
    if not (is_integer(left) and is_integer(right)) and not (type(left) is type(right) and type(left) in kinds):
        raise TemplateError(f"cannot compare {type_name(left)} with {type_name(right)}")


def _equals(left: Value, *others: Value) -> bool:
    for right in others:
        if left is not None and right is not None:
            _check_comparable(left, right, (str, float, bool, Time))
        if left == right:
            return True
    return False


def _less(left: Value, right: Value) -> bool:
    _check_comparable(left, right, (str, float))
    return bool(left < right)


def _at_most(left: Value, right: Value) -> bool:
    return _less(left, right) or _equals(left, right)


def _length(value: Value) -> int:
    if not isinstance(value, str | list | dict):
        raise TemplateError(f"{type_name(value)} has no length")
    return byte_length(value) if isinstance(value, str) else len(value)


def _index(run: Run, value: Value, *keys: Value) -> Value:
    for key in keys:
        if isinstance(value, dict) and isinstance(key, str):
            value = run.lookup(value, key)
        elif isinstance(value, str | list) and is_integer(key) and 0 <= key < _length(value):
            value = to_bytes(value)[key] if isinstance(value, str) else value[key]
        else:
            raise TemplateError(f"{type_name(value)} has no such index")
    return value


def _slice(value: Value, *bounds: Value) -> Value:
    if not isinstance(value, str | list) or len(bounds) > 2 or not all(map(is_integer, bounds)):
        raise TemplateError("slice takes a string or a list, and up to two integers")
    start, end = bounds[0] if bounds else 0, bounds[1] if len(bounds) == 2 else _length(value)
    if not 0 <= start <= end <= _length(value):
        raise TemplateError("slice is out of range")
    return from_bytes(to_bytes(value)[start:end]) if isinstance(value, str) else value[start:end]


def _from_json(run: Run, source: str) -> Value:
    run.work(len(source) // _JSON_CHARACTERS_PER_STEP)
    try:
        return json.loads(as_text(source), parse_int=float, parse_constant=int)
    except ValueError:
        return None


FUNCTIONS: Functions = {
    # The renderer short-circuits `and` and `or`, and passes the deciding argument last.
    "and": ("aa*", lambda *values: values[-1]),
    "or": ("aa*", lambda *values: values[-1]),
    "not": ("a", operator.not_),
    "eq": ("aaa*", _equals),
    "ne": ("aa", lambda left, right: not _equals(left, right)),
    "lt": ("aa", _less),
    "le": ("aa", _at_most),
    "gt": ("aa", lambda left, right: not _at_most(left, right)),
    "ge": ("aa", lambda left, right: not _less(left, right)),
    "default": ("aa*", lambda fallback, given=None, *_: given or fallback),
    "len": ("a", _length),
    "index": ("raa*", _index),
    "slice": ("aa*", _slice),
    "fromJson": ("rs", _from_json),
    **arithmetic.FUNCTIONS,
    **dates.FUNCTIONS,
    **text.FUNCTIONS,
}
