import sys

import pytest

from logcloak.base.errors import UnavailableError
from logcloak.learn import run as learning
from logcloak.scrub.vocabulary import parse
from tests.support.commands import run


@pytest.fixture
def source(tmp_path):
    (tmp_path / "shop").mkdir()
    (tmp_path / "shop" / "seats.py").write_text('log.info("Quux seat held for %s at Velmora", user.name)\n')
    return tmp_path / "shop"


@pytest.fixture
def output(tmp_path):
    return tmp_path / "shop.vocabulary"


def test_it_writes_a_vocabulary_and_makes_no_state_folder(config, source, output):
    (source / "broken.java").write_text("%%% ]]] not code ???")
    result = run(config, "learn", source, "--output", output)
    assert parse(output.read_text(), "it").messages == {"Quux seat held for {user.name} at Velmora"}
    assert result.stdout == ""
    assert f"Skipped 1 (could not be parsed):\n  {source / 'broken.java'}" in result.stderr
    assert "Wrote 1 messages" in result.stderr
    assert not config.state_dir.exists()


def test_the_closed_view_shows_what_was_learned(config, source, output, tmp_path):
    settings = tmp_path / "logcloak.toml"
    settings.write_text(f'[policy]\nmode = "closed"\nvocabulary = ["{output.name}"]\n')
    # The vocabulary that the settings name does not exist yet.
    run(config, "learn", source, "--output", output, "--config", settings)
    shown = run(config, "scrub", "--config", settings, stdin="Quux seat held for Zorblat at Velmora\n").stdout
    assert shown.startswith("Quux seat held for ")
    assert shown.endswith(" at Velmora\n")
    assert "Zorblat" not in shown


def test_the_known_values_of_the_state_folder_are_not_learned(config, source):
    (source / "names.txt").write_text("Velmora\n")
    run(config, "known", "import", "--kind", "NAME", source / "names.txt")
    assert "message Quux seat held for {user.name} at {}\n" in run(config, "learn", source, "--output", "-").stdout


def test_worker_processes_write_the_same_bytes(config, source, monkeypatch):
    (source / "rows.go").write_text('package a\nfunc f() { panic("no row") }')
    alone = run(config, "learn", source, "--output", "-").stdout
    monkeypatch.setattr(learning, "_BATCH_BYTES", 1)
    assert run(config, "learn", source / "rows.go", source, "--output", "-").stdout == alone


def test_a_failure_leaves_the_old_file_and_no_draft(config, source, output, monkeypatch):
    run(config, "learn", source, "--output", output)
    before = {path: path.read_bytes() for path in output.parent.iterdir() if path.is_file()}

    def fail(*_):
        raise UnavailableError("Out of order.")

    monkeypatch.setattr(learning, "redacted", fail)
    assert "Out of order" in run(config, "learn", source, "--output", output, exits=1).stderr
    assert {path: path.read_bytes() for path in output.parent.iterdir() if path.is_file()} == before


def test_a_folder_with_no_source_is_an_error(config, source, output):
    (source / "seats.py").rename(source / "test_seats.py")
    assert "Found no source code" in run(config, "learn", source, "--output", output, exits=1).stderr
    assert not output.exists()


def test_an_output_that_cannot_be_written_is_an_error(config, source, tmp_path):
    assert "Cannot write" in run(config, "learn", source, "--output", tmp_path / "no" / "file", exits=1).stderr


def test_a_file_that_is_no_vocabulary_is_not_replaced(config, source):
    assert "is not a vocabulary" in run(config, "learn", source, "--output", source / "seats.py", exits=1).stderr
    assert (source / "seats.py").read_text().startswith("log.info")


def test_without_the_extra_it_says_how_to_install_it(config, source, output, monkeypatch):
    monkeypatch.setitem(sys.modules, "tree_sitter_ruby", None)
    assert "pip install '.[learn]'" in run(config, "learn", source, "--output", output, exits=1).stderr
