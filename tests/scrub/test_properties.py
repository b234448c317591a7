"""Promises that hold for any line. The lines are random, from fixed seeds."""

import base64
import html
import json
import random
import re
from urllib.parse import quote

import pytest
import re2
from hypothesis import given, settings
from hypothesis import strategies as st

from logcloak.base import marks
from logcloak.scrub.resolve.canonical import identify
from logcloak.scrub.resolve.spellings import spellings
from logcloak.scrub.scrubber import MAX_LINE_BYTES
from tests.scrub.test_examples import RAW
from tests.support.scrubbing import Reading

PIECES = sorted({piece for line in RAW for piece in re.findall(r"[\w@.%]+|[^\w]{1,2}", line)} | {"\n", "\0", "\x1b[0m"})
KEYS = ["user", "email", "password", "comment", "name", "id", "lat", "cookie", "phone", "msg", "zip", "type", "value"]
PLANTED = {
    "zorblat": ["zorblat.q@example.org", "user=zorblat", '{"user":{"id":"zorblat"}}', "/home/zorblat/x", "pwd=zorblat"],
    "203.0.113.77": ["203.0.113.77", "[::ffff:203.0.113.77]:80"],
    "7c1e": ["2001:db8::7c1e:9b02"],
    "0958": ["+44 20 7946 0958"],
}
REPLACEMENT = re.compile(rf"{marks.TOKEN.pattern}|{'|'.join(map(re.escape, marks.MARKS))}|-?\d{{1,3}}\.\d\d")


def noise(chance):
    line = chance.choice(RAW)
    cuts = sorted(chance.randrange(len(line) + 1) for _ in range(2))
    extra = "".join(chance.choices(PIECES, k=chance.randrange(6)))
    return chance.choice([line[: cuts[0]] + extra + line[cuts[1] :], line[cuts[0] : cuts[1]], line[: cuts[1]], extra])


def document(chance, depth=0):
    shape = chance.randrange(6 if depth < 4 else 3) if depth else chance.choice([3, 4, 4])
    if shape == 0:
        return chance.choice([4711, 200, -4711, 51.507351, 1e-7, 4111111111111111, True, None, "4711", "odile", ""])
    if shape < 3:
        return noise(chance)
    if shape == 3:
        return [document(chance, depth + 1) for _ in range(chance.randrange(4))]
    fields = {chance.choice([*KEYS, noise(chance)]): document(chance, depth + 1) for _ in range(chance.randrange(4))}
    return fields if shape == 4 else json.dumps(fields)


def respelled(chance, text):
    def some(escape):
        return "".join(
            escape(ord(letter)) if re.match(r"[\w@.]", letter, re.A) and chance.random() < 0.2 else letter
            for letter in text
        )

    return chance.choice(
        [
            text,
            json.dumps({"m": text}),
            "q=" + quote(text, safe=""),
            html.escape(text),
            some("%{:02X}".format),
            some("&#{};".format),
            '{"m":"' + "".join(f"\\u{ord(letter):04x}" for letter in text if letter < "\ud800") + '"}',
        ]
    )


@pytest.mark.parametrize("policy", [{}, {"strict": True}, {"patterns": [{"kind": "TAG", "regex": r"\d.{3}"}]}])
def test_json_stays_json(policy):
    chance = random.Random(1)
    lines = [
        json.dumps(document(chance), ensure_ascii=chance.random() < 0.5, indent=chance.choice([None, None, 1]))
        for _ in range(1200)
    ]
    for line, scrubbed in zip(lines, Reading(**policy).scrubber.lines(lines), strict=True):
        assert scrubbed == marks.WITHHELD or type(json.loads(scrubbed)) is type(json.loads(line)), line


def test_a_planted_value_never_survives():
    chance = random.Random(2)
    planted = []
    for _ in range(3000):
        value = chance.choice(list(PLANTED))
        text = respelled(chance, respelled(chance, f" {chance.choice(PLANTED[value])} "))
        planted.append((value, f"{chance.choice(RAW)} | {text}"))
    for (value, line), scrubbed in zip(planted, Reading().scrubber.lines([line for _, line in planted]), strict=True):
        assert value not in identify("TAG", scrubbed)[1], line


def test_a_value_in_base64_never_survives():
    for texts in PLANTED.values():
        for text in texts:
            for encode in (base64.b64encode, base64.urlsafe_b64encode):
                assert Reading()(f"state={encode(f'for {text} '.encode()).decode()} ok") == "state=[ENCODED] ok"


def test_all_but_the_listed_replacements_is_raw_text_in_its_order():
    chance = random.Random(3)
    lines = [respelled(chance, noise(chance)) for _ in range(4000)]
    for line, scrubbed in zip(lines, Reading().scrubber.lines(lines), strict=True):
        first, *kept = (part.strip(marks.GLUE) for part in REPLACEMENT.sub("\ue000", scrubbed).split("\ue000"))
        assert re.match(".*?".join(map(re.escape, ["", first, *kept])), line, re.DOTALL), line


def test_a_search_for_a_token_never_loses_a_line():
    chance = random.Random(4)
    reading = Reading(known=[("NAME", "Odile Varga")])
    lines = [respelled(chance, respelled(chance, chance.choice([*RAW, noise(chance)]))) for _ in range(1500)]
    checked = 0
    for line, scrubbed in zip(lines, reading.scrubber.lines(lines), strict=True):
        for token in marks.token_pattern(reading.scrubber.kinds).finditer(scrubbed):
            if ways := spellings(*reading.values[token[0]]):
                folded = (f"(?i:{re2.escape(text)})" for text in ways.folded)
                assert re2.search("|".join([*map(re2.escape, ways.literals), *folded, *ways.regexes]), line), line
                checked += 1
    assert checked > 1500


def test_a_search_for_a_token_passes_over_ordinary_lines():
    line = '203.0.113.7 "GET /a%20b?to=bob%40example.org%2F HTTP/1.1" 200 {"m":"\\u003cb\\u003e\\n"}'
    assert not spellings("EMAIL", "odile@example.org").found_in(line)
    assert not spellings("IP", "203.0.113.9").found_in(line.partition("{")[0])


@settings(max_examples=200)
@given(st.lists(st.sampled_from(PIECES) | st.text(st.characters(), max_size=3), max_size=12).map("".join))
def test_any_text_can_be_scrubbed_and_looked_up(text):
    reading = Reading()
    assert len(reading.scrubber.lines([text, text])) == 2
    for kind in marks.KINDS:
        value = identify(kind, text)
        assert value[0] in marks.KINDS
        assert spellings(*value) is None or spellings(*value).literals


@pytest.mark.parametrize(
    "unit", ["a", "a.", "1:", '"', "%25", "[", "user:{", "a@", "\\", "password=", "<user>", "eyJ", "phone=a."]
)
def test_a_hostile_line_is_scrubbed_or_withheld(unit):
    assert "10.0.0.7" not in Reading().scrubber.lines([unit * (30_000 // len(unit)) + " 10.0.0.7"])[0]


@pytest.mark.parametrize(
    "line", ["x" * (MAX_LINE_BYTES + 1), '{"user":' * 100, "a%" + "25" * 20 + "40example.org"], ids=len
)
def test_a_line_too_large_or_too_deep_is_withheld(line):
    assert Reading().scrubber.lines(["before", line, "after"]) == ["before", marks.WITHHELD, "after"]
