"""Reads the names of tables, columns and constraints from SQL files. A database's errors quote them."""

import re

_NOT_CODE = re.compile(r"(?ms)'(?:[^'\\]|\\.)*+'|--[^\n]*|/\*.*?(?:\*/|\Z)|^#[^\n]*|^COPY .*?(?:^\\\.|\Z)")
_DEFINITION = re.compile(r"(?i)\s*(?:create (?:unique )?(?:table|index|type|sequence)|alter table)\s")
# MySQL takes double quotes for a string, and the others for a name.
_VALUE = re.compile(r'(?i)\b(?:default|comment|owner to)[ =]*(?:"[^"]*"|\w+)')


def names(text: str) -> set[str]:
    """Only definitions are read. The other statements hold rows."""
    definitions = filter(_DEFINITION.match, _NOT_CODE.sub(" ", text).split(";"))
    return {name for statement in definitions for name in re.findall(r"[^\W\d]\w*", _VALUE.sub(" ", statement))}
