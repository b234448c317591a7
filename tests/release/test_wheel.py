import ast
import re
import subprocess
import sys
import tomllib
import zipfile
from importlib.metadata import packages_distributions

import pytest

from logcloak import __version__
from tests.release.manual import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PACKAGE = ROOT / "app" / "logcloak"
# Flask's own interface is made of these.
WITH_FLASK = {"jinja2", "markupsafe", "werkzeug"}


def test_the_package_and_the_command_give_one_version():
    assert PROJECT["version"] == __version__


def needed_by(files):
    imported = set()
    for file in files:
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
                imported |= {name.partition(".")[0] for name in names}
    imported -= {*sys.stdlib_module_names, *WITH_FLASK, "logcloak", "systemd", "compression"}
    # Many distributions share the name `backports`. From Python 3.14 on, `compression` takes its place.
    providers = {**packages_distributions(), "backports": ["backports-zstd"]}
    return {providers[name][0].lower().replace("_", "-") for name in imported}


def declared(lines):
    return {re.match(r"[\w-]+", line)[0] for line in lines}


def test_the_declared_dependencies_are_those_that_the_code_imports():
    learning = set((PACKAGE / "learn").rglob("*.py"))
    always, extra = declared(PROJECT["dependencies"]), declared(PROJECT["optional-dependencies"]["learn"])
    # zoneinfo finds tzdata by itself.
    assert needed_by(set(PACKAGE.rglob("*.py")) - learning) | {"tzdata"} == always
    # The grammars are imported by name.
    assert needed_by(learning) - always == {name for name in extra if not name.startswith("tree-sitter-")}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
    return folder / f"logcloak-{__version__}-py3-none-any.whl"


@pytest.mark.system
def test_the_wheel_holds_every_file_of_the_package_and_no_other(wheel):
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    files = (path for path in PACKAGE.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    assert held == {str(path.relative_to(PACKAGE.parent)) for path in files}


@pytest.mark.system
def test_the_demo_runs_from_the_wheel_alone(wheel, tmp_path):
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    options = {"cwd": tmp_path, "env": {"PYTHONPATH": str(tmp_path / "site")}, "capture_output": True, "text": True}
    found = subprocess.run([sys.executable, "-c", "import logcloak; print(logcloak.__file__)"], **options)
    assert found.stdout.startswith(str(tmp_path))
    demo = subprocess.run([sys.executable, "-m", "logcloak", "demo"], **options)
    assert demo.returncode == 0, demo.stderr
    assert "EMAIL_" in demo.stdout
