"""tests/ mirrors app/logcloak/, so that a module's tests are found where the module is."""

from pathlib import Path

TESTS = Path(__file__).parent
SOURCE = TESTS.parent / "app" / "logcloak"
# The playbook, the promises to released versions, shared fixtures, and all the services together.
NOT_PACKAGES = {"deployment", "release", "support", "whole"}


def folders_with(root, pattern):
    return {path.parent.relative_to(root) for path in root.rglob(pattern)} - {Path()}


def test_each_test_folder_has_its_package():
    mirrored = {folder for folder in folders_with(TESTS, "*.py") if folder.parts[0] not in NOT_PACKAGES}
    assert mirrored - folders_with(SOURCE, "__init__.py") == set()


def test_each_top_package_has_tests():
    packages = {folder.parts[0] for folder in folders_with(SOURCE, "__init__.py")}
    tested = {folder.parts[0] for folder in folders_with(TESTS, "test_*.py")}
    # wire/ only declares messages, which the services' tests send.
    assert packages - tested <= {"wire"}


def test_no_module_is_outside_a_package():
    assert {path.name for path in SOURCE.glob("*.py")} == {"__init__.py", "__main__.py"}
    assert {path.name for path in TESTS.glob("*.py")} == {"conftest.py", "test_layout.py"}
