"""Captures audit events. Import the `audit` fixture, or use `capture()`."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pytest

from logcloak.events import emit


class Captured(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.lines: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.lines.append(record.getMessage())

    @property
    def events(self) -> list[dict[str, Any]]:
        return [json.loads(line) for line in self.lines]

    @property
    def text(self) -> str:
        return "\n".join(self.lines)

    def named(self, name: str) -> list[dict[str, Any]]:
        return [event for event in self.events if event["event"] == name]


@contextmanager
def capture() -> Iterator[Captured]:
    handler = Captured()
    emit.logger.addHandler(handler)
    try:
        yield handler
    finally:
        emit.logger.removeHandler(handler)
        emit.unconfigure()
        emit.reset()


@pytest.fixture
def audit() -> Iterator[Captured]:
    with capture() as captured:
        yield captured
