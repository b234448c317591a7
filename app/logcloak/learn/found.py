"""What was read from some files, before it is redacted."""

from collections import Counter
from dataclasses import dataclass, field

from logcloak.learn.templates import Template


@dataclass
class Found:
    messages: set[Template] = field(default_factory=set)
    literals: set[tuple[str, Template]] = field(default_factory=set)  # each with the key that it stands under, or ""
    references: set[tuple[str, tuple[str, ...]]] = field(default_factory=set)  # a reported name, and its arguments
    translations: set[Template] = field(default_factory=set)
    identifiers: set[str] = field(default_factory=set)
    files: Counter[str] = field(default_factory=Counter)  # how many were read, of each extension
    skipped: Counter[str] = field(default_factory=Counter)  # how many were left out, by the reason
    lines: int = 0
    failures: list[tuple[str, str]] = field(default_factory=list)  # why, and the path

    def add(self, other: "Found") -> None:
        self.messages |= other.messages
        self.literals |= other.literals
        self.references |= other.references
        self.translations |= other.translations
        self.identifiers |= other.identifiers
        self.files += other.files
        self.skipped += other.skipped
        self.lines += other.lines
        self.failures += other.failures
