import base64

import pytest

from logcloak.demo import samples, story
from tests.support.canned import NOON

WHO = samples.FAILING_USER


@pytest.fixture(scope="module")
def values():
    return story.personal_values(samples.push_body(NOON), closed=True)


def test_the_check_knows_the_values_of_all_customers(values):
    assert {WHO.email, WHO.user_id, WHO.ip, WHO.name, WHO.phone, samples.FORMER_EMAIL, samples.CLUB_NUMBER} < values
    assert len(values) > 300


@pytest.mark.parametrize("reply", [f"to {WHO.email}", base64.b64encode(WHO.email.encode()).decode()])
def test_the_check_finds_a_value_plain_or_encoded(values, reply):
    assert story.leaked(values, [story.Scene("", "loki_query", {}, reply)]) == {WHO.email}
