"""The roles in a statement of SQL: its names are code, and its literals are values."""

import re

from logcloak.scrub.close.knowledge import Knowledge
from logcloak.scrub.close.punctuation import PLACEHOLDER
from logcloak.scrub.close.regions import Regions
from logcloak.scrub.close.roles import Role

_CUE = re.compile(r" (?:FROM|from|INTO|into|SET|set) ")
# English has these words too, so each statement must go on as only SQL does.
_STATEMENT = re.compile(
    r"(?i)\b(?:select (?:distinct |top ?\(?\d+\)? )?(?:[^\s,]{1,96}(?:,| as )"
    r"|[^\s*.(`\"\[]{0,64}[*.(`\"\[]|\w+ from \S+ where )"
    r"|insert into \S{1,96} ?(?:\(|values)|delete from \S{1,96} where |update \S{1,96} (?:\w{1,8} )?set \S{1,96} ?=)"
    r"(?:(?! \[| -- |\n\n|[;\]] |' with |\) \{| (?:params|parameters|binds|args|values)[:=]).)*+",
    re.DOTALL,
)
# Laravel puts the bound values into a failed statement with no quotes.
_VALUE = re.compile(
    r"""(?<![\w'])[NE]?'((?:[^'\\]|\\.|'')*+)'|(?i:\bvalues) ?\(([^()']*+)\)|"([^" ]*+ [^"]*+)"|"""
    r"""(?: = |(?i: like | in \())("(?![^"]*+"\.)[^)]{0,256}?")(?![\w,]|, ")|"[^" ]*+"|"""
    r"""(?: = | (?i:like) )(?![`"'$?:@(]|\w++[.(])"""
    r"""((?:(?!(?i: where | and | or | limit | order )|, [`"\w]++ = )[^)])++)"""
)
_INSERT = re.compile(r"(?i)\(([^()]*+)\) ?values ?\(((?:'[^']*+'|[^'()])*+)")
_ITEM = re.compile(r"(?:'[^']*+'|[^', ])(?:'[^']*+'|[^',])*+")
_NAME = re.compile(
    r"""(?i:\b(?:from|into|update|join)) ([\w."`]++)|`\w++`|(?<=\.)"\w++"|"\w++"(?=\.| =)"""
    r"""|\b[a-z]++\d++_\d*+(?:\.\w++)?|\b[a-z][\w.]*+(?= ?[=<>]| (?i:is|in|like|as|from) )"""
)


def paint(regions: Regions, knowledge: Knowledge) -> None:
    for statement in _STATEMENT.finditer(regions.text) if _CUE.search(regions.text) else ():
        regions.paint(*statement.span(), Role.KEY)
        for value in _VALUE.finditer(regions.text, *statement.span()):
            if value.lastindex:
                regions.paint(*value.span(value.lastindex), Role.VALUE)
        if insert := _INSERT.search(regions.text, *statement.span()):
            regions.paint(*insert.span(1), Role.SAFE)
            for column, value in zip(insert[1].split(","), _ITEM.finditer(regions.text, *insert.span(2)), strict=False):
                role = knowledge.roles.of_key(column.strip(' "`[]'))
                if role >= Role.ID and not PLACEHOLDER.match(value[0]):
                    regions.paint(*value.span(), role)
        for name in _NAME.finditer(regions.text, *statement.span()):
            regions.paint(*name.span(name.lastindex or 0), Role.SAFE, over=(Role.KEY,))
