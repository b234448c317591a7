"""mypy refuses raw labels and metadata wherever the view's are expected."""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
START = """
from logcloak.sources.entry import RawEntry, RawSeries
from logcloak.view.entry import Entry
from logcloak.wire.view import Labels, Line, Series, SeriesAnswer, Window

def reply(raw: RawEntry, counted: RawSeries, entry: Entry, window: Window) -> None:
"""
ACCEPTED = [
    "Line(0, '', entry.labels, entry.metadata, Labels({}))",
    "Series(entry.labels, [])",
    "SeriesAnswer(window=window, series=[entry.labels])",
]
REFUSED = [
    "Entry(0, '', raw.labels, entry.metadata)",
    "Entry(0, '', entry.labels, raw.metadata)",
    "Line(0, '', raw.labels, entry.metadata, Labels({}))",
    "Line(0, '', dict(raw.labels), entry.metadata, Labels({}))",
    "Line(0, '', entry.labels, {**raw.metadata}, Labels({}))",
    "Line(0, '', entry.labels, entry.metadata, entry.metadata | dict(raw.metadata))",
    "Series(dict(counted.labels), [])",
    "SeriesAnswer(window=window, series=[dict(raw.labels)])",
]


def test_raw_labels_and_metadata_do_not_type_check_in_a_reply(tmp_path):
    lines = [*START.splitlines(), *(f"    {call}" for call in ACCEPTED + REFUSED)]
    (snippet := tmp_path / "snippet.py").write_text("\n".join(lines))
    done = subprocess.run([sys.executable, "-m", "mypy", snippet], cwd=ROOT, capture_output=True, text=True)
    errors = re.findall(r"snippet\.py:(\d+): error: (.*)", done.stdout)
    assert [lines[int(number) - 1].strip() for number, _ in errors] == REFUSED, done.stdout + done.stderr
    assert all("incompatible type" in text for _, text in errors)
