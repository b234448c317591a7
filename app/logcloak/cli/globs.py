"""Lets `--logs *.log` work when the shell has expanded the glob, though an option of click's takes one value."""

import os
from collections.abc import Sequence

_OPTION = "--logs"


def repeat_logs_option(words: Sequence[str]) -> list[str]:
    """`--logs a b QUERY` becomes `--logs a --logs b QUERY`. The paths end at the first word that names no file."""
    repeated: list[str] = []
    after_path = False
    for at, word in enumerate(words):
        if word == "--":
            return [*repeated, *words[at:]]
        if after_path and not word.startswith("-") and os.path.lexists(word):
            repeated.append(_OPTION)
        else:
            after_path = repeated[-1:] == [_OPTION] or word.startswith(f"{_OPTION}=")
        repeated.append(word)
    return repeated
