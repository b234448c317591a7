"""With a learned vocabulary."""

import pytest

from logcloak.scrub.vocabulary import Vocabulary
from tests.support.scrubbing import Reading

PROGRAM = Vocabulary(
    messages=frozenset(
        {
            "Frobnicated the wibbles of {user.name}",
            "{member.full_name} has grumbled twice",
            "Wibbles ready: {len(rows)}",
            "Wibble {wibble.id} has lapsed",
            "Wibble set to {thing}",
            "Wibble moved to queue {queue.name}",
            "Cannot grault: {e.getMessage()}",
            "Grault waived because of {visit.note}",
            "Lapsed wibble for {count}",
            "Lapsed wibble for {patient.id}",
            "Denied access for wibble with id {id}",
            "Field changed to {v}",
            "Error 4417 in the wibbler",
            "已经为{user.nickname}生成了凭证",
        }
    ),
    texts=frozenset({"Your wibble has lapsed", "Chronic asthma", "the lawn"}),
    names=frozenset({"zorbGateway", "quuxpay", "blood_pressures", "ASTHMA", "Quuxville"}),
)


@pytest.fixture(scope="module")
def learned():
    return Reading(mode="closed", vocabulary=["shop"], vocabularies={"shop": PROGRAM})


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ("INFO Frobnicated the wibbles of Open Door", "INFO Frobnicated the wibbles of ‹NAME Open Door›"),
        ("INFO Open Door has grumbled twice", "INFO ‹NAME Open Door› has grumbled twice"),
        ('{"msg":"Wibbles ready: 48213"}', '{"msg":"Wibbles ready: 48213"}'),
        ("Wibble 7 has lapsed", "Wibble ‹ID 7› has lapsed"),
        ("Wibble set to pending", "Wibble set to pending"),
        ("Wibble set to 48213", "Wibble set to ‹ID 48213›"),
        ("Wibble set to gardening", "Wibble set to ‹WORD gardening›"),
        ("Wibble moved to queue xyzzy-7", "Wibble moved to queue xyzzy-7"),
        ("Cannot grault: connection reset by peer", "Cannot grault: connection reset by peer"),
        ("Cannot grault: no such row zorblat", "Cannot grault: no such row ‹WORD zorblat›"),
        ("Cannot grault: Wibble 7 has lapsed", "Cannot grault: Wibble ‹ID 7› has lapsed"),
        ("Grault waived because of no access to a safe account", "Grault waived because of [TEXT]"),
        ("Error 4417 in the wibbler", "Error 4417 in the wibbler"),
        ("已经为小成功生成了凭证", "已经为‹USER 小成功›生成了凭证"),
        ('reply="Your wibble has lapsed"', 'reply="Your wibble has lapsed"'),
        ("my neighbour parks on the lawn", "[TEXT]"),
        ("Field changed to 48213", "Field changed to ‹ID 48213›"),
        ("Frobnicated the wibbles of Key Long in 34ms", "Frobnicated the wibbles of ‹NAME Key Long› in 34ms"),
        ('{"picked":"Quuxville"}', '{"picked":"‹WORD Quuxville›"}'),
        ("paid with quuxpay through zorbGateway", "paid with quuxpay through zorbGateway"),
        ("POST /v3/blood_pressures/sync", "POST /v3/blood_pressures/sync"),
    ],
)
def test_fixed_words_stay_and_a_slot_goes_by_its_variable(learned, line, shown):
    assert learned(line) == shown


def test_a_slot_of_two_alike_messages_is_safe_only_if_it_is_in_both(learned):
    assert learned("Lapsed wibble for 48213") == "Lapsed wibble for ‹ID 48213›"


@pytest.mark.parametrize("value", ["Chronic asthma", "ASTHMA"])
def test_the_sources_list_of_diagnoses_makes_none_safe(learned, value):
    assert "asthma" not in learned.scrubber.lines([f'{{"picked":"{value}"}}'])[0].lower()


def test_a_known_value_wins_over_the_vocabulary():
    reading = Reading([("USER", "quuxpay")], mode="closed", vocabulary=["shop"], vocabularies={"shop": PROGRAM})
    assert reading("paid with quuxpay") == "paid with ‹USER quuxpay›"


def test_a_vocabulary_can_hold_for_some_streams():
    streams = [{"match": {"app": "shop"}, "vocabulary": ["shop"]}]
    reading = Reading(mode="closed", streams=streams, vocabularies={"shop": PROGRAM})
    lines, _ = reading.scrubber.entries([{"app": "shop"}, {"app": "mail"}], ["paid with quuxpay"] * 2, [{}, {}])
    assert list(map(reading.shown, lines)) == ["paid with quuxpay", "paid with ‹WORD quuxpay›"]


def test_a_rules_guess_gives_way_to_a_fixed_word_and_a_certain_key_does_not(learned):
    line = "Denied access for wibble with id 48213"
    assert "‹USER wibble›" in Reading(mode="closed")(line)
    assert learned(line) == "Denied access for wibble with id ‹ID 48213›"
    assert learned("for user=wibble with") == "for user=‹USER wibble› with"
