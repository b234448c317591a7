"""Turns the keys and values of a log line into those of labels."""

import re
from functools import lru_cache

_FORBIDDEN = re.compile(r"[^A-Za-z0-9_]")
_LONGEST_REMEMBERED = 200


def _label_name(key: str, prefix: str) -> str:
    name = _FORBIDDEN.sub("_", key.strip())
    if prefix:
        return f"{prefix}_{name}" if name else prefix
    return "_" + name if name[:1].isdigit() else name


_remembered = lru_cache(maxsize=4096)(_label_name)


def label_name(key: str, prefix: str = "") -> str:
    """`prefix` is the name of the object that holds the key. A blank key with no prefix has the empty name."""
    if not prefix and key.isascii() and key.isidentifier():
        return key
    return (_remembered if len(key) < _LONGEST_REMEMBERED else _label_name)(key, prefix)


def as_label(value: str) -> str:
    """Prometheus refuses U+FFFD in a label, so Loki replaces it with a space."""
    return value.replace("\ufffd", " ")
