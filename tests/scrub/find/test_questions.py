"""The ways in which people really type a value."""

import unicodedata

import pytest

from tests.support.scrubbing import Reading

ANNA, JURGEN = ("NAME", "Anna Berg"), ("NAME", "Jürgen Müller")


def shown(question, values=(), recalled=()):
    reading = Reading()
    return reading.shown(reading.scrubber.question(question, values, recalled))


@pytest.mark.parametrize(
    ("question", "expected"),
    [
        ("is jo\uff20example.org blocked\uff1f", "is ‹EMAIL jo@example.org› blocked\uff1f"),
        ("\u201cjo\u00ad.li@example\u200b.org\u201d", "\u201c‹EMAIL jo.li@example.org›\u201d"),
        ("o\u2019brien@example.org\u2019s order", "‹EMAIL o'brien@example.org›\u2019s order"),
        ("odile[at]example.org, odile at example dot org", "‹EMAIL odile@example.org›, ‹EMAIL odile@example.org›"),
        ("call\u00a0+44\u00a07700\u00a0900123", "call\u00a0‹PHONE +447700900123›"),
        ("card 4111\u00a01111\u00a01111\u00a01111", "card ‹CARD 4111111111111111›"),
        ("iban de89 3704 0044 0532 0130 00 fails", "iban ‹IBAN DE89370400440532013000› fails"),
        ("postcode sw1a 1aa", "postcode ‹POSTCODE SW1A1AA›"),
        ("user \u201cjsmith\u201d", "user \u201c‹USER jsmith›\u201d"),
        ("{\u201cfirst_name\u201d: \u201cAnna\u201d}", "{\u201cfirst_name\u201d: \u201c‹NAME Anna›\u201d}"),
        ("user\n48213, user (48214)", "user\n‹USER 48213›, user (‹USER 48214›)"),
        ("users 48213, 48214 and 48215?", "users ‹USER 48213›, ‹USER 48214› and ‹USER 48215›?"),
        ("customer Anna Berg paid; Berg called", "customer ‹NAME Anna Berg› paid; ‹NAME Berg› called"),
        ("the password is hunter2!x", "the password is [SECRET]"),
        ('what is {"comment":"my mother is ill"}?', 'what is {"comment":"[TEXT]"}?'),
        ("Why did the password reset fail \u2013 \u201cagain\u201d \u2013 for users 3 times @ 10:00?", None),
    ],
)
def test_a_value_is_found_as_it_is_typed_and_the_rest_stays_as_it_was(question, expected):
    assert shown(question) == (expected or question)


@pytest.mark.parametrize("given", ["values", "recalled"])
@pytest.mark.parametrize(
    ("value", "spelling"),
    [
        (ANNA, "Anna%20Berg"),
        (ANNA, "anna+berg"),
        (ANNA, "ANNA_BERG"),
        (JURGEN, unicodedata.normalize("NFD", "Jürgen Müller")),
        (JURGEN, "Jurgen Muller"),
        (JURGEN, r"J\u00fcrgen M\u00fcller"),
        (("NAME", "Hans Strauß"), "HANS STRAUSS"),
        (("NAME", "Pat O'Brien"), "Pat O\u2019Brien"),
        (("PHONE", "07700900123"), "07700-900-123"),
    ],
    ids=ascii,
)
def test_a_given_value_is_hidden_in_every_spelling(value, spelling, given):
    token = f"‹{' '.join(value)}›"
    assert shown(f"is {spelling} like {value[1]}?", **{given: [value]}) == f"is {token} like {token}?"


@pytest.mark.parametrize(
    ("question", "value", "expected"),
    [
        ("48213 and u48213, not 148213", ("USER", "48213"), "‹USER 48213› and u‹USER 48213›, not 148213"),
        ("田中太郎さん, 田中太郎", ("NAME", "田中太郎"), "‹NAME 田中太郎›さん, ‹NAME 田中太郎›"),
        ("Berg, Anna", ANNA, "‹NAME Berg›, ‹NAME Anna›"),
        ("all calls failed", ("NAME", "Al"), None),
        ("at 14:52 or 4.5, status 450", ("USER", "45"), None),
    ],
)
def test_a_value_from_earlier_is_found_in_part_but_not_by_chance(question, value, expected):
    assert shown(question, recalled=[value]) == (expected or question)


def test_a_marked_value_never_cuts_a_token():
    question = "what did EMAIL_0123456789ab do?"
    assert Reading().scrubber.question(question, [("USER", "45")]) == question
