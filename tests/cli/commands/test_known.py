import subprocess
import sys

import pytest

from logcloak.base import marks
from logcloak.scrub.resolve.canonical import identify
from logcloak.tokens.store import open_store
from tests.support.commands import run

ZOE, ALAN = identify("NAME", "Zoë Müller"), identify("NAME", "Alan Turing")


@pytest.fixture
def store(config):
    with open_store(config) as store:
        yield store


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_an_export_reaches_a_running_worker_and_is_encrypted(config, store, tmp_path, audit, encoding):
    generation = store.generation()
    (tmp_path / "customers.csv").write_bytes("Name;Plan\r\nZoë Müller;pro\r\nAlan Turing;free\r\n".encode(encoding))
    run(config, "known", "import", tmp_path / "customers.csv")
    assert store.known() == [ALAN, ZOE]
    assert store.generation() != generation
    assert not any(b"uring" in path.read_bytes() for path in config.state_dir.rglob("*") if path.is_file())
    assert audit.named("known.changed")[0]["total"] == 2


@pytest.mark.parametrize(("name", "encoding"), [("Анна Каренина", "cp1251"), ("王芳", "gbk")])
def test_another_code_page_is_never_guessed(config, store, name, encoding):
    assert "--encoding" in run(config, "known", "import", "-", stdin=name.encode(encoding), exits=1).stderr
    run(config, "known", "import", "-", "--encoding", encoding, stdin=name.encode(encoding))
    assert store.known() == [identify("NAME", name)]


def test_the_list_can_grow_be_replaced_and_shrink(config, store):
    run(config, "known", "import", "-", stdin="Zoë Müller\n")
    run(config, "known", "import", "-", stdin="Alan Turing\n")
    assert run(config, "known", "count").stdout == "NAME 2\n"
    run(config, "known", "remove", "Zoë Müller")
    run(config, "known", "remove", "Zoë Müller", exits=1)
    assert store.known() == [ALAN]
    run(config, "known", "import", "-", "--replace", stdin="Zoë Müller\n")
    assert store.known() == [ZOE]
    run(config, "known", "clear")
    assert store.known() == []


def test_an_empty_export_does_not_empty_the_list(config, store):
    run(config, "known", "import", "-", stdin="Alan Turing\n")
    run(config, "known", "import", "-", "--replace", stdin="name,email\n", exits=1)
    assert store.known() == [ALAN]


def test_values_that_would_hide_status_codes_are_left_out(config, store):
    assert (
        "Left out 3" in run(config, "known", "import", "-", stdin="user_id,name\n200,Alan Turing\n,Al\n,***\n").stderr
    )
    assert store.known() == [ALAN]


def test_an_erased_name_stays_listed_so_that_it_stays_hidden(config, store):
    run(config, "known", "import", "-", stdin="Alan Turing\n")
    assert "known remove" in run(config, "erase", "Alan Turing").stdout
    assert store.tokenize(store.known()) == [marks.ERASED]
    assert "known-values list" in run(config, "subject", "Alan Turing").stdout


@pytest.mark.parametrize(("size", "message"), [(5000, "over 4,096 characters"), (3_000_000, "over 1 MiB")])
def test_a_line_that_is_no_value_is_refused(config, size, message):
    assert message in run(config, "known", "import", "-", stdin="x" * size, exits=1).stderr


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_running_scrub_sees_a_later_import(config, jobs):
    # Workers take over after the first bytes, and keep on for the rest of the run.
    program = "from logcloak.cli import main, workers; workers.ALONE_BYTES = -1; main()"
    command = [sys.executable, "-c", program, "scrub", "--jobs", jobs, "--state", config.state]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as scrub:

        def scrubbed():
            print("queue job done", file=scrub.stdin, flush=True)
            return scrub.stdout.readline()

        assert {scrubbed() for _ in range(4)} == {"queue job done\n"}
        run(config, "known", "import", "-", stdin="Queue Job\n")
        assert all(scrubbed().startswith("NAME_") for _ in range(4))
        run(config, "known", "clear")
        assert {scrubbed() for _ in range(4)} == {"queue job done\n"}


def test_html_left_in_an_export_is_no_part_of_a_name(config, store):
    run(config, "known", "import", "-", stdin='name;plan\n<b>Alan Turing</b>;pro\n<a href="/7">Zoë Müller</a>;pro\n')
    assert store.known() == [ALAN, ZOE]
