"""Tells from its name what a call, a key or a variable does with text."""

import re
from functools import lru_cache

from logcloak.learn.slots import plain

_WORD = re.compile(r"[A-Z]+(?![^\W\d_A-Z])|[A-Z]?[^\W\d_A-Z]+")
_LEVELS = "trace|debug|info|information|notice|warn|warning|error|fatal|critical|panic|print|msg|wrap|log|exit"
# The whole name, in lower case and without underscores.
_REPORTS = re.compile(
    rf"""(?:{_LEVELS})(?:f|ln|w|s|context|ctx|async)?|[ef]?print(?:f|ln|stacktrace)?|writeln|writeline|puts|echo|die|pp
    |crit|severe|fine[rs]?t?|verbose|alert|emergency|bail|anyhow|eyre|ensure|expect|context|withcontext|unreachable
    |todo|unimplemented|reject|require(?:notnull|nonnull)|check(?:argument|state|notnull)?|withmessagef?|syslog|nslog
    |perror|badrequest|notfound|unauthorized|forbidden|conflict|problem|unprocessableentity|okor|okorelse""",
    re.VERBOSE,
)
# A word in the name.
_TROUBLE = frozenset(
    """error errors err errorf exception fault fail failed failure warn warning panic abort assert raise throw fatal
    invalid violation log logger logging debug feil fehler erreur""".split()
)
_REPORTERS = frozenset("log logger logging console slog errors stderr stdout assert validate preconditions".split())
_MESSAGES = frozenset("error errors err exception failure warning message msg reason".split())
_NOT_A_MESSAGE = frozenset("key code type class id name url path field".split())
_PEOPLE = frozenset(
    """author authors maintainer maintainers contributors credits copyright translators developers example examples
    placeholder""".split()
)

_PERSONAL_FIELD = re.compile(
    r"(?:first|last|given|family|full|middle|sur)names?|ssn|\w*birth\w*|dob|email(?:address)?|phone(?:number)?|street\w*"
)

# Calls whose first text is a format, and the other arguments fill it.
FORMATS = re.compile(
    r"""v?sn?printf|format(?:ted|args|with|invariant|message|lazy|html)?|%|strtr|substitute|fill|appendformat|
    |[nd]?[pu]?gettext(?:lazy|noop)?|t|tr|ts|trans(?:late|choice)?""",
    re.VERBOSE,
)
TRANSLATES = re.compile(r"t|tr|ts|trans(?:late|choice)?|")
# Calls that give back their receiver, or their only argument.
KEEPS = frozenset(
    """freeze dup tos tostring toowned into asstr string from str strip trim chomp squish trimindent trimmargin dedent
    stripindent stripheredoc htmlsafe encode intern stringbuilder stringbuffer valueof some""".split()
)
APPENDS = {"append": "", "appendline": "\n", "appendformat": "", "pushstr": "", "writestring": ""}
# Calls that print all their arguments, with this between them.
_VARIADIC = {"print": " ", "Println": " ", "Sprintln": " ", "Fprintln": " ", "echo": "", "Sprint": "", "Print": ""}
_VARIADIC |= {"Fatalln": " ", "Panicln": " ", "Infoln": " ", "Errorln": " ", "Warnln": " ", "Debugln": " "}
_VARIADIC |= {"Fprint": "", "Fatal": "", "Panic": "", "Concat": "", "concat": ""}


@lru_cache(maxsize=100_000)
def words(name: str) -> tuple[str, ...]:
    return tuple(word.lower() for word in _WORD.findall(name))


@lru_cache(maxsize=100_000)
def reports(receiver: str, name: str) -> bool:
    """Whether the call logs, prints or makes an error of the text that it is given."""
    if _REPORTS.fullmatch(plain(name)) or not _TROUBLE.isdisjoint(words(name)):
        return words(name)[:1] not in (("get",), ("is",), ("has",))
    last = words(receiver)[-1:]
    is_made = name in ("new", "New", "create", "exception") and not _TROUBLE.isdisjoint(last)
    return is_made or not _REPORTERS.isdisjoint(last) or receiver == "LoggerMessage"


def separator(receiver: str, name: str) -> str | None:
    """None, unless the call prints all of its arguments."""
    if name == "Fatal" and receiver != "log":
        return None
    return " " if receiver == "console" else _VARIADIC.get(name)


@lru_cache(maxsize=100_000)
def holds_message(name: str) -> bool:
    parts = words(name)
    return not _MESSAGES.isdisjoint(parts) and parts[-1] not in _NOT_A_MESSAGE


def is_personal(key: str, value: str) -> bool:
    """Whether this field and its value look like part of a record about a person, and not like a label."""
    is_datum = value.istitle() or bool(re.search(r"[\d@]", value))
    return is_datum and bool(_PERSONAL_FIELD.fullmatch(plain(key))) and set(words(key)).isdisjoint(words(value))


@lru_cache(maxsize=100_000)
def holds_people(name: str) -> bool:
    """Whether its value credits someone, or is an example of what a person would enter."""
    parts = words(name)
    return bool(parts) and (parts[-1] in _PEOPLE or parts[0] in ("author", "maintainer", "example"))
