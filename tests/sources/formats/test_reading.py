import json
import random
import re
import tracemalloc
from itertools import chain, repeat

import pytest

from logcloak.base.errors import ConfigError
from logcloak.config.files import Files
from logcloak.sources.formats.entries import entries
from logcloak.sources.formats.pieces import Piece
from logcloak.sources.formats.reading import read
from tests.support.wrappers import NOON, WRAPPERS

FILE = {"job": "file"}


def parts(text, size=1 << 20, notes=None):
    data = text.encode()
    return read((data[at : at + size] for at in range(0, len(data), size)), "app.log", [] if notes is None else notes)


def found(text, size=1 << 20):
    batches = entries(lambda _: parts(text, size), FILE, Files(), 7, [])
    return [(e.time - NOON, e.line, {**e.labels, **e.metadata}) for batch in batches for e in batch]


@pytest.mark.parametrize("size", [1, 7, 1 << 20])
@pytest.mark.parametrize("name", WRAPPERS)
def test_a_wrapper_gives_its_entries_with_their_times_and_fields(name, size):
    assert found(WRAPPERS[name], size) == [
        (2 * 10**9, 'login failed, "try" 3', {**FILE, "app": "auth", "user_id": "5521", "last_name": "Brook"}),
        (10**9, "cart saved", {**FILE, "app": "cart", "user_id": "6610", "last_name": "Stone"}),
    ]


@pytest.mark.parametrize("name", WRAPPERS)
@pytest.mark.parametrize("saved", ["\ufeff{}", "\n\n{}\n\n", "```\n{}\n```"])
def test_a_wrapper_reads_the_same_however_it_was_saved(name, saved):
    text = saved.format(WRAPPERS[name]).replace("\n", "\r\n")
    assert found(text) == found(WRAPPERS[name])


@pytest.mark.parametrize("name", [name for name in WRAPPERS if name.startswith(("grafana", "logcli", "reply"))])
def test_what_loki_had_as_labels_are_labels(name):
    [batch] = entries(lambda _: parts(WRAPPERS[name]), FILE, Files(), 7, [])
    assert [entry.labels["app"] for entry in batch] == ["auth", "cart"]


@pytest.mark.parametrize(
    "text",
    [
        "Starting up, please wait\nLoaded 3 modules, 0 failed",
        "Unknown user, bad password\nretry in 5 s, attempt 2",
        "INFO,started,main\nWARN,slow,300",
        "alice,login,ok\nbob,login,404",
        "ann,brook\nbob,stone",
        "2026-03-01 12:00:00,login,ok\n2026-03-01 12:00:01,logout,ok",
        "level=info,msg=up\nlevel=info,msg=down",
        "main|starting\nworker|2 jobs",
        "web\tstarted\ndb\t3 tables",
        "time,message",
        "time,message\nan ordinary line",
        "12:00:00 up\n12:00:01 exporting\nid,name\n1,Ann",
        '{"line":12,"timestamp":"2026-03-01T12:00:00Z"}',
        '{"line":"a","timestamp":"2026-03-01T12:00:00Z","level":"info"}',
        '{"status":"success","data":{"resultType":"matrix","result":[]}}',
        "[\n1,\n2\n]",
        "[main] up\n{\n",
    ],
)
def test_an_ordinary_log_is_in_no_wrapper(text):
    assert b"".join(parts(text)).decode().splitlines() == text.splitlines()


@pytest.mark.parametrize("line", [b"up\n", b"# up\n", b"\n", b'{"msg":"up"}\n', b"12:00:00 a,b\n", b"[main] up,\n"])
def test_an_ordinary_line_does_not_wait_for_the_next(line):
    def pipe():
        yield line
        raise AssertionError("waited")

    assert next(read(pipe(), "stdin", [])) == line


@pytest.mark.parametrize("name", ["csv", "logcli", "logcli jsonl", "otlp"])
def test_a_pause_is_marked_before_more_input_is_asked_for(name):
    given = []

    def pipe():
        yield WRAPPERS[name].rstrip().encode() + b"\n"
        assert given[-1] == b""
        assert sum(len(part.rows) for part in given if part) == 2

    for part in read(pipe(), "stdin", []):
        given.append(part)
    assert given


@pytest.mark.parametrize("above", ["sep=,\n", "Logins\n\n", "# exported 2026-03-01 12:00:00\n"])
def test_a_header_may_stand_under_a_title(above):
    assert found(above + WRAPPERS["csv"])[-2:] == found(WRAPPERS["csv"])


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ('"two\nlines, ""a""",1', [('two\nlines, "a"', "1")]),
        ("padded, 1 ", [("padded", "1")]),
        ("no, quotes,1", [("no, quotes", "1")]),
        ('"stray,1\nnext,2', [('"stray', "1"), ("next", "2")]),
        ('"stray,1\nsay "hi" now,2', [('"stray', "1"), ('say "hi" now', "2")]),
        ("a,1,,\n,\n\nmessage,user_id\nb,2", [("a", "1"), ("b", "2")]),
        ("a,1\nuser_id,message\n2,b", [("a", "1"), ("b", "2")]),
        ("a,1\n  at main()", [("a", "1"), ("  at main()", None)]),
    ],
)
def test_an_odd_row_keeps_its_values_under_their_keys(rows, expected):
    got = found(f"message,user_id\nup,9\n{rows}\n")[1:]
    assert [(line, fields.get("user_id")) for _, line, fields in got] == expected


