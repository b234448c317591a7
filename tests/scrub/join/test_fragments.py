"""Entries that stand alone, as on Loki."""

import json
import re

import pytest

from tests.support.runtimes import KEY_FORMS, cri, docker, key_lines, rejoined, split
from tests.support.scrubbing import Reading

RECORD = '{"msg":"import done","user":{"name":"Quuxley","id":90412},"password":"red fox lake","rows":87}'


@pytest.fixture(scope="module", params=["open", "closed"])
def reading(request):
    return Reading(mode=request.param)


@pytest.mark.parametrize("runtime", ["docker", "cri"])
def test_no_part_of_json_shows_a_piece_of_a_value(reading, runtime):
    for cut in range(1, len(RECORD) - 9):
        for line in split(runtime, RECORD, cut, cut + 7):
            text = re.sub("‹[A-Z]+ (Quuxley|90412)›", "", reading(line))
            assert not any(value in text for value in ("Quu", "ley", "904", "412", "red", "fox", "ake")), text


@pytest.mark.parametrize(
    ("text", "flag", "shown"),
    [
        ('{"msg":"import done","rows":87,"user_id":90', "P", '{"msg":"import done","rows":87,"user_id":[HIDDEN]'),
        ('{"msg":"saved","url":"postgres://app:hunter2', "P", '{"msg":"saved","url":"[HIDDEN]'),
        ("INFO retry 3 " + "failed " * 5 + "4111 1111 1111 11", "P", "INFO retry 3 [HIDDEN]"),
        ("fox lake and more", "P", "[HIDDEN]"),
        ('ley","id":90412},"rows":87}', "F", '[HIDDEN],"rows":87}'),
        ('{"id":90412},"rows":87}', "F", '[HIDDEN],"rows":87}'),
    ],
)
def test_a_part_keeps_what_is_surely_safe(reading, text, flag, shown):
    assert reading(cri(text, flag)) == cri(shown, flag)
    line = docker(text + "\n" * (flag == "F"))
    assert rejoined("docker", [reading(line)]) == shown


@pytest.mark.parametrize(
    "line",
    [
        cri('{"msg":"unexpected }"}'),
        cri('retry {"msg":"unexpected }"}'),
        cri("}"),
        docker("saved in C:\\\n"),
        docker('{"msg":"done"}'),
        json.dumps({"time": "2026-09-21T14:20:01Z", "stream": "stdout", "logtag": "F", "log": "cache warm"}),
    ],
)
def test_a_whole_line_is_not_taken_for_a_part(line):
    assert Reading()(line) == line


def test_a_part_of_dockers_is_known_by_its_size_without_its_envelope():
    start = '{"msg":"é' + " ok" * 5453 + '","user_id":'
    line = (start + "9041290412")[: 16 * 1024 - 1]
    assert Reading()(line) == start + "[HIDDEN]"


def test_a_backslash_and_an_n_end_no_line():
    assert Reading()(docker("fox\\n")) == docker("[HIDDEN]")


@pytest.mark.parametrize("form", KEY_FORMS.values(), ids=KEY_FORMS)
def test_the_lines_of_a_private_key_are_known_by_their_shape(reading, form):
    body = [line for size in (1190, 1191, 1192, 1218) for line in key_lines(size, seed=size)]
    assert reading.scrubber.lines(list(map(form, body))) == [form("[SECRET]")] * len(body)


@pytest.mark.parametrize(
    "line",
    [
        '{"msg":"ConnectionPoolReady2"}',
        '{"class":"AbstractAnnotationConfigDispatcherServletInitializerFactoryBeans"}',
        '{"digest":"' + "3F9a1c07" * 8 + '"}',
        "served etag=1B2M2Y8AsgTpgAmY7PhCfg==",
    ],
)
def test_what_only_looks_like_a_key_stays(line):
    assert Reading()(line) == line
