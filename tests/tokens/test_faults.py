import os
import shutil
import subprocess
import sys

import pytest
from msgspec.structs import replace

from logcloak.base.errors import ConfigError, UnavailableError
from logcloak.config.keys import Keys
from logcloak.keys.provider import KEY_FILE
from logcloak.tokens import inspection, rotation
from logcloak.tokens.store import open_store
from tests.support.vault import running_vault

# Prints each batch's tokens once it has them, and rotates all the while.
WORKER = """
import itertools, sys, time
from logcloak.config import Config
from logcloak.tokens import rotation
from logcloak.tokens.store import open_store

rotation.STEP_ROWS = 40
store = open_store(Config(state=sys.argv[1]))
for batch in itertools.count():
    print(batch, *store.tokenize([("USER", f"{batch}.{n}") for n in range(20)]), ".", flush=True)
    if not store.maintain(time.time()):
        rotation.rotate(store.storage, time.time())
"""
# The kernel refuses to let any file grow, as it does on a full disk.
CRAMPED = """
import resource, sys
from logcloak.config import Config
from logcloak.base.errors import UnavailableError
from logcloak.tokens.store import open_store

store = open_store(Config(state=sys.argv[1]))
old, new = [("USER", "old")], [("USER", str(n)) for n in range(2000)]
print(*store.tokenize(old))
resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, -1))
try:
    store.tokenize(new)
except UnavailableError as error:
    print(error)
print(*store.find(old + new[:1]))
resource.setrlimit(resource.RLIMIT_FSIZE, (-1, -1))
print(store.tokenize(new)[0])
"""


def test_no_token_changes_when_workers_are_killed_while_writing_and_rotating(config):
    handed_out = {}
    for lines in (3, 30, 70):
        command = [sys.executable, "-c", WORKER, config.state]
        with (
            subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as one,
            subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as two,
        ):
            try:
                output = [worker.stdout.readline() for worker in (one, two) for _ in range(lines)]
            finally:
                one.kill()
                two.kill()
            assert all(output)
            output += [*one.stdout, *two.stdout]
        for batch, *tokens, _ in (line.split() for line in output if line.endswith(" .\n")):
            for number, token in enumerate(tokens):
                assert handed_out.setdefault(("USER", f"{batch}.{number}"), token) == token
    with open_store(config) as store:
        assert store.find(list(handed_out)) == list(handed_out.values())
        assert store.storage.keyring().current.version > 2
        inspection.verify(store.storage, lambda rows: None)


def test_a_full_disk_fails_only_new_values_and_service_resumes(config, store):
    run = subprocess.run([sys.executable, "-c", CRAMPED, config.state], capture_output=True, text=True, check=True)
    old, message, during, new = run.stdout.splitlines()
    assert "disk is full" in message
    assert during == f"{old} None"
    assert store.find([("USER", "old"), ("USER", "0")]) == [old, new]


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda path: path.write_bytes(os.urandom(8192)), "is damaged"),
        (lambda path: os.truncate(path, 6000), "is damaged"),
        (lambda path: os.truncate(path, 0), "missing or empty"),
        (lambda path: path.unlink(), "missing or empty"),
        (lambda path: path.with_name(KEY_FILE).unlink(), "key file .* is missing"),
    ],
)
def test_a_harmed_store_never_starts_afresh(config, store, people, harm, message):
    store.tokenize(people)
    store.close()
    harm(store.storage.database.path)
    for _ in range(2):
        with pytest.raises(ConfigError, match=message):
            open_store(config)


def test_a_store_deleted_under_a_worker_hands_out_nothing_more(store, people):
    store.storage.database.path.unlink()
    with pytest.raises(ConfigError, match="out of reach"):
        store.tokenize(people)


def test_a_value_moved_to_another_token_is_noticed(store, clock, people):
    tokens = store.tokenize(people)
    store.storage.database.query("UPDATE mappings SET sealed = (SELECT sealed FROM mappings WHERE id = 2) WHERE id = 1")
    with pytest.raises(ConfigError, match="damaged"):
        store.reveal(tokens[:1])
    rotation.rotate(store.storage, clock.now)
    with pytest.raises(ConfigError, match="damaged"):
        store.maintain(clock.now)
    assert store.find(people) == tokens


