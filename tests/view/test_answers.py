import json
from itertools import count

import pytest
from msgspec.structs import replace

from logcloak.base.deadline import Deadline
from logcloak.base.errors import BadRequestError, TimedOutError
from logcloak.config.loki import Loki
from logcloak.logql.strings import quote
from logcloak.view.patterns import mine
from logcloak.wire import view as wire
from tests.support.loki import stream
from tests.support.views import SOURCES, at
from tests.view.conftest import SHOP


def test_label_names_and_values_are_those_of_the_view(shop):
    assert shop.ask(wire.LabelNamesRequest).names == ["app", "env", "user_id"]
    assert shop.ask(wire.LabelNamesRequest, selector='{env="prod"}').names == ["app", "env"]
    tokens = sorted(shop.token("USER", value) for value in ("480123", "591234"))
    assert shop.ask(wire.LabelValuesRequest, name="user_id").names == tokens
    assert shop.ask(wire.LabelValuesRequest, name='a"} |= "b').names == []


def test_fields_have_types_and_say_which_are_tokens(shop):
    fields = {field.name: field for field in shop.ask(wire.FieldsRequest, query='{app="auth"}').fields}
    assert (fields["took"].origin, fields["took"].type, fields["took"].hidden_as) == ("json", "int", [])
    assert (fields["email"].hidden_as, fields["email"].distinct, fields["email"].lines) == (["EMAIL"], 2, 3)
    assert fields["app"].origin == "label"


def test_a_sample_says_that_it_is_one(shop):
    assert "sample" in shop.ask(wire.FieldsRequest, query='{app="auth"}', sample=2).notes[0]


def test_each_pattern_is_a_filter_that_finds_its_lines(opened):
    lines = [f"user=jo{n}@example.org paid {n}.50 EUR in {n}ms" for n in range(30)]
    lines += [json.dumps({"level": "error", "msg": "card declined", "code": n}) for n in range(20)]
    lines += [f"<b>cache {word} for /p/{n}</b> at shard one of many" for n, word in enumerate(["hit", "miss"] * 5)]
    asker = opened([stream({"app": "a"}, *((at(n), line) for n, line in enumerate(lines)))], "files")
    patterns = asker.ask(wire.PatternsRequest, query='{app="a"}').patterns
    assert [pattern.count for pattern in patterns] == [30, 20, 10]
    assert patterns[0].template == "user=<_> paid <_> EUR in <_>"
    for pattern in patterns:
        assert len(asker.lines(f'{{app="a"}} |> {quote(pattern.template)}')) == pattern.count


def test_context_gives_the_lines_around_one(shop):
    answer = shop.ask(wire.ContextRequest, query='{env="prod"}', time=str(at(3)), before=1, after=5)
    parts = [[line.time for line in part] for part in (answer.before, answer.at, answer.after)]
    assert parts == [[at(2)], [at(3)], [at(4), at(5)]]


def test_a_trace_finds_a_token_in_lines_metadata_and_labels(shop):
    answer = shop.ask(wire.TraceRequest, token=shop.token("USER", "480123"))
    assert [line.time for line in answer.lines] == [at(1), at(3), at(5), at(6), at(7)]
    assert answer.beside == {shop.token("EMAIL", "alice@example.org"): 2, shop.token("IP", "203.0.113.9"): 2}


@pytest.mark.parametrize("source", SOURCES)
def test_a_trace_covers_streams_that_share_no_label(opened, source):
    labels = [{"app": "a"}, {"job": "b"}, {"app": "c", "job": "c"}, {"host": "d"}]
    asker = opened([stream(each, (at(n), "to jo@example.org")) for n, each in enumerate(labels)], source)
    answer = asker.ask(wire.TraceRequest, token=asker.token("EMAIL", "jo@example.org"))
    assert [line.labels for line in answer.lines] == labels


@pytest.mark.parametrize("source", SOURCES)
def test_forced_matchers_confine_every_kind_of_request(opened, config, source):
    asker = opened(SHOP, source, replace(config, loki=Loki(forced_matchers='{env="prod"}')))
    confined = {"forced": '{app!="auth"}'}
    assert len(asker.lines('{app=~".+"}', **confined)) == 2
    assert asker.lines('{env="test"}') == []
    assert asker.totals('sum(count_over_time({app=~".+"}[1h])) + sum(rate({app=~".+"} |= "IP_" [1h]))', **confined) == {
        (): 2 + 1 / 3600
    }
    assert asker.ask(wire.LabelNamesRequest).names == ["app", "env"]
    assert asker.ask(wire.LabelValuesRequest, name="app", **confined).names == ["web"]
    assert asker.ask(wire.SeriesRequest, **confined).series == [{"app": "web", "env": "prod"}]
    assert [
        line.time for line in asker.ask(wire.TraceRequest, token=asker.token("USER", "480123"), **confined).lines
    ] == [at(5)]


def test_a_metric_whose_range_is_shorter_than_its_step_says_what_it_misses(shop):
    assert "not counted" in shop.query('count_over_time({app="auth"}[1m])', step="10m").notes[0]
    assert shop.query('count_over_time({app="auth"}[10m])', step="10m").notes == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"limit": 5001}, "from 1 to 5000"),
        ({"start": "yesterday-ish"}, "start is not a time"),
        ({"start": str(at(9)), "end": str(at(1))}, "is before start"),
        ({"step": "100ms"}, "11,000 steps"),
        ({"instant": True}, "range query"),
        ({"query": '{app="a"} |= ip("10.0.0.0/8")'}, "tokens"),
        ({"start": "2020-01-01"}, "the most is 744h"),
        ({"query": 'rate({app="a"}[5y])'}, "the most is 744h"),
    ],
)
def test_a_bad_request_is_refused_before_loki_is_asked(opened, loki, arguments, message):
    with pytest.raises(BadRequestError, match=message):
        opened([], loki.settings).query(**{"query": '{app="a"}', **arguments})
    assert loki.queries == []


def test_one_long_step_does_not_get_past_the_limit_on_range(opened):
    with pytest.raises(BadRequestError, match="the most is 744h"):
        opened(SHOP).query('count_over_time({app="auth"} |= "login" [1m])', step="87600h")


def test_a_stream_that_begins_in_the_last_millisecond_is_found(opened):
    asker = opened([stream({"app": "auth"}, (at(1) + 500, "started"))])
    assert asker.lines('{app=~"au.*"}', end=str(at(1) + 501)) == ["started"]


def test_metadata_counts_towards_the_size_of_an_answer(opened, config):
    small = replace(config, limits=replace(config.limits, answer_bytes=2000))
    lines = ((at(n), "x", {"stack": "frame " * 200}) for n in range(9))
    answer = opened([stream({"app": "a"}, *lines)], "files", small).query('{app="a"}')
    assert (answer.outcome, len(answer.lines)) == ("budget", 2)


@pytest.mark.parametrize("source", SOURCES)
def test_matching_many_streams_stops_at_the_deadline(opened, source):
    asker = opened([stream({"app": f"shop{n}"}, (at(1), "x")) for n in range(300)], source)
    asker.view.prepare()
    with pytest.raises(TimedOutError):
        asker.ask(wire.SeriesRequest, selectors=('{app=~"s.*"}',), deadline=Deadline(200, count().__next__))


def test_mining_stops_at_the_deadline():
    assert [pattern.count for pattern in mine(["cache hit"] * 5000, Deadline(0))] == [200]
