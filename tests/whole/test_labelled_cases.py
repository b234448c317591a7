"""`logcloak scrub` in closed mode, on every file of labelled lines. tests/scrub/test_examples.py scores open mode."""

import runpy

import pytest

from tests.support.commands import run
from tests.support.modes import config_in

pytestmark = pytest.mark.shared


def test_the_closed_view_meets_its_targets_on_each_file_of_cases(shared, tmp_path):
    scoring = runpy.run_path(str(shared / "score.py"))
    (settings := tmp_path / "closed.toml").write_text('[policy]\nmode = "closed"\n')
    scores = {}
    for path in sorted((shared / "cases").glob("*.jsonl")):
        rows = scoring["read_rows"](path)
        assert rows, path.name
        lines = "".join(f"{row['line']}\n" for row in rows).encode()
        scrubbed = run(config_in(tmp_path / path.stem, "closed"), "scrub", "--config", settings, stdin=lines)
        scores[path.name] = scoring["judge"](rows, scrubbed.stdout_bytes.decode().split("\n")[:-1])
    assert scores
    missed = {
        name: str(score)
        for name, score in scores.items()
        if score.hidden_share < 0.99 or score.kept_share < 0.98 or score.broken_json
    }
    assert missed == {}
