"""What must hold of the closed view's word lists, so that an edit cannot make a name or a private word readable."""

import re
import unicodedata
from functools import cache
from importlib.resources import files

import pytest

SAFE = ["program", "terms", "foreign"]
ALL = [*SAFE, "pairs", "sensitive", "places", "ambiguous_names"]


def text(path: str) -> str:
    return files("logcloak.scrub.data").joinpath(f"{path}.txt").read_text("utf-8")


@cache
def words(name: str) -> frozenset[str]:
    return frozenset(text(f"closed/{name}").split())


@pytest.mark.parametrize("name", ALL)
def test_a_list_is_sorted_lower_case_nfc_in_short_lines(name):
    content = text(f"closed/{name}")
    assert words(name)
    assert content.split() == sorted(words(name))
    assert content == content.lower()
    assert unicodedata.is_normalized("NFC", content)
    assert max(map(len, content.splitlines())) <= 120


@pytest.mark.parametrize("name", SAFE)
@pytest.mark.parametrize("private", ["sensitive", "places"])
def test_no_safe_word_is_private(name, private):
    assert not words(name) & words(private)


@pytest.mark.parametrize("name", SAFE)
def test_a_safe_word_that_is_a_common_name_is_listed_as_ambiguous(name):
    common = {*text("given_names").split(), *text("surnames").split()}
    assert words(name) & common <= words("ambiguous_names")


@pytest.mark.parametrize("name", SAFE)
def test_no_safe_word_looks_like_an_id(name):
    assert not [word for word in words(name) if word.isdigit() or re.search(r"\d{6}|[_@.-]", word)]


def test_a_pair_is_two_safe_words():
    safe = words("program") | words("terms")
    pairs = [pair.split("_") for pair in words("pairs")]
    assert not [pair for pair in pairs if len(pair) != 2 or not safe.issuperset(pair)]


@pytest.mark.parametrize(
    "message",
    [
        "connection reset by peer",
        "context deadline exceeded",
        "duplicate key value violates unique constraint",
        "no such file or directory",
        "must not be null",
    ],
)
def test_the_pairs_cover_a_common_error(message):
    parts = message.split()
    assert {"_".join(parts[i : i + 2]) for i in range(len(parts) - 1)} <= words("pairs")


@pytest.mark.parametrize("word", ["landlord", "stairs", "daughter", "sick", "dog", "diabetes", "maria", "berlin"])
def test_a_word_of_peoples_own_prose_is_not_safe(word):
    assert not any(word in words(name) for name in SAFE)
