from concurrent.futures import ThreadPoolExecutor

import pytest

from logcloak.base.errors import ConfigError
from logcloak.config import Config, load, root


@pytest.fixture
def loaded(tmp_path):
    def load_text(text, encoding="utf-8"):
        (tmp_path / "logcloak.toml").write_bytes(text.encode(encoding))
        return load(tmp_path / "logcloak.toml")

    return load_text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[loki]\npushdwon = "strict"', r"unknown key `loki.pushdwon`. The nearest known key is `loki.pushdown`"),
        ("[limit]\nrequests_per_minute = 1", r"nearest known key is `limits`"),
        ("requests_per_minute = 1", r"nearest known key is `limits.requests_per_minute`"),
        ('[loki]\npushdown = "fast"', r'`loki.pushdown`: .* Use one of "safe", "strict"'),
        ('[limits]\nrequests_per_minute = "many"', r"`limits.requests_per_minute`: Expected `int`"),
        ("[limits]\nrequests_per_minute = -1", r">= 0"),
        ("[limits", r"not valid TOML"),
        ('[loki]\ntenant\u00a0= "shop"', r"line 2.*holds a no-break space"),
        ("[loki]\ntenant = “shop”", r"holds a left double quotation mark"),
        ("[loki]\rtenent = 1\r", r"nearest known key is `loki.tenant`"),
        ('state = "C:\\Users\\jo"', r"single quotes"),
        ('marker = "mine"', r"16 random hex digits"),
    ],
)
def test_a_mistake_is_named_with_its_fix(loaded, text, message):
    with pytest.raises(ConfigError, match=message):
        loaded(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_like_a_clean_one(loaded, encoding):
    assert loaded('# Zoë\r\n[loki]\r\npushdown = "strict"\r\n', encoding).loki.pushdown == "strict"


def test_a_relative_path_starts_at_the_file(loaded, tmp_path):
    config = loaded('state = "here"\n[files]\npaths = ["a.log", "/b.log"]')
    assert (config.state_dir, config.files.paths) == (tmp_path / "here", (str(tmp_path / "a.log"), "/b.log"))


def test_all_who_start_together_agree_on_one_marker(config, tmp_path):
    with ThreadPoolExecutor(8) as pool:
        markers = set(pool.map(root._stored_marker.__wrapped__, [config.state_dir] * 8))
    assert markers == {config.marker}
    assert config.marker != Config(state=str(tmp_path / "other")).marker


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = " + "[" * 10_000 + "]" * 10_000, "nested over 64"),
        ("a = " + "{a = " * 10_000 + "1" + "}" * 10_000, "nested over 64"),
        ("a = " + "[" * 100 + "]" * 100, "nested over 64"),
        ("a." * 500_000 + "a = 1", "nested over 64"),
        ("[[ " + '"a" . ' * 10_000 + "a ]]", "nested over 64"),
        ("a = {b = 1, " + "'a'." * 10_000 + "a = 1}", "nested over 64"),
        ("a = " + "9" * 10_000, "thousands of digits"),
        ("#" * 5_000_000, "over 4 MiB"),
        ("a" * 1_000_000 + " = 1", "unknown key `a{200}`"),
    ],
    ids=range(9),
)
def test_a_deep_or_huge_config_is_refused_by_name(loaded, text, message):
    with pytest.raises(ConfigError, match=message):
        loaded(text)
