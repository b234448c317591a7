"""What close is told about the rules' findings, and what becomes of its own."""

import pytest

from logcloak.scrub.close import closer
from logcloak.scrub.finding import Finding
from tests.support.scrubbing import Reading


@pytest.fixture
def closing(monkeypatch):
    """Scrubs a line with a close step that finds just these (text, kind) pairs. Also gives what it was told."""

    def scrub(line, unsafe=(), **policy):
        told = []

        class Closer:
            def __init__(self, rules, learned):
                pass

            def without_fixed_words(self, data, findings):
                return findings

            def unsafe(self, data, settled, keys):
                told.extend(
                    (data[one.start : one.end].decode(), one.kind if one.identity else "keep") for one in settled
                )
                places = ((data.index(text.encode()), text, kind) for text, kind in unsafe)
                return [Finding(start, start + len(text), kind, "close.test", False) for start, text, kind in places]

        monkeypatch.setattr(closer, "Closer", Closer)
        return Reading(mode="closed", **policy)(line), told

    return scrub


def test_close_is_told_what_is_replaced_or_kept_on_purpose_and_not_what_an_exception_dropped(closing):
    line = 'user=root owner=scheduler7.exe at 127.0.0.1 10.1.2.3 v1.2.3.4 bio="o@example.org hi" build=x9'
    _, told = closing(line, keep_networks=["10.0.0.0/8"], keep_keys=["build"])
    assert told == [
        ("root", "keep"),
        ("127.0.0.1", "keep"),
        ("10.1.2.3", "keep"),
        ("o@example.org hi", "TEXT"),
        ("o@example.org", "EMAIL"),
        ("x9", "keep"),
    ]


def test_a_kept_value_is_told_at_its_raw_bytes(closing):
    assert closing("q=user%3Dr%6Fot")[1] == [("r%6Fot", "keep")]


def test_only_the_operator_can_keep_what_close_found(closing):
    unsafe = [("root", "USER"), ("null", "WORD"), ("unknown", "WORD"), ("qx7", "ID"), ("zorbl", "WORD")]
    shown, _ = closing("root null unknown qx7 zorbl", unsafe, keep_values=["zorbl"], keep_kinds=["ID"])
    assert shown == "‹USER root› ‹WORD null› ‹WORD unknown› qx7 zorbl"


def test_prose_lists_the_tokens_of_both_steps_and_no_secret(closing):
    prose = "ask qx7 or o@example.org, password=hunter22 twice"
    shown, _ = closing(f"said {prose}.", [("qx7", "ID"), (prose, "TEXT")])
    assert shown == "said [TEXT] ‹ID qx7› ‹EMAIL o@example.org›."
