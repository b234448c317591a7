import pytest
from msgspec.structs import replace

from logcloak.base.days import DAY, HOUR
from logcloak.events.catalogue.console import TokenRegenerated
from tests.support.timing import Clock
from tests.support.watch import ATTACKER, REQUEST, call, watching

HOME = "192.0.2.1"


def test_a_new_network_alerts_once_training_is_over_and_across_a_restart(config):
    clock = Clock()
    with watching(config, clock) as watch:
        watch.agent(REQUEST, address=HOME)
        watch.agent(REQUEST, address="10.0.0.1")
        assert watch.rules() == []
    clock.now += 8 * DAY
    with watching(config, clock) as watch:
        watch.agent(REQUEST, address="192.0.2.200")
        watch.agent(REQUEST, address="10.0.0.1")
        assert watch.rules() == []
        watch.agent(REQUEST, address=ATTACKER, times=3)
        [alert] = watch.messages()
    assert (alert["rule"], alert["actor"], alert["network"]) == ("new_place", "client:bot", None)


def test_two_networks_in_turn_alert_even_in_training(watch):
    for address in (HOME, ATTACKER, HOME, ATTACKER):
        watch.agent(REQUEST, address=address)
    assert watch.rules() == ["new_place"]


def test_a_new_country_alerts_even_in_training(watch):
    watch.agent(replace(REQUEST, country="SE"), address=HOME)
    watch.agent(replace(REQUEST, country="NZ"), address=ATTACKER)
    assert watch.messages()[0]["evidence"]["new_country"] == "NZ"


def test_a_new_secret_may_start_anywhere(watch):
    watch.agent(replace(REQUEST, country="SE"), address=HOME)
    watch.say(TokenRegenerated(scope="query", expires=None), client_id="bot")
    watch.agent(replace(REQUEST, country="NZ"), address=ATTACKER)
    assert watch.rules() == []


@pytest.mark.parametrize(
    ("settings", "lines", "rules"),
    [
        ({"training_days": 1}, 16_000, []),
        ({"training_days": 1}, 27_000, ["baseline"]),
        ({"training_days": 1, "sensitivity": "high"}, 16_000, ["baseline"]),
        ({"training_days": 1, "sensitivity": "low"}, 27_000, []),
        ({"training_days": 2}, 27_000, []),
    ],
)
def test_a_client_is_held_to_what_it_has_learned(config, settings, lines, rules):
    with watching(config, detection=settings) as watch:
        for hour in range(26):
            watch.agent(call(lines_returned=8000 + 1000 * (hour % 3)), apart=HOUR)
        watch.agent(call(lines_returned=lines))
        assert watch.rules() == rules
