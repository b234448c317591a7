import re
from pathlib import Path

import pytest

from logcloak.scrub.close import forms
from logcloak.scrub.close.shapes import shape_of
from logcloak.scrub.data import table

SHAPES = shape_of(Path(__file__).with_name("examples.txt").read_bytes()).decode().splitlines()


@pytest.mark.parametrize("place", ["anywhere", "prefix"])
def test_the_sieve_loses_no_match(place):
    patterns = [re.compile(forms._expanded(pattern)) for pattern in table("closed/forms")[place].values()]
    for shape in SHAPES:
        matches = (found for pattern in patterns for found in pattern.finditer(shape))
        expected = {span for found in matches for span in found.regs[1:] or found.regs if span[0] >= 0}
        assert set(forms.spans(place, shape, len(shape))) == expected
