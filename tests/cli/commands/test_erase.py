import json

import pytest

from logcloak.base import marks
from logcloak.scrub.resolve.canonical import identify
from logcloak.tokens.store import open_store
from tests.support.commands import run

VALUES = [("EMAIL", "alice@example.com"), ("IP", "2001:db8::1"), ("USER", "48213"), ("POSTCODE", "48213")]


@pytest.fixture
def store(config):
    with open_store(config) as store:
        yield store


@pytest.fixture
def tokens(store):
    return store.tokenize(VALUES)


def erased(store):
    return [token == marks.ERASED for token in store.tokenize(VALUES)]


@pytest.mark.parametrize("typed", ["Alice@Example.COM", " <alice@example.com> ", "mailto:alice@example.com"])
def test_a_value_is_erased_however_it_is_typed(config, store, tokens, typed):
    assert tokens[0] in run(config, "erase", typed).stdout
    assert erased(store) == [True, False, False, False]


def test_values_can_come_from_a_windows_file_on_standard_input(config, store, tokens):
    run(config, "erase", stdin="2001:0DB8:0:0:0:0:0:1\r\n48213\r\n".encode("utf-16"))
    assert erased(store) == [False, True, True, True]


def test_a_kind_or_a_token_narrows_it(config, store, tokens):
    run(config, "erase", "48213", tokens[0], "--kind", "user")
    assert erased(store) == [True, False, True, False]


def test_the_digits_in_a_name_are_not_erased_as_a_phone_number(config, store):
    phone = [identify("PHONE", "2025550143")]
    before = store.tokenize(phone)
    run(config, "erase", "bob2025550143")
    assert store.tokenize(phone) == before


def test_an_unknown_token_or_kind_erases_nothing(config, store, tokens):
    run(config, "erase", "48213", "USER_000000000000", exits=1)
    run(config, "erase", "48213", "--kind", "SHOE", exits=2)
    assert not any(erased(store))


def test_a_mistyped_state_folder_is_not_a_success(config):
    assert "no token store" in run(config, "erase", "alice@example.com", exits=1).stderr


@pytest.mark.parametrize(("command", "name"), [("erase", "subject.erased"), ("subject", "subject.accessed")])
def test_the_record_holds_neither_value_nor_token(config, tokens, audit, command, name):
    run(config, command, "alice@example.com", "--reason", "DSR-7 from ALICE@example.com")
    (event,) = audit.named(name)
    assert (event["mappings"], event["reason"]) == ({"EMAIL": 1}, "DSR-7 from [HIDDEN]")
    assert "alice" not in audit.text.lower()
    assert tokens[0] not in audit.text


@pytest.mark.parametrize(("command", "name"), [("erase", "subject.erased"), ("subject", "subject.accessed")])
def test_the_record_holds_none_of_the_persons_other_values_or_tokens(config, tokens, audit, command, name):
    run(config, command, "48213", "--reason", f"DSR-7, ticket 5521: alice@example.com at 2001:db8::1 is {tokens[2]}")
    (event,) = audit.named(name)
    assert event["reason"] == "DSR-7, ticket 5521: [HIDDEN] at [HIDDEN] is [HIDDEN]"


def test_an_access_request_lists_what_is_held(config, store, tokens):
    answer = json.loads(run(config, "subject", "48213", "--json").stdout)
    assert {holding["token"] for holding in answer["held"]} == set(tokens[2:])
    assert "Nothing is held" in run(config, "subject", "bob@example.com").stdout
    assert store.find([("EMAIL", "bob@example.com")]) == [None]
    run(config, "erase", "48213")
    assert json.loads(run(config, "subject", "48213", "--json").stdout) == {
        "value": "48213",
        "erased": True,
        "held": [],
    }
