import pytest
from msgspec.structs import replace

from logcloak.base import marks
from logcloak.base.errors import UpstreamError
from logcloak.view.overlap import is_raw, raw_runs
from logcloak.wire.view import QueryRequest
from tests.support.loki import Fault, stream
from tests.support.views import SOURCES, WINDOW, at

KINDS = frozenset(marks.KINDS)


def test_a_token_works_wherever_its_value_would(shop):
    user, email = shop.token("USER", "480123"), shop.token("EMAIL", "alice@example.org")

    def times(query):
        return [line.time for line in shop.query(query, direction="forward").lines]

    assert times(f'{{env="prod"}} |= "{email}"') == [at(1), at(3), at(4)]
    assert times(f'{{env="prod"}} != "{email}"') == [at(2), at(5)]
    assert times(f'{{env="prod"}} | json | user_id="{user}"') == [at(1), at(3), at(5)]
    assert times(f'{{user_id="{user}"}}') == times(f'{{user_id=~"{user}|x"}}') == [at(6), at(7)]
    assert times(f'{{app="sync", user_id!="{user}"}}') == [at(8)]


@pytest.mark.parametrize(
    ("literal", "runs"),
    [
        ("timeout", ["timeout"]),
        ("failed", ["iled"]),
        ("status=500", ["status="]),
        ("500", []),
        ("", []),
        ("EMAIL_", []),
        ("CRET] sent", ["sent"]),
        ('"to":"EM', ['to":']),
        ("lat=51.50 lon", ["lat=", "lon"]),
        ("put\ufffdxy", ["put", "xy"]),
    ],
)
def test_only_text_that_cannot_be_a_replacement_is_sent(literal, runs):
    assert raw_runs(literal, KINDS) == runs


@pytest.mark.parametrize(("value", "raw"), [("500", True), ("USER", True), ("51.50", False), ("a[SECRET]", False)])
def test_a_label_value_is_raw_unless_it_holds_a_whole_replacement(value, raw):
    assert is_raw(value, KINDS) == raw


def test_loki_gets_the_marker_first_and_our_own_print_of_the_query(opened, loki, config):
    asker = opened([], loki.settings)
    asker.query('{ app = `auth` } |= `login`  # a comment\n |~ "ok" != "x" | json | took > 5')
    asker.query('sum(count_over_time({app=~"a.*"}[5m]))')
    in_bytes = r"(MESSAGE\":\\[)|(MESSAGE\": \\[)|(MESSAGE\" : \\[)"
    assert loki.queries[0] == f'{{{config.marker}="", app="auth"}} |~ "(login)|{in_bytes}"'
    assert all(query.count(f'{{{config.marker}=""') == query.count("{") for query in loki.queries)
    assert {request.method for request in loki.received} == {"POST"}


def test_following_a_token_fetches_only_its_lines(opened, loki):
    loki.push([stream({"app": "auth"}, *((at(10 + n), f"mail to user{n}@example.org") for n in range(2000)))])
    asker = opened([], loki.settings)
    token = asker.token("EMAIL", "user1234@example.org")
    assert asker.lines(f'{{app="auth"}} |= "{token}"') == [f"mail to {token}"]
    assert len(asker.lines(f'{{app="auth"}} | pattern "mail to <to>" | to="{token}"')) == 1
    assert len(loki.queries) == 2


def test_strict_mode_sends_neither_line_text_nor_a_callers_label_value(opened, loki):
    asker = opened([], replace(loki.settings, pushdown="strict"))
    assert len(asker.lines(f'{{app="auth"}} |= "login" |= "{asker.token("EMAIL", "bob@example.org")}"')) == 1
    asker.query('{user_id="480123"}')
    assert not any(text in query for query in loki.queries for text in ("|", "480123", "bob"))


def test_a_filter_that_loki_refuses_is_left_out(opened, loki):
    loki.fail(Fault(status=400))
    assert len(opened([], loki.settings).lines('{app="auth"} |= "login ok"')) == 2


def test_lokis_own_error_text_is_never_passed_on(opened, loki):
    loki.fail(then=Fault(status=400))
    with pytest.raises(UpstreamError) as failure:
        opened([], loki.settings).query('{app="auth"} |= "login"')
    assert "example.org" not in str(failure.value)


def test_a_plain_count_reads_no_lines(opened, loki):
    asker = opened([], loki.settings)
    assert asker.totals('sum by (app) (count_over_time({env=~".+"}[1h]))') == {("auth",): 3, ("web",): 2, ("sync",): 3}
    by_user = asker.totals('sum by (user_id) (rate({app="sync"}[1h]))')
    assert by_user == {(asker.token("USER", "480123"),): 2 / 3600, (asker.token("USER", "591234"),): 1 / 3600}
    assert not any("limit" in request.params for request in loki.received)


def test_a_count_by_metadata_shows_tokens(shop):
    counts = shop.totals('sum by (user_id) (count_over_time({app="web"}[1h]))')
    assert counts == {(): 1, (shop.token("USER", "480123"),): 1}


@pytest.mark.parametrize("source", SOURCES)
def test_streams_that_the_view_cannot_tell_apart_are_counted_together(opened, source):
    streams = [stream({"email": email}, (at(1), "hello")) for email in ("Jo@example.org", "jo@example.org")]
    asker = opened(streams, source)
    assert asker.totals('count_over_time({email=~".+"}[1h])') == {(asker.token("EMAIL", "jo@example.org"),): 2}


def test_a_right_guess_is_counted_for_the_audit_trail(opened, loki):
    view = opened([], loki.settings).view
    asked = [QueryRequest(query=f'{{app="auth"}} |= "{name}@example.org"', **WINDOW) for name in ("bob", "zoe")]
    assert [view.answer(request).near_misses for request in asked] == [1, 0]
