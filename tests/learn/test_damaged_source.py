import random

import pytest

from logcloak.config.policy import Policy
from logcloak.learn import files, run
from logcloak.scrub.vocabulary import parse
from tests.learn.test_messages import CASES, WRAPPERS

SIGNS = [*"\"'`\\{}()[]%$#@<>,.=:\n\0\ufdd0é", '"""', "{0}", "%9999999999$s", "\\ufdd0", "\\ud800", "<<~A", ""]


@pytest.mark.parametrize("extension", CASES)
def test_damaged_source_still_gives_a_vocabulary_that_reads_back(project, extension):
    chance = random.Random(extension)
    contents = {}
    for number in range(150):
        code = WRAPPERS.get(extension, "{}").format(chance.choice(CASES[extension])[0])
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(code) + 1)
            code = code[:at] + chance.choice(SIGNS) + code[at + chance.randrange(3) :]
        contents[f"part{number}.{extension}"] = code
    vocabulary = run.redacted(run.read_all(files.select([project(contents)]).sources), Policy(), ())
    assert vocabulary.messages
    assert parse(vocabulary.as_text().encode().decode(), "it") == vocabulary
