"""The files in requirements/ agree with one another and with pyproject.toml. `make lock` mends any failure here."""

import re
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
EXTRAS, GROUPS = PYPROJECT["project"]["optional-dependencies"], PYPROJECT["dependency-groups"]
RUNTIME = PYPROJECT["project"]["dependencies"]
DECLARED = {
    "runtime": RUNTIME,
    "deploy": RUNTIME + GROUPS["deploy"],
    "test": RUNTIME + EXTRAS["learn"] + GROUPS["test"],
    "system": EXTRAS["journal"] + GROUPS["system"],
    "host": PYPROJECT["build-system"]["requires"] + GROUPS["host"],
}


def entries(lock):
    return (ROOT / "requirements" / f"{lock}.txt").read_text().replace("\\\n", "").splitlines()


def pins(lock):
    return {entry.partition("--hash")[0].strip() for entry in entries(lock)}


def versions(lock):
    return dict(pin.split()[0].split("==") for pin in pins(lock))


def test_deployment_gets_the_runtime_and_claude_code_and_nothing_else():
    assert pins("deploy") == pins("runtime") | {f"claude-agent-sdk=={versions('test')['claude-agent-sdk']}"}


def test_the_tests_run_on_the_versions_that_are_deployed():
    assert versions("deploy").items() <= versions("test").items()


@pytest.mark.parametrize("lock", ["deploy", "host", "system"])
def test_each_package_that_deployment_needs_has_a_hash(lock):
    assert [entry for entry in entries(lock) if not re.search(r"--hash=sha256:[0-9a-f]{64}$", entry)] == []


@pytest.mark.parametrize("lock", DECLARED)
def test_a_lock_meets_what_is_declared(lock):
    locked = versions(lock)
    for wanted in map(Requirement, DECLARED[lock]):
        assert locked[canonicalize_name(wanted.name)] in wanted.specifier, wanted


@pytest.mark.parametrize("lock", DECLARED)
def test_a_lock_names_no_index_url_or_path(lock):
    assert [pin for pin in pins(lock) if not re.fullmatch(r"[a-z0-9-]+==[\w.]+( ; [^/:@]+)?", pin)] == []
