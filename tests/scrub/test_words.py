import pytest

from logcloak.scrub.data import listed
from logcloak.scrub.words import could_be_account, is_english, is_everyday, names_someone


def test_no_common_name_is_an_everyday_word():
    assert [name for name in listed("given_names", "surnames") if is_everyday(name)] == []


@pytest.mark.parametrize("text", ["jsmith", "smithj", "j.doe", "marek7", "MariaOkafor", "Jürgen Müller", "Mark Baker"])
def test_the_lists_account_for_the_forms_of_a_name(text):
    assert names_someone(text.encode())


@pytest.mark.parametrize("text", ["Defense Evasion", "jackson", "maria.example.com", "Costa Rica", "blacksmith"])
def test_a_word_that_holds_a_name_names_nobody(text):
    assert not names_someone(text.encode())


@pytest.mark.parametrize("text", ["reindexing", "mailqueue", "JwtAuthenticationFilter", "kube-scheduler", "Grafana"])
def test_derived_words_and_products_are_english(text):
    assert is_english(text.encode())


@pytest.mark.parametrize("text", ["zorvik", "quenby7", "testuser", "ab12345"])
def test_an_unknown_word_could_be_an_account(text):
    assert could_be_account(text.encode())


@pytest.mark.parametrize("text", ["web-4", "zorvik.io", "zorvik.csv", "ECONNREFUSED", "sha256", "deadbeef", "kubelet"])
def test_hosts_files_constants_and_programs_could_not(text):
    assert not could_be_account(text.encode())
