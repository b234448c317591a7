import base64
import json
from urllib.parse import quote

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.scrubbing import Reading

CLOSED = Reading(mode="closed")
UNKNOWN = ("zorblat", "Quintavel", "6108833", "Зорблат", "ズォルブラ", "ज़ोरब्लाट", "KT8812X")
NOISE = st.lists(
    st.sampled_from([*"\"\\{}[]():,=' \n&", "%22", "é", "\x1b[31m", "null", "1e5", "failed", "x"]), max_size=4
)
TEXTS = st.builds(lambda a, value, b: f"{''.join(a)} {value} {''.join(b)}", NOISE, st.sampled_from(UNKNOWN), NOISE)
KEYS = st.sampled_from(["msg", "error", "extra", "note", "id", "path", "status", "name"]) | TEXTS
DOCUMENTS = st.recursive(
    TEXTS | st.sampled_from([6108833, -6108833.25, 6108833e30, True, None]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3) | inner.map(json.dumps),
    max_leaves=6,
)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(DOCUMENTS, st.booleans())
def test_no_unknown_value_survives_anywhere_in_json_and_it_stays_json(document, as_ascii):
    line = json.dumps([document], ensure_ascii=as_ascii)
    view = CLOSED.scrubber.lines([line])[0]
    json.loads(view)
    assert [value for value in UNKNOWN if value in view or json.dumps(value)[1:-1] in view.replace("\\\\", "\\")] == []


@pytest.mark.parametrize("value", UNKNOWN)
def test_labels_metadata_and_their_names_are_closed_too(value):
    fields = {"shelf": value, value: "open", "app": "quuxshop"}
    _, (metadata,) = CLOSED.scrubber.entries([{}], ["ok"], [fields])
    for view in (metadata, CLOSED.scrubber.labels(fields)):
        assert value not in json.dumps(view, ensure_ascii=False)
        assert view["app"] == "quuxshop"
        assert "open" in view.values()


@pytest.mark.parametrize("spell", [quote, lambda text: quote(quote(text)), lambda text: json.dumps(text)[1:-1]])
def test_one_word_has_one_token_however_it_is_escaped(spell):
    assert CLOSED(f"given to {spell('Zörblat')} today") == "given to ‹WORD Zörblat› today"


def test_an_unknown_value_in_base64_is_not_shown():
    blob = base64.b64encode(b"zorblat quintavel").decode()
    assert blob.rstrip("=") not in CLOSED.scrubber.lines([f"payload {blob}"])[0]


@pytest.mark.parametrize(
    ("policy", "line"),
    [
        ({"keep_keys": ["order_id"]}, '{"order_id":6108833}'),
        ({"allow": ["order_id"]}, '{"order_id":6108833}'),
        ({"allow": ["shelf"]}, '{"shelf":{"row":"zorblat"}}'),
        ({"allow": ["order_id"]}, "order_id=6108833"),
        ({"keep_values": ["zorblat"]}, "given to Zorblat and zorblat_queue"),
        ({"keep_values": ["KT8812X"]}, "given to kt8812x"),
        ({"keep_patterns": [r"KT\d+X"]}, "given to KT8812X"),
        ({"keep_networks": ["10.0.0.0/8"]}, "dial 10.0.3.7:5432"),
        ({"keep_kinds": ["EMAIL"]}, "sent to zorblat@example.org"),
        ({"keep_kinds": ["ID"]}, "given to 6108833"),
    ],
)
def test_what_the_operator_approved_stays(policy, line):
    assert CLOSED(line) != line
    assert Reading(mode="closed", **policy)(line) == line


def test_an_approved_value_opens_no_other_of_its_shape():
    assert Reading(mode="closed", keep_values=["KT8812X"])("given to KT8813X") == "given to ‹ID KT8813X›"


def test_the_rules_still_run_in_an_allowed_field():
    reading = Reading(mode="closed", allow=["shelf"])
    assert reading('{"shelf":"zorblat/jo@example.org"}') == '{"shelf":"zorblat/‹EMAIL jo@example.org›"}'


def test_open_mode_skips_the_step():
    assert Reading(mode="open")("nothing to refund for 6108833") == "nothing to refund for 6108833"


@pytest.mark.parametrize(("mode", "value"), [("open", "ID_0123456789ab"), ("closed", "ID_123456789012")])
def test_a_sites_own_id_is_not_taken_for_a_token(mode, value):
    assert Reading(mode=mode)(f"user_id={value}") == f"user_id=‹USER {value}›"


def test_an_allowed_field_opens_one_word_and_no_sentence():
    reading = Reading(mode="closed", strict=True, allow=["details"])
    assert reading('{"details":"KT8812X"}') == '{"details":"KT8812X"}'
    assert "Zorblat" not in reading.scrubber.lines(['{"details":"Zorblat has psoriasis"}'])[0]
    assert "Quintavel" not in reading.scrubber.lines(['{"details":{"city":"Quintavel"}}'])[0]


def test_an_approved_phrase_opens_none_of_its_words():
    reading = Reading(mode="closed", keep_values=["Zorblat Transport"])
    assert reading("sent by Zorblat Transport") == "sent by Zorblat Transport"
    assert reading("sent by Zorblat") == "sent by ‹WORD Zorblat›"


def test_two_hidden_keys_stay_two():
    assert len(json.loads(CLOSED.scrubber.lines(['{"heart murmur":1,"blood sugar":2}'])[0])) == 2


@pytest.mark.parametrize("space", ["\u00a0", "  "])
def test_odd_spaces_do_not_take_prose_apart(space):
    assert (
        CLOSED("ticket opened: " + space.join(["my", "neighbour", "parks", "on", "our", "lawn"]))
        == "ticket opened: [TEXT]"
    )