@pytest.mark.parametrize(
    "text",
    [
        "user_id,last_name,Amount ($)\n5521,Brook,3",
        "time,last_name,info\n2026-03-01T12:00:00Z,Brook,3",
        "No.,user_id,last_name,2024\n1,5521,Brook,3",
        "user_id,last_name,status\n5521,Brook,status",
        "user_id,last_name\n6610\n5521,Brook",
        "last_name,user_id\nStone,6610\nBrook",
        "last_name\nStone\nBrook",
        "last_name,event,field\nStone,login,ok\nVale,password,email\nBrook,login,ok",
        "user_id,host,pool\n6610,web,a\nlast_name,status,pool\nBrook,ok,a",
    ],
)
def test_an_odd_table_keeps_its_keys(text):
    assert json.loads(found(text + "\n")[-1][1])["last_name"] == "Brook"


def test_a_header_in_another_language_may_name_a_currency():
    assert json.loads(found("Nachname;Betrag €\nBrook;3,5\n")[0][1])["Nachname"] == "Brook"


def test_a_log_goes_on_after_a_table_that_was_printed_into_it():
    later = ["2026-03-01T12:00:01Z done, 412 rows", "2026-03-01T12:00:02Z disk full"]
    got = found("\n".join(["2026-03-01T12:00:00Z exporting", "user_id,last_name", "5521,Brook", *later, ""]))
    assert [entry[:2] for entry in got[1:]] == [
        (0, '{"user_id":"5521","last_name":"Brook"}'),
        (10**9, later[0]),
        (2 * 10**9, later[1]),
    ]


def test_a_log_keeps_its_times_after_a_line_that_looks_like_logclis():
    assert found("2026-03-01T12:00:00Z {} up\n2026-03-01T12:00:01Z INFO idle\n")[1][0] == 10**9


def test_a_table_with_no_message_has_its_row_as_the_line():
    text = "Date;Time;User ID;Straße\n01.03.2026;12:00:02;5521;Am Hang 3\n"
    assert found(text) == [(2 * 10**9, '{"User_ID":"5521","Straße":"Am Hang 3"}', FILE)]


def test_a_date_of_birth_is_not_a_rows_time():
    assert found("born,user_id\n1985-03-04 00:00:00,5521\n")[0][0] == 7 - NOON


def test_grafanas_inspector_has_its_labels_in_one_cell():
    text = f'"labels","Time","Line","tsNs"\n"{{""app"":""auth""}}",2026-03-01 13:00:00,up,{NOON + 5}\n'
    [[entry]] = entries(lambda _: parts(text), FILE, Files(), 7, [])
    assert (entry.time, entry.line, entry.labels) == (NOON + 5, "up", {**FILE, "app": "auth"})


def test_logclis_further_lines_and_remarks_are_kept():
    remarks = '2026/03/01 12:00:09 http://loki/loki/api/v1/query_range\n2026/03/01 12:00:09 Common labels: {a="b"}\n'
    got = found(remarks + WRAPPERS["logcli"] + "  at main()\n")
    assert len(got) == 5
    assert got[-1] == (got[-2][0], "  at main()", got[-2][2])


def test_json_that_is_cut_short_in_its_line_is_withheld_with_a_note():
    notes, whole = [], WRAPPERS["otlp"]
    got = list(parts(f"{whole[: whole.index('5521') + 2]}\n{whole}\n", notes=notes))
    assert [part for part in got if part and isinstance(part, bytes)] == [b"[WITHHELD]\n"]
    assert sum(len(part.rows) for part in got if isinstance(part, Piece)) == 2
    assert "at line 1" in notes[0]


def test_broken_json_over_many_lines_is_an_error_that_quotes_nothing():
    with pytest.raises(ConfigError, match=r"app\.log starts as OTLP JSON, but at line 26") as caught:
        list(parts(json.dumps(json.loads(WRAPPERS["otlp"]), indent=1).replace('"5521"', "Brook", 1)))
    assert "Brook" not in str(caught.value)


def test_a_value_with_no_end_is_not_held():
    start = WRAPPERS["otlp"].partition("login")[0].encode()
    tracemalloc.start()
    try:
        got = b"".join(read(chain([start], repeat(b"x" * 1_000_000, 300)), "app.log", []))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert got == b"[WITHHELD]\n"
    assert peak < 200_000_000


@pytest.mark.parametrize("name", [name for name in WRAPPERS if "indented" not in name])
def test_a_damaged_wrapper_keeps_its_lines_and_all_its_values_have_places(name):
    chance = random.Random(0)
    for _ in range(150):
        text = WRAPPERS[name]
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(text))
            text = (
                text[:at] + chance.choice(['"', ",", ";", "\\", "{", "]", "\n", ""]) + text[at + chance.randrange(3) :]
            )
        try:
            got = list(parts(text, chance.choice([5, 1000])))
        except ConfigError:
            assert "\n" in text.rstrip()
            continue
        written = "".join(map(_with_values_gone, got))
        assert written.count("\n") == len(text.removesuffix("\n").split("\n")), text
        assert not re.search("Brook|Stone|5521|6610|login", written), text


def _with_values_gone(part):
    """Bare lines are scrubbed whole, so only their ends count."""
    if isinstance(part, bytes):
        return "\n" * part.count(b"\n")
    slots = [slot for row in part.rows for slot in (row.line, *row.labels.values(), *row.metadata.values())]
    placed = {slot.start: slot for slot in (*slots, *part.names) if slot and slot.start < slot.end}
    return part.rewritten((placed[start], "x") for start in sorted(placed))
