import pytest

from logcloak.config.policy import Policy
from logcloak.learn import files, run


@pytest.fixture
def project(tmp_path_factory):
    """Writes files, given as a mapping of path to content, and returns their folder."""

    def write(contents):
        root = tmp_path_factory.mktemp("shop")
        for name, content in contents.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return root

    return write


@pytest.fixture
def learn(project):
    def vocabulary_of(contents, policy=None, known=()):
        found = run.read_all(files.select([project(contents)]).sources)
        assert found.failures == []
        return run.redacted(found, policy or Policy(), known)

    return vocabulary_of
