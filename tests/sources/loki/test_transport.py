import logging
import socket
import traceback

import pytest

from logcloak.base.deadline import Deadline
from logcloak.base.errors import ConfigError, TimedOutError, UpstreamError
from logcloak.config.loki import Loki
from logcloak.logql.parser import parse
from logcloak.sources.loki import QueryRefusedError
from tests.support.loki import Fault, stream

CANARY = "canary@example.com"
STREAMS = [stream({"app": "a"}, (5, f"mail to {CANARY}"))]
QUERY = parse(f'{{app="a"}} |= "{CANARY}"')
PASSING = [Fault(429), Fault(500), Fault(503), Fault(cut="connection"), Fault(cut="body")]


def count(source, seconds=60):
    return sum(map(len, source.pages(QUERY, 0, 10, "backward", Deadline.after(seconds))))


@pytest.fixture
def loki(stand_in):
    return stand_in(STREAMS)


@pytest.mark.parametrize("fault", PASSING)
def test_a_passing_fault_is_retried(loki, connect, fault):
    loki.fail(fault)
    assert count(connect(loki.settings)) == 1


@pytest.mark.parametrize(
    ("fault", "kind", "cause", "calls"),
    [
        (Fault(400), QueryRefusedError, "refused the query", 1),
        (Fault(401), UpstreamError, "credentials", 1),
        (Fault(404), UpstreamError, "loki.url", 1),
        (Fault(200), UpstreamError, "not one of Loki's", 1),
        (Fault(200, '{"status":"success"}'), UpstreamError, "not one of Loki's", 1),
        (Fault(302, headers=(("Location", "/ready"),)), UpstreamError, "redirects", 1),
        (Fault(429), UpstreamError, "rate-limiting", 2),
        (Fault(429, headers=(("Retry-After", "3600"),)), UpstreamError, "rate-limiting", 1),
        (Fault(500), UpstreamError, "failing", 2),
        (Fault(504), TimedOutError, "in time", 1),
        (Fault(cut="connection"), UpstreamError, "cut short", 2),
        (Fault(cut="body"), UpstreamError, "cut short", 2),
        (Fault(warning=f"returning partial results at {CANARY}"), QueryRefusedError, "partial", 1),
    ],
)
def test_a_lasting_fault_is_named_in_our_words_and_service_resumes(loki, connect, caplog, fault, kind, cause, calls):
    caplog.set_level(logging.DEBUG)
    source = connect(loki.settings, retries=1)
    loki.fail(then=fault)
    with pytest.raises(kind, match=cause) as caught:
        count(source)
    assert len(loki.received) == calls
    assert caught.value.__context__ is None
    assert "canary" not in "".join(traceback.format_exception(caught.value)) + caplog.text
    loki.fail()
    assert count(source) == 1


def test_a_note_on_which_engine_ran_is_not_a_partial_result(loki, connect):
    loki.fail(Fault(warning="Ran on the new query engine."))
    assert count(connect(loki.settings)) == 1


@pytest.mark.parametrize("fault", [Fault(delay=600), Fault(drip=600), Fault(drip=0.1)])
def test_a_slow_loki_ends_at_the_deadline(loki, connect, fault):
    loki.fail(fault)
    with pytest.raises(TimedOutError):
        count(connect(loki.settings), seconds=0.3)


def test_a_loki_that_is_down_is_named(connect):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        with pytest.raises(UpstreamError, match="down") as caught:
            count(connect(Loki(url=f"http://127.0.0.1:{unanswered.getsockname()[1]}"), retries=0))
    assert caught.value.__context__ is None


def test_tenants_are_kept_apart(stand_in, connect):
    settings = stand_in(STREAMS, tenant="ours").settings
    assert (count(connect(settings)), count(connect(settings, tenant="theirs"))) == (1, 0)
    with pytest.raises(UpstreamError, match="needs a tenant"):
        count(connect(settings, tenant=None))


def test_basic_auth_takes_its_password_from_the_environment(stand_in, connect, monkeypatch):
    settings = stand_in(STREAMS, basic=("reader", "pässword")).settings
    with pytest.raises(ConfigError, match="LOKI_PASSWORD"):
        connect(settings, username="reader")
    monkeypatch.setenv("LOKI_PASSWORD", "pässword")
    assert count(connect(settings, username="reader")) == 1


def test_a_bearer_token_is_rotated_without_a_restart(stand_in, connect, tmp_path):
    token = tmp_path / "token"
    token.write_text("old\n")
    source = connect(stand_in(STREAMS, bearer="new").settings, bearer_token_file=str(token))
    with pytest.raises(UpstreamError, match="credentials"):
        count(source)
    token.write_text("new\r\n", encoding="utf-16")
    assert count(source) == 1
    token.write_text("two\nlines")
    with pytest.raises(ConfigError, match="one line"):
        count(source)


def test_a_private_ca_is_trusted_only_when_named(stand_in, connect, tmp_path):
    settings = stand_in(STREAMS, tls_folder=tmp_path).settings
    assert count(connect(settings)) == 1
    with pytest.raises(UpstreamError, match="TLS"):
        count(connect(settings, ca_file=None))
    with pytest.raises(ConfigError, match=r"loki\.key.*PEM"):
        connect(settings, ca_file=str(tmp_path / "loki.key"))


def test_only_a_configured_proxy_is_used(loki, stand_in, connect, monkeypatch):
    proxy = stand_in()
    monkeypatch.setenv("http_proxy", proxy.url)
    assert (count(connect(loki.settings)), len(proxy.received)) == (1, 0)
    assert (count(connect(loki.settings, proxy=proxy.url)), len(proxy.received)) == (0, 1)


def test_the_address_that_a_log_shipper_uses_works(loki, connect):
    assert count(connect(loki.settings, url=f"{loki.url}/loki/api/v1/push")) == 1


@pytest.mark.parametrize("url", ["localhost:3100", "http://", "http://localhost:port", "http://me:hunter2@localhost"])
def test_a_bad_address_is_refused_unquoted(url):
    with pytest.raises(ValueError, match="url must") as caught:
        Loki(url=url)
    assert "hunter2" not in str(caught.value)
