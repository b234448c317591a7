import re
from pathlib import Path

from logcloak.events.catalogue import catalogue
from logcloak.events.reference import reference_page

PROMISED = """
    login.initiated login.success login.failure login.new_user signup.success logout consent.granted consent.denied
    client.created client.deleted token.regenerated role.changed config.changed auth.bearer_invalid
    auth.bearer_mismatch rate_limit.hit console.request tool.call tool.timeout text.tokenized token.revealed
    subject.erased key.rotated retention.deleted audit.exported
"""


def test_the_catalogue_has_the_events_that_scripts_depend_on():
    assert set(PROMISED.split()) - set(catalogue()) == set()


def test_each_event_has_a_plain_name_a_sender_and_a_description():
    for name, kind in catalogue().items():
        assert re.fullmatch(r"[a-z_]+(\.[a-z_]+)?", name)
        assert kind.spec.services, name
        assert kind.__doc__, name


def test_the_reference_page_is_current():
    page = Path(__file__).parents[2] / "docs" / "events.md"
    assert page.read_text() == reference_page(), "Run `logcloak audit catalogue > docs/events.md`."
