import json
import re

import pytest

from tests.support.scrubbing import Reading

GAPS = ["\u00a0", "\u2009", "\u202f", "\u3000", "\t", "  ", " \u200b"]
LINES = {
    "login failed for quuxley from 203.0.113.40": ["USER quuxley", "IP 203.0.113.40"],
    "card=4111 1111 1111 1111 status=200": ["CARD 4111111111111111"],
    "paid with 4111 1111 1111 1111 today": ["CARD 4111111111111111"],
    "call +44 20 7946 0958 now": ["PHONE +442079460958"],
    "refund to GB82 WEST 1234 5698 7654 32 failed": ["IBAN GB82WEST12345698765432"],
    "ship to 12 Mill Road now": ["ADDRESS 12 Mill Road"],
    "user=quuxley status=200": ["USER quuxley"],
}


@pytest.fixture(scope="module", params=["open", "closed"])
def reading(request):
    return Reading(mode=request.param)


@pytest.mark.parametrize("gap", GAPS, ids=ascii)
@pytest.mark.parametrize("wrap", [str, lambda line: json.dumps({"msg": line})], ids=["plain", "json"])
def test_any_gap_gives_the_tokens_that_one_space_gives(reading, gap, wrap):
    assert {line: re.findall("‹(.*?)›", reading(wrap(line.replace(" ", gap)))) for line in LINES} == LINES


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ("sent to odile.ma\u200brsh@exam\u00adple.net", "sent to ‹EMAIL odile.marsh@example.net›"),
        ("card 4111\u200b1111\u200c1111\u20601111", "card ‹CARD 4111111111111111›"),
        (r'{"user_id":"904\u200b12"}', '{"user_id":"‹USER 90412›"}'),
        ("pass\u200bword=hunter2x", "pass\u200bword=[SECRET]"),
        ("password=red\u00a0fox status=200", "password=[SECRET] status=200"),
        ("last_name=van\u00a0Quuxley status=200", "last_name=‹NAME van Quuxley› status=200"),
        ('{"last_name":"علی\u200cزاده"}', '{"last_name":"‹NAME علی\u200cزاده›"}'),
        ("INFO   started\t200\t512\t1024", "INFO   started\t200\t512\t1024"),
    ],
    ids=ascii,
)
def test_only_the_value_changes(line, shown):
    assert Reading()(line) == shown
