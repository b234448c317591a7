"""The roles in a statement of SQL: its names are code, and its literals are values."""

import re

from logcloak.scrub.close.knowledge import Knowledge
from logcloak.scrub.close.punctuation import PLACEHOLDER
from logcloak.scrub.close.regions import Regions
from logcloak.scrub.close.roles import Role

_CUE = re.compile(r" (?:FROM|from|INTO|into|SET|set) ")
_STATEMENT = re.compile(
    r"\b(?:(?:SELECT|select) (?:(?!SELECT |select ).){1,4000}? (?:FROM|from) "
    r"|INSERT INTO|insert into|DELETE FROM|delete from"
    r"""|(?:UPDATE|update) \S{1,64} (?:SET|set) )(?:(?! \[| -- |\n\n|[;\]] |' with |\) \{).)*+""",
    re.DOTALL,
)
# Laravel puts the bound values into a failed statement with no quotes.
_VALUE = re.compile(
    r"""(?<![\w'])[NE]?'((?:[^'\\]|\\.|'')*+)'|(?i:\bvalues) ?\(([^()']*+)\)|"([^" ]*+ [^"]*+)"|"[^" ]*+"|"""
    r"""(?: = | (?i:like) )(?![`"'$?:@(]|\w++[.(])"""
    r"""((?:(?!(?i: where | and | or | limit | order )|, [`"\w]++ = )[^)])++)"""
)
_INSERT = re.compile(r"(?i)\(([^()]*+)\) ?values ?\(((?:'[^']*+'|[^'()])*+)")
_ITEM = re.compile(r"(?:'[^']*+'|[^', ])(?:'[^']*+'|[^',])*+")
_NAME = re.compile(
    r"""(?i:\b(?:from|into|update|join)) ([\w."`]++)|`\w++`|\b[a-z][a-z\d]*+(?:[_.]\w++)++"""
    r"""|(?<=\.)"\w++"|"\w++"(?=\.| =)"""
)


def paint(regions: Regions, knowledge: Knowledge) -> None:
    for statement in _STATEMENT.finditer(regions.text) if _CUE.search(regions.text) else ():
        regions.paint(*statement.span(), Role.KEY)
        for value in _VALUE.finditer(regions.text, *statement.span()):
            if value.lastindex:
                regions.paint(*value.span(value.lastindex), Role.VALUE)
        if insert := _INSERT.search(regions.text, *statement.span()):
            for column, value in zip(insert[1].split(","), _ITEM.finditer(regions.text, *insert.span(2)), strict=False):
                role = knowledge.roles.of_key(column.strip(' "`[]'))
                if role >= Role.ID and not PLACEHOLDER.match(value[0]):
                    regions.paint(*value.span(), role)
        for name in _NAME.finditer(regions.text, *statement.span()):
            regions.paint(*name.span(name.lastindex or 0), Role.SAFE, over=(Role.KEY,))
