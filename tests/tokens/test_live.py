import pytest

from logcloak.base import marks
from tests.support.up import run, running_up

QUERY = '{job="file"}'


@pytest.mark.system
def test_the_operator_works_beside_a_running_logcloak(tmp_path):
    log = tmp_path / "app.log"
    log.write_text("2026-01-01T00:00:00Z mail to alice@example.com\n2026-01-01T00:00:01Z mail to bob@example.com\n")
    with running_up(tmp_path, "--logs", log) as up:

        def operate(*words):
            done = run(*words, "--state", up.state)
            assert done.returncode == 0, done.stderr

        before = sorted(up.lines(QUERY))
        alice = marks.TOKEN.search(before[0])[0]
        operate("backup", tmp_path / "backup")
        operate("keys", "rotate")
        assert sorted(up.lines(QUERY)) == before

        operate("erase", "alice@example.com")
        after = [before[0].replace(alice, marks.ERASED), before[1]]
        assert sorted(up.lines(QUERY)) == after

        (up.state / "pseudonymizer" / "tokens.db").write_bytes(b"damaged" * 1000)
        operate("restore", tmp_path / "backup")
        assert sorted(up.lines(QUERY)) == after
        assert up.lines(f'{QUERY} |= "{alice}"') == []
        assert not any(alice.encode() in path.read_bytes() for path in up.state.rglob("*") if path.is_file())
        operate("audit", "verify")
