import csv
import io
import json
import zipfile

import pytest
from msgspec.structs import replace

from logcloak.base.errors import BadRequestError
from logcloak.events.catalogue.console import PasswordChanged
from logcloak.ledger.export import public_key_pem, verify_export, write_export
from logcloak.ledger.trail import Trail
from logcloak.wire.monitor import Filter


@pytest.fixture
def export(harness, tmp_path):
    def make(form="jsonl", **wanted):
        harness.trail.catch_up()
        with (tmp_path / "export.zip").open("wb") as file:
            write_export(harness.trail, Filter(**wanted), form, file)
        return tmp_path / "export.zip"

    return make


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_an_export_holds_what_the_filter_matches_and_no_address_and_is_on_record(harness, export):
    harness.say(actor="ana", address="203.0.113.9")
    harness.say(PasswordChanged(subject="bo"))
    path = export(actor="ana")
    manifest, text = verify_export(path, public_key_pem(harness.trail)), members(path)["events.jsonl"]
    assert (manifest.records, manifest.ledger_intact, json.loads(text)["event"]) == (1, True, "logout")
    assert b"203.0.113" not in text
    [record] = harness.records("audit.exported")
    assert (record["sha256"], record["filters"]) == (manifest.sha256, ["actor"])


@pytest.mark.parametrize(
    "change",
    [
        lambda files: files | {"events.jsonl": files["events.jsonl"].replace(b"ana", b"eve")},
        lambda files: files | {"events.jsonl": b""},
        lambda files: files | {"manifest.json": files["manifest.json"].replace(b'"records": 1', b'"records": 2')},
        lambda files: files | {"events.csv": b"more"},
        lambda files: {"events.jsonl": files["events.jsonl"]},
    ],
)
def test_an_export_that_was_changed_is_refused(harness, export, change):
    harness.say(actor="ana")
    files = change(members(path := export()))
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    with pytest.raises(BadRequestError, match=r"altered|damaged"):
        verify_export(path, public_key_pem(harness.trail))


def test_another_installation_s_key_does_not_vouch_for_an_export(export, config, tmp_path):
    with Trail(replace(config, state=str(tmp_path / "other"))) as other:
        key = public_key_pem(other)
    with pytest.raises(BadRequestError, match="another installation"):
        verify_export(export(), key)


def test_an_export_of_a_broken_ledger_says_so(harness, export):
    harness.say()
    harness.trail.catch_up()
    harness.tamper("UPDATE ledger SET body = 'x'")
    manifest = verify_export(export("csv"), public_key_pem(harness.trail))
    assert (manifest.ledger_intact, manifest.ledger_faults) == (False, ["Record 1 was altered, moved or forged."])


def test_no_cell_of_a_csv_export_is_a_formula_or_a_second_row(harness, export):
    for actor in ("=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "＝1", 'a",\r\n=1', "Zoë"):
        harness.say(actor=actor)
    text = members(export("csv"))["events.csv"].decode("utf-8-sig")
    assert len(text.splitlines()) == 10
    assert [row["actor"] for row in csv.DictReader(io.StringIO(text))] == [
        *("'=1+1", "'+1", "'-1", "'@SUM(A1)", "' =1", "\\t=1", "'＝1", 'a",\\r\\n=1', "Zoë")
    ]
