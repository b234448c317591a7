import json

import pytest

from logcloak.scrub.explain import applied
from tests.support.runtimes import journal
from tests.support.scrubbing import Reading

MESSAGE = b"\x1b[33mlogin failed\x1b[0m for odile@example.net"
SHOWN = "\x1b[33mlogin failed\x1b[0m for ‹EMAIL odile@example.net›"


@pytest.fixture(scope="module", params=["open", "closed"])
def reading(request):
    return Reading(mode=request.param)


@pytest.mark.parametrize("separators", [(",", ":"), (", ", ": "), (", ", " : ")])
def test_a_message_of_bytes_is_shown_as_scrubbed_text(reading, separators):
    line = journal(MESSAGE, separators)
    assert json.loads(reading(line))["MESSAGE"] == SHOWN
    assert reading.scrubber.block(f"{line}\n".encode()).decode() == reading.scrubber.lines([line])[0] + "\n"


def test_a_name_in_latin_1_gets_its_usual_token(reading):
    assert (
        json.loads(reading(journal("last_name=Müllbrät".encode("latin-1"))))["MESSAGE"] == "last_name=‹NAME Müllbrät›"
    )


def test_other_fields_and_repeated_ones_are_not_left_as_numbers(reading):
    shown = json.loads(
        reading(journal(b"", MESSAGE=["retry", list(MESSAGE)], SYSLOG_RAW=list(MESSAGE), USER_ID=[55, 10]))
    )
    assert [shown[name] for name in ("MESSAGE", "SYSLOG_RAW", "USER_ID")] == [["retry", SHOWN], *["[ENCODED]"] * 2]


def test_explain_places_the_array_and_what_follows_it(reading):
    line = journal(MESSAGE, REMOTE_ADDR="203.0.113.40")
    (explained,) = reading.scrubber.explain([line])
    array, address = explained.replacements
    assert (array.rule, json.loads(line[array.start : array.end])) == ("decode.journal", list(MESSAGE))
    assert line[address.start : address.end] == "203.0.113.40"
    assert applied(line, explained.replacements) == reading.scrubber.lines([line])[0]


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        (json.dumps({"type": "Buffer", "data": list(MESSAGE)}), '{"type": "Buffer", "data": ["[ENCODED]"]}'),
        (f"read {list(MESSAGE)}".replace(",", ""), "read [[ENCODED]]"),
        (json.dumps({"log": json.dumps({"MESSAGE": list(MESSAGE)})}), r'{"log": "{\"MESSAGE\": [\"[ENCODED]\"]}"}'),
        ('{"sizes":[12,7,140,3,0,9,200,18]}', '{"sizes":[12,7,140,3,0,9,200,18]}'),
    ],
)
def test_any_other_list_of_bytes_is_hidden_if_it_spells_a_value(reading, line, shown):
    assert reading(line) == shown


def test_the_closed_view_gives_no_token_for_each_byte():
    assert Reading(mode="closed")(json.dumps({"data": list(b"quuxley is away")})) == '{"data": ["[ENCODED]"]}'
