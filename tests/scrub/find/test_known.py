import pytest

from logcloak.scrub.resolve.spellings import spellings
from tests.support.scrubbing import Reading

NAMES = [
    "Dr. Ulvane Trossic",
    "Merrow K. Daxley",
    "Björk Fällström",
    "Prof. Dr. Søren J. Møllgård Jr.",
    "Ines Varnhem",
    "Dr. Long",
    "Müll",
    "Jürgen",
]


@pytest.fixture(scope="module")
def reading():
    return Reading(known=[*(("NAME", name) for name in NAMES), ("CLUB", "Café Zirbel")])


@pytest.mark.parametrize(
    "form",
    [
        "Ulvane Trossic",
        "TROSSIC, Ulvane",
        "Merrow Daxley",
        "Merrow Z. Daxley",
        "Bjork Fallstrom",
        "Bjoerk Faellstroem",
        "Björk Fallstrom",
        "Soren Mollgard",
        "Søren J. Møllgård",
        "Soeren Moellgaard",
        "Inès Varnhem",
        "Ines T. Varnhem",
        "Jurgen",
        "Juergen",
    ],
)
def test_another_form_of_a_listed_name_is_hidden_and_a_search_for_its_token_finds_it(reading, form):
    assert reading(f"parcel for {form} is late") == f"parcel for ‹NAME {form}› is late"
    assert spellings("NAME", form).found_in(form)


@pytest.mark.parametrize("name", ["Dr. Ulvane Trossic", "Merrow K. Daxley", "Björk Fällström"])
def test_the_listed_form_keeps_the_listed_token(reading, name):
    assert reading(f"parcel for {name.upper()} is late") == f"parcel for ‹NAME {name}› is late"


def test_listing_a_name_changes_no_token_of_another_form(reading):
    line = '{"full_name":"ULVANE TROSSIC","last_name":"Bjork Fallstrom"}'
    assert reading(line) == Reading()(line) != line


@pytest.mark.parametrize("line", ["a long wait", "mull it over", "Trossic", "cafe zirbel", "gave merrow a daxley"])
def test_ordinary_words_and_other_kinds_are_not_matched_loosely(reading, line):
    assert reading(line) == line


def test_every_value_of_a_long_list_is_found_and_nothing_else():
    reading = Reading(known=[("NAME", f"Ka{number}x Lo{number}y") for number in range(0, 20_000, 2)])
    lines = [f"for ka{number}x lo{number}y" for number in range(20_000)]
    changed = [new != old for old, new in zip(lines, reading.scrubber.lines(lines), strict=True)]
    assert changed == [True, False] * 10_000
