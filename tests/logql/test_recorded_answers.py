import json

import pytest

from logcloak.base.errors import BadRequestError
from tests.support.evaluation import entries_of, lokis_answer, our_answer


@pytest.mark.shared
def test_every_recorded_query_gets_lokis_answer(shared):
    folder = shared / "loki-answers"
    entries = entries_of(json.loads((folder / "corpus.json").read_bytes()))
    cases = [json.loads(line) for line in (folder / "queries.jsonl").read_bytes().splitlines()]
    assert cases
    for case in cases:
        if case["status"] == 200:
            expected = pytest.approx(lokis_answer(case["body"]), rel=1e-6, nan_ok=True)
            assert our_answer(case["params"], entries) == expected, case["params"]
        else:
            with pytest.raises(BadRequestError):
                our_answer(case["params"], entries)
