import json
import re
from importlib.util import find_spec

import click
import pytest
from click.testing import CliRunner

from logcloak.cli import main
from logcloak.config import Config, load
from logcloak.logql.parser import parse
from tests.release.manual import PAGES, ROOT, blocks, calls_of, prose, shell_lines

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def command_of(words):
    command, words = main, list(words)
    while isinstance(command, click.Group) and words and re.fullmatch("[a-z][a-z-]*", words[0]):
        name = words.pop(0)
        command = command.get_command(None, name)
        assert command, f"there is no command {name}"
    return command, words


def check_call(words):
    """As the command would, except that the files it names need not exist."""
    command, rest = command_of(words)
    context = click.Context(command, help_option_names=["--help"])
    given, extra, _ = command.make_parser(context).parse_args(rest)
    assert not extra
    if given.get("help") is True or given.get("version") is True:
        return
    assert not isinstance(command, click.Group)
    for parameter in command.params:
        value = given.get(parameter.name)
        texts = [one for one in (value if isinstance(value, list | tuple) else [value]) if isinstance(one, str)]
        assert texts or not parameter.required, f"{parameter.name} is missing"
        for text in () if isinstance(parameter.type, click.Path | click.File) else texts:
            parameter.type.convert(text, parameter, context)
            if parameter.name == "logql":
                parse(text)


@pytest.mark.parametrize("line", [line for line in shell_lines() if calls_of("logcloak", line.text)], ids=str)
def test_each_call_in_a_shell_block_is_one_that_the_command_takes(line):
    for words in calls_of("logcloak", line.text):
        check_call(words)


@pytest.mark.parametrize(
    "line",
    [
        "sudo logcloak audit shew",
        "cat x | logcloak scrub --fast > y",
        "claude mcp add x -- logcloak stdio extra",
        'eval "$(logcloak completion csh)"',
        "A=b logcloak client create x",
    ],
)
def test_a_wrong_call_would_be_noticed(line):
    [words] = calls_of("logcloak", line)
    with pytest.raises((AssertionError, click.UsageError)):
        check_call(words)


@each_page
def test_the_text_names_only_commands_and_options_that_exist(page):
    for mention in re.findall(r"`(?:sudo )?logcloak ([^`]+)`", prose(page)):
        command, _ = command_of(mention.split())
        known = {"--help", *(name for option in command.params for name in option.opts + option.secondary_opts)}
        assert set(re.findall(r"--[a-z][a-z-]*", mention)) <= known, mention


@each_page
def test_make_targets_and_python_modules_exist(page):
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    text = page.read_text()
    assert set(re.findall(r"(?:`|^)(?:sudo )?make ([\w-]+)(?=`|$| +#)", text, re.MULTILINE)) <= set(targets)
    assert [name for name in re.findall(r"python3? -m ([a-z_.]+)\b", text) if not find_spec(name.rstrip("."))] == []


@pytest.mark.parametrize("block", blocks("toml"), ids=str)
def test_each_toml_block_is_a_config(block, tmp_path):
    (tmp_path / "logcloak.toml").write_text(block.text)
    assert isinstance(load(tmp_path / "logcloak.toml"), Config)


@pytest.mark.parametrize("block", blocks("logql"), ids=str)
def test_each_query_parses(block):
    assert [parse(query) for query in re.split(r"\n(?=\S)", block.text.strip())]


@pytest.mark.parametrize("block", blocks("json"), ids=str)
def test_each_json_block_parses(block):
    assert json.loads(block.text)


@each_page
def test_each_relative_link_leads_somewhere(page):
    broken = []
    for link in re.findall(r"]\((?!\w+:)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_readmes_example_is_what_the_scrubber_gives(tmp_path):
    raw, shown = re.findall(r"^(?:in Loki|for the agent) +(.*)", (ROOT / "README.md").read_text(), re.MULTILINE)
    result = CliRunner().invoke(main, ["scrub", "--state", str(tmp_path)], input=f"{raw}\n")
    digits = re.compile(r"(?<=_)[0-9a-f]{12}\b")
    assert digits.sub("", result.stdout) == digits.sub("", f"{shown}\n")


@pytest.mark.parametrize("name", ["architecture.md", "scrubber.md", "policy.md"])
def test_each_file_or_folder_that_a_page_sends_a_contributor_to_exists(name):
    found = [path for top in ("app/logcloak", "tests") for path in (ROOT / top, *(ROOT / top).rglob("*"))]
    paths = [f"{path}/" if path.is_dir() else str(path) for path in found]
    mentions = re.findall(r"`(\w[\w/]*(?:/|\.py|\.toml|\.html))`", prose(ROOT / "docs" / name))
    assert mentions
    assert [mention for mention in mentions if not any(path.endswith(f"/{mention}") for path in paths)] == []


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name}" not in readme] == []
