import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from logcloak.base.errors import ConfigError
from logcloak.scrub.vocabulary import Vocabulary, parse, parts, template

FIXED = st.text(alphabet="ab {}\\\n\t\rné", max_size=6)


@settings(derandomize=True)
@given(st.lists(FIXED, min_size=1, max_size=3))
def test_a_message_is_read_as_it_was_written(fixed):
    fixed = [f"<{text}>" for text in fixed]
    slots = ["user.name"] * (len(fixed) - 1)
    written = Vocabulary(messages=frozenset({template(fixed, slots)}), names=frozenset({"Basket"}))
    read = parse(written.as_text(), "shop.vocabulary")
    assert read == written
    assert [parts(line) for line in read.messages] == [(fixed, slots)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is not a vocabulary"),
        ("logcloak vocabulary 2\nend\n", "format that this release does not know"),
        ("logcloak vocabulary 1\nname Basket\nmessage Refund", "cut short"),
        ("logcloak vocabulary 1\nname Basket\n<<<<<<< HEAD\nend\n", "Line 3 "),
        ("logcloak vocabulary 1\nmessage Refund for {order\nend\n", "Line 2 "),
    ],
)
def test_a_damaged_file_is_refused_with_its_cause(text, cause):
    with pytest.raises(ConfigError, match=cause):
        parse(text, "shop.vocabulary")


def test_what_an_editor_does_to_the_file_changes_nothing():
    saved = "logcloak vocabulary 1 \nmessage Gro\u0308ße von {name}  \n\nname Basket\t\nend \n\n"
    assert parse(saved, "shop") == Vocabulary(messages=frozenset({"Größe von {name}"}), names=frozenset({"Basket"}))
