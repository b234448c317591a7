"""Reads the strings and names of a language that has no grammar here, with Pygments' lexer for it."""

import re

from pygments.lexers import get_lexer_by_name
from pygments.token import Comment, String
from pygments.token import Name as Identifier

from logcloak.learn import calls
from logcloak.learn.expressions import NOTHING, Call, Expression, Literal, Name, Other, Pair
from logcloak.learn.literals import unescaped
from logcloak.learn.templates import SLOT

_EXTENSIONS = {
    "c": ".c .h",
    "cpp": ".cc .cpp .cxx .hh .hpp",
    "objective-c": ".m .mm",
    "swift": ".swift",
    "scala": ".scala",
    "groovy": ".groovy",
    "clojure": ".clj .cljs .cljc",
    "dart": ".dart",
    "erlang": ".erl .hrl",
    "fsharp": ".fs",
    "vb.net": ".vb",
    "perl": ".pl .pm",
    "lua": ".lua",
    "haskell": ".hs",
    "ocaml": ".ml",
    "crystal": ".cr",
    "coffeescript": ".coffee",
    "julia": ".jl",
    "splus": ".r",
    "zig": ".zig",
    "nim": ".nim",
    "delphi": ".pas",
    "cobol": ".cbl .cob",
    "bash": ".sh .bash",
    "powershell": ".ps1 .psm1",
}
LEXERS = {extension: lexer for lexer, extensions in _EXTENSIONS.items() for extension in extensions.split()}
STYLES = ("printf", "braces", "tilde")
_QUOTED = re.compile(r"""[a-zA-Z@$]{0,3}(\"\"\"|'''|["'`])(.*)\1""", re.DOTALL)
_INTERPOLATION = re.compile(r"[$#]\{([^{}]*)\}|\\\(((?:[^()]|\([^()]*\))*)\)|\$\([^()]*\)|\$([A-Za-z_]\w*|\d)")
_PATH = re.compile(r"[A-Za-z_][\w.]*")


def parse(text: str, lexer: str) -> tuple[Expression, set[str]]:
    items: list[Expression] = []
    identifiers: set[str] = set()
    before: list[str] = []  # the names so far in this statement
    written = ""
    for kind, value in get_lexer_by_name(lexer).get_tokens(text + "\n"):
        is_string = kind in String and kind not in String.Doc and kind not in String.Regex
        # Inside an interpolation the lexer gives code, so a string lasts until its quote is closed.
        if is_string or (written and "\n" not in value and not _QUOTED.fullmatch(written) and _is_open(written)):
            written += value
            continue
        if written:
            items.append(_use(_literal(written), before))
            written = ""
        if kind in Identifier:
            identifiers.add(value.strip("$@%&:"))
            before.append(value.strip("$@%&:"))
        elif kind not in Comment and (";" in value or ("\n" in value and before[-1:] != ["("])):
            before = []
    return Other(items), identifiers


def _is_open(written: str) -> bool:
    return written.lstrip("sf$")[:1] == '"' and len(written) < 2000


def _literal(written: str) -> Expression:
    if not (quoted := _QUOTED.fullmatch(written)):
        return NOTHING
    sources = (match[1] or match[2] or match[3] or "" for match in _INTERPOLATION.finditer(quoted[2]))
    names: list[Expression] = [Name(source) if _PATH.fullmatch(source) else NOTHING for source in sources]
    return Literal(unescaped(_INTERPOLATION.sub(SLOT, quoted[2])), names)


def _use(literal: Expression, before: list[str]) -> Expression:
    if any(calls.reports("", name) for name in before[-4:]):
        return Call(None, "log", [literal])
    return Pair(Name(before[-1]), literal) if before else literal
