"""examples.txt has the form of ../examples, and is read in closed mode with no learned vocabulary."""

import json
import re
from pathlib import Path

import pytest

from tests.support.scrubbing import Reading

MARKED = re.compile(r"‹(\S+) (.*?)(?:→(.*?))?›")
LINES = Path(__file__).with_name("examples.txt").read_text(encoding="utf-8").splitlines()
EXAMPLES = [line for line in LINES if line and not line.startswith("# ")]
RAW = [MARKED.sub(r"\2", example) for example in EXAMPLES]


@pytest.fixture(scope="module")
def closed():
    return Reading(mode="closed")


@pytest.mark.parametrize(("example", "raw"), list(zip(EXAMPLES, RAW, strict=True)), ids=range(len(RAW)))
def test_just_what_is_known_to_be_safe_stays(closed, example, raw):
    assert closed(raw) == MARKED.sub(lambda m: m[3] if m[1] == "=" else f"‹{m[1]} {m[3] or m[2]}›", example)


def test_tokens_and_marks_stay_when_scrubbed_again(closed):
    once = closed.scrubber.lines(RAW)
    assert closed.scrubber.lines(once) == once


def test_a_line_inside_a_json_string_hides_the_same(closed):
    wrapped = closed.scrubber.lines([json.dumps({"log": line}) for line in RAW])
    assert [json.loads(line)["log"] for line in wrapped] == closed.scrubber.lines(RAW)


def test_a_remembered_shape_gives_what_a_fresh_reading_does():
    """Other digits make the same shape. Whichever line came first, each must get its own verdict."""
    others = [
        line.translate(str.maketrans("0123456789", digits)) for digits in ("1234567890", "0" * 10) for line in RAW
    ]
    lines = [*RAW, *others]
    forwards, backwards = Reading(mode="closed"), Reading(mode="closed")
    assert list(map(forwards, lines)) == list(map(backwards, reversed(lines)))[::-1]
