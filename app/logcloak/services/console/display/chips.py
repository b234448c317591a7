"""Renders log text as escaped HTML, with its tokens and marks highlighted."""

import re
from collections.abc import Callable, Collection, Iterable

from markupsafe import Markup, escape

from logcloak.base import marks

_TONES = {"EMAIL": "info", "USER": "violet", "IP": "accent", "NAME": "pink", "PHONE": "good"}
_TONES |= dict.fromkeys(marks.UNKNOWN_KINDS, "neutral")
_UNKNOWN = {"WORD": "Words that are not known to be safe.", "ID": "A number or code that is not known to be safe."}
_MEANINGS = {
    marks.SECRET: "A password, key or session. It was not kept.",
    marks.PROSE: "Text that a person wrote. The tokens found in it follow.",
    marks.ENCODED: "Encoded data that holds a personal value.",
    marks.HIDDEN: "A field that the policy hides.",
    marks.WITHHELD: "A line too large or too deep to scrub.",
    marks.ERASED: "A value whose owner had it erased.",
    marks.OWN_LINE: "A line about logcloak's own work.",
}
_COLOUR_CODE = r"\x1b\[[0-9;]{0,32}m"
# Controls, and the characters that hide or reorder the text around them.
_UNSEEN = r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u061c\u200b\u200e\u200f\u2028-\u202e\u2060-\u2069\ufeff\ud800-\udfff]"


class Chips:
    def __init__(self, kinds: Iterable[str]) -> None:
        self.token = marks.token_pattern(frozenset(kinds))
        fixed = "|".join(map(re.escape, marks.MARKS))
        self._parts = re.compile(
            f"(?P<token>{self.token.pattern})|(?P<mark>{fixed})|(?P<colour>{_COLOUR_CODE})|(?P<unseen>{_UNSEEN})"
        )

    def render(self, text: str, link: Callable[[str], str] | None = None, followed: Collection[str] = ()) -> Markup:
        """A link is made from a token alone, never from the text around it."""

        def part(match: re.Match[str]) -> str:
            found = match[0]
            if match["token"]:
                kind = found.partition("_")[0]
                classes = f"token tone-{_TONES.get(kind, 'warn')}{' followed' if found in followed else ''}"
                if link:
                    title = f"{_UNKNOWN.get(kind, '')} Follow this token".lstrip()
                    return f'<a class="{classes}" href="{escape(link(found))}" title="{title}">{found}</a>'
                return f'<span class="{classes}">{found}</span>'
            if match["mark"]:
                return f'<span class="mark" title="{escape(_MEANINGS.get(found, ""))}">{found}</span>'
            return "" if match["colour"] else f'<span class="mark">U+{ord(found):04X}</span>'

        # Escaping first is sound: no entity holds a token, a mark or a control.
        html = self._parts.sub(part, str(escape(str(text))))
        # Compact JSON has no spaces, so without this a line would wrap in the middle of a word.
        return Markup(html.replace(",&#34;", ",<wbr>&#34;"))
