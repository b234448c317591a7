import json

import pytest

from logcloak.scrub.explain import applied
from logcloak.scrub.join.joiner import Joiner
from tests.support.runtimes import KEY_FORMS, cri, docker, key_lines, pem, rejoined, split
from tests.support.scrubbing import Reading

RECORD = '{"msg":"import done","rows":87,"email":"odile.marsh@example.net","password":"red fox lake","user_id":90412}'
SENTENCE = "login failed for quuxley from 203.0.113.40, card 4111 1111 1111 1111 declined"
RUNTIMES = ("docker", "cri")


@pytest.fixture(scope="module", params=["open", "closed"])
def reading(request):
    return Reading(mode=request.param)


def scrubbed(reading, *batches):
    """A batch that is None stands for input that has gone silent."""
    joiner = Joiner()
    ready = [joiner.flush() if batch is None else joiner.add(batch) for batch in (*batches, None)]
    lines = [line for joined in ready for line in reading.scrubber.lines(*joined)]
    assert len(lines) == sum(len(batch or ()) for batch in batches)
    return lines


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize("text", [RECORD, SENTENCE])
def test_the_parts_give_what_the_whole_line_would_wherever_it_is_cut(reading, runtime, text):
    whole = rejoined(runtime, scrubbed(reading, split(runtime, text)))
    assert not any(value in whole for value in ("odile", "fox", "90412", "quuxley", "113", "1111"))
    for cut in range(1, len(text) - 5):
        first, *rest = split(runtime, text, cut, cut + 4)
        assert rejoined(runtime, scrubbed(reading, [first], rest)) == whole


def test_other_streams_can_come_between_the_parts(reading):
    out = [cri('{"msg":"saved","last_name":', "P"), cri('"Quuxley"}')]
    err = [cri("no route to 203.0.", "P", "stderr"), cri("113.40 found", "F", "stderr")]
    assert list(map(reading.shown, scrubbed(reading, [out[0], err[0], "restarting"], [out[1]], [err[1]]))) == [
        out[0],
        cri("no route to ‹IP 203.0.113.40›", "P", "stderr"),
        "restarting",
        cri('"‹NAME Quuxley›"}'),
        cri(" found", "F", "stderr"),
    ]


def test_streams_with_other_labels_are_not_joined():
    lines = [cri("user_id=47", "P"), cri("11 rows"), cri("02 ok")]
    joined = Joiner().add(lines, [{"pod": "a"}, {"pod": "b"}, {"pod": "a"}])
    reading = Reading()
    shown = [cri("user_id=‹USER 4702›", "P"), cri("11 rows"), cri(" ok")]
    assert list(map(reading.shown, reading.scrubber.lines(*joined))) == shown


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_a_part_that_comes_late_is_still_judged_with_the_earlier_ones(reading, runtime):
    for cut in range(1, len(RECORD)):
        first, last = split(runtime, RECORD, cut)
        text = rejoined(runtime, scrubbed(reading, [first], None, [last]))
        assert not any(value in text for value in ("odi", "rsh", "red", "fox", "ake", "904", "412"))


def test_the_envelope_of_each_part_is_scrubbed_too(reading):
    lines = [docker(text, attrs={"email": "odile@example.net"}) for text in ("sta", "rted\n")]
    assert [json.loads(line)["attrs"]["email"][:6] for line in scrubbed(reading, lines)] == ["EMAIL_"] * 2


def test_a_record_that_never_ends_is_neither_held_nor_shown():
    joiner, part = Joiner(), cri("word " * 3000, "P")
    ready = [joiner.add([part] * 100) for _ in range(10)]
    assert sum(len(joined.lines) for joined in ready) > 700
    ready.append(joiner.add([cri("the end"), cri("next line")]))
    lines = [line for joined in ready for line in Reading().scrubber.lines(*joined)]
    assert lines == [*[cri("[WITHHELD]", "P")] * 1000, cri("[WITHHELD]"), cri("next line")]


def test_whole_lines_whose_line_feed_was_stripped_are_not_run_together():
    texts = ["cache warm", "login failed for quuxley", '{"msg":"ok"}', '{"msg":"done"}']
    reading = Reading()
    lines = scrubbed(reading, [docker(text, time=f"2026-09-21T14:20:0{n}Z") for n, text in enumerate(texts)])
    texts[1] = "login failed for ‹USER quuxley›"
    assert [reading.shown(json.loads(line)["log"]) for line in lines] == texts


def test_dockers_parts_in_reverse_show_no_value_whose_key_comes_later(reading):
    text = '{"password":"red fox lake","note":"' + "and so on " * 9 + '"}'
    lines = split("docker", text, text.index('"red'), len(text) - 5)
    assert "fox" not in "".join(scrubbed(reading, lines[::-1]))


def test_parts_that_come_newest_first_are_each_judged_alone(reading):
    texts = [('lake","rows":3}', "F"), ("fox ", "P"), ('{"password":"red ', "P"), ("started", "F")]
    lines = [cri(text, flag, time=f"2026-09-21T14:20:0{9 - n}Z") for n, (text, flag) in enumerate(texts)]
    shown = ['[HIDDEN],"rows":3}', "[HIDDEN]", '{"password":"[HIDDEN]', "started"]
    assert [line.split(" ", 3)[3] for line in scrubbed(reading, lines)] == shown


@pytest.mark.parametrize("form", KEY_FORMS.values(), ids=KEY_FORMS)
@pytest.mark.parametrize("size", [195, 196, 197, 201])
def test_every_line_of_a_private_key_is_hidden_and_none_is_stored(reading, form, size):
    body = key_lines(size)
    lines = scrubbed(reading, *([form(line)] for line in pem(body)))
    assert lines[1:-1] == [form("[SECRET]")] * len(body)
    assert not any(value[:8] in line for _, value in reading.tokens for line in body if len(value) > 7)


def test_explain_gives_the_places_in_each_part(reading):
    joined = Joiner().add(split("docker", RECORD, 45, 80))
    explained = reading.scrubber.explain(*joined)
    assert [[one.kind for one in line.replacements] for line in explained] == [
        ["EMAIL"],
        ["EMAIL", "SECRET"],
        ["SECRET", "USER"],
    ]
    rebuilt = [applied(line, one.replacements) for line, one in zip(joined.lines, explained, strict=True)]
    assert rebuilt == reading.scrubber.lines(*joined)
