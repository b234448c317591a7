"""Split records, private keys and journald's bytes, through a query on each kind of source."""

import pytest

from logcloak.base import marks
from tests.support.loki import stream
from tests.support.modes import config_in
from tests.support.runtimes import KEY_FORMS, cri, journal, key_lines, pem, split
from tests.support.views import SOURCES, at, view_of

RECORD = '{"msg":"import done","email":"odile.marsh@example.net","password":"red fox lake","rows":87}'
KEY = key_lines()


def of(app, lines):
    return stream({"app": app}, *((at(1 + number), line) for number, line in enumerate(lines)))


@pytest.fixture(scope="module", params=[(source, mode) for source in SOURCES for mode in ("open", "closed")], ids=str)
def asker(request, tmp_path_factory):
    source, mode = request.param
    config = config_in(tmp_path_factory.mktemp("state"), mode)
    streams = [
        *(of(runtime, split(runtime, RECORD, 38, 72)) for runtime in ("docker", "cri")),
        of("key", [form(line) for form in KEY_FORMS.values() for line in pem(KEY)]),
        of("journal", [journal(b"\x1b[31mlogin failed\x1b[0m for jo@example.net"), '{"MESSAGE":"login ok"}']),
        of("own", [journal(b"\x1b %s email=jo@example.net" % config.marker.encode())]),
        of("spaced", ["to zoe.qu\u200buxley@example.net", "card=4111\u00a01111  1111\t1111"]),
    ]
    with view_of(config, streams, source) as asker:
        yield asker


@pytest.mark.parametrize("runtime", ["docker", "cri"])
def test_no_part_shows_a_value_and_no_query_changes_a_part(asker, runtime):
    query = f'{{app="{runtime}"}}'
    lines = asker.lines(query)
    assert not any(value in line for line in lines for value in ("odile", "arsh", "red", "fox", "lake"))
    assert asker.lines(query + ' |= "import done"') == lines[:1]
    assert asker.lines(query + ' |= ":87}"') == asker.lines(query, start=str(at(3))) == lines[2:]
    assert asker.lines(query + ' |= "[HIDDEN]"') == [line for line in lines if "[HIDDEN]" in line]


def test_no_line_of_a_private_key_is_shown(asker):
    lines = asker.lines('{app="key"} != "-----"', limit=1000)
    assert lines == [form("[SECRET]") for form in KEY_FORMS.values() for _ in KEY]


def test_a_message_of_bytes_is_found_by_its_text_and_its_tokens(asker):
    token = asker.token("EMAIL", "jo@example.net")
    (line,) = asker.lines('{app="journal"} |= "login failed"')
    assert line.endswith(f' for {token}"}}')
    assert asker.lines(f'{{app="journal"}} |= "{token}"') == [line]
    assert asker.lines(f'{{app="journal"}} | pattern `<_> for <to>"}}` | to="{token}"') == [line]


def test_a_guess_planted_in_our_own_line_gets_no_token_as_bytes(asker):
    assert asker.lines('{app="own"}') == [marks.OWN_LINE]


def test_an_oddly_spaced_value_is_found_by_its_token(asker):
    email, card = asker.token("EMAIL", "zoe.quuxley@example.net"), asker.token("CARD", "4111111111111111")
    assert asker.lines(f'{{app="spaced"}} |= "{email}"') == [f"to {email}"]
    assert asker.lines(f'{{app="spaced"}} |= "{card}"') == [f"card={card}"]


def test_a_file_gives_a_split_value_its_token(opened):
    asker = opened([of("docker", split("docker", RECORD, 38, 72))], "files")
    assert len(asker.lines(f'{{app="docker"}} |= "{asker.token("EMAIL", "odile.marsh@example.net")}"')) == 1


def test_every_part_of_our_own_line_is_hidden_in_a_file(opened, config):
    lines = [cri(f"{config.marker[:9]}", "P"), cri(f"{config.marker[9:]} email=", "P"), cri("jo@example.net")]
    assert opened([of("own", lines)], "files").lines('{app="own"}') == [marks.OWN_LINE] * 3