def test_a_sealed_vault_stops_only_what_needs_it_and_service_resumes(config, clock, people, tmp_path):
    with running_vault(tmp_path) as vault:
        config = replace(config, keys=Keys(vault=vault.settings("pseudonymizer")))
        with open_store(config, clock) as running:
            with vault.sealed():
                tokens = running.tokenize(people)
                with pytest.raises(UnavailableError, match="sealed"):
                    running.maintain(clock.skip(30))
                started = open_store(config, clock)
                with pytest.raises(UnavailableError, match="sealed"):
                    started.tokenize(people)
            with started:
                assert started.tokenize(people) == tokens

            # After a rotation the store needs only the Transit key's newest version.
            vault.ask("POST", "transit/keys/logcloak-pseudonymizer/rotate")
            while running.maintain(clock.now):
                assert running.find(people) == tokens
            vault.ask("POST", "transit/keys/logcloak-pseudonymizer/config", min_decryption_version=2)
        with open_store(config, clock) as restarted:
            assert restarted.find(people) == tokens
    assert not (config.folder("pseudonymizer") / KEY_FILE).exists()


def test_a_lost_folder_is_refused_until_the_operator_starts_again(config, store, people):
    tokens = store.tokenize(people)
    store.close()
    shutil.rmtree(config.folder("pseudonymizer"))
    receipt = config.state_dir / "receipts" / "token-store"
    for _ in range(2):
        with pytest.raises(ConfigError, match=f"there was one.*delete {receipt}"):
            open_store(config)
    assert not (config.folder("pseudonymizer") / KEY_FILE).exists()
    receipt.unlink()
    with open_store(config) as fresh:
        assert set(fresh.tokenize(people)).isdisjoint(tokens)


def test_a_first_start_works_after_the_other_services_and_without_a_receipt(config, people):
    assert config.marker
    for service in ("console", "monitor", "pseudonymizer"):
        config.folder(service)
    (config.state_dir / "receipts").touch()
    with open_store(config) as store:
        assert len(set(store.tokenize(people))) == len(people)


@pytest.mark.parametrize("part", ["sqlite_autoindex_mappings_1", "by_digest_again", "mappings"])
def test_no_flipped_bit_changes_a_token(config, clock, store, people, part):
    tokens, database = store.tokenize(people[:8]), store.storage.database
    [(page, size)] = database.query(
        "SELECT rootpage, page_size FROM sqlite_schema, pragma_page_size WHERE name = ?", [part]
    )
    store.close()
    sound, start, refused = database.path.read_bytes(), (page - 1) * size, 0
    # The page's header, its pointers to rows, and the first rows.
    for offset in (*range(start, start + 16), *range(start + size - 90, start + size, 2)):
        harmed = bytearray(sound)
        harmed[offset] ^= 1 << offset % 7
        database.path.write_bytes(harmed)
        try:
            with open_store(config, clock) as reopened:
                assert reopened.tokenize(people[:8]) == tokens
        except ConfigError:
            refused += 1
    # The second index is read only for a value that the first does not have.
    assert bool(refused) == (part != "by_digest_again")


def test_a_row_that_the_index_lost_is_not_left_behind_by_an_erasure_or_a_rotation(config, clock, store, people):
    store.tokenize(people[:1])
    [(digest,)] = store.storage.database.query("SELECT digest FROM mappings")
    rotation.rotate(store.storage, clock.now)
    store.close()
    path = store.storage.database.path
    # The table's page comes first in the file, and then the index's.
    before, _, after = path.read_bytes().partition(digest)
    path.write_bytes(before + digest + after.replace(digest, bytes(len(digest)), 1))
    with open_store(config, clock) as harmed:
        for action in (harmed.tokenize, harmed.erase):
            with pytest.raises(ConfigError, match="damaged"):
                action(people[:1])
