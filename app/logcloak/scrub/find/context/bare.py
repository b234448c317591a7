"""Finds where an unquoted value ends, which depends on its kind."""

import re

from logcloak.scrub.find.values import SCHEME, take
from logcloak.scrub.finding import REST
from logcloak.scrub.layer import Layer
from logcloak.scrub.lookbehind import Behind
from logcloak.scrub.rules import KEEP, Rule
from logcloak.scrub.words import PARTICLE, is_english, is_everyday, is_surname

_NEXT_KEY = rb"[\w.\[\]%-]{1,64}="
_WORD = re.compile(
    rb"""(?:[^\s"'<>,;&|(){}\[\]]++|'(?=\w)|\|(?=\w{6}|\d{4})(?![\w.-]{0,64}(?:[=|]|:\S))|&#?\w{2,6};(?=\w))++"""
)
_LINE_OF_TEXT = re.compile(rb"""(?:[^\s"&,;|}]++|[ &,;|](?! ?%s| ?[\w-]{1,32}: |\s*$|from \S+; ))++""" % _NEXT_KEY)
_ANY_WORD = rb"""(?:%s)?(?:[^\s"&;,|<]++|[&;,|<](?![\w.\[\]%%-]{0,64}[=:]|[\s"/]|$))++""" % SCHEME
_UP_TO = rb"""[^\s"',;=&(){}\[\]]{1,64}+(?: [^\s"',;=:&(){}\[\]]{1,64}+){1,6}(?=%s)"""
_DATE = (
    rb"(?:[A-Z][a-z]{2,8}, )?(?:\d\d?(?:\.|st|[nr]d|th)? [^\W\d]{3,9}\.?"
    rb"|(?:[A-Z][a-z]{2} )?[A-Z][a-z]{2,8} \d\d?(?:st|[nr]d|th| [\d:]{8} [A-Z]{2,5})?),? \d\d(?:\d\d)?\b"
    rb"|[A-Za-z.]{1,32}\([\d, ]{5,40}\)"
)
BARE = {
    "SECRET": re.compile(_ANY_WORD),
    "HIDDEN": re.compile(_DATE + b"|" + _UP_TO % rb", ?\w{1,64} ?[=:]| ?[)}\]]" + b"|" + _ANY_WORD),
    KEEP: re.compile(_ANY_WORD),
    "COOKIE": re.compile(
        rb"""(?:[^\s"';=]++|=(?:"[^\s",;:}\]][^\s";]{0,4096}"|\{"\w[^\s;]{0,512}\}(?=;))?"""
        rb"""|; ?(?=(?:\w{1,32}; ?)?[^\s=;"]{1,128}=))++"""
    ),
    "COORD": re.compile(rb"(?:POINT ?\()?-?[\d.]++(?:[eE][+-]?\d+)?(?:(?:, ?|%2[Cc]| )-?\d+\.\d+)?"),
    "PHONE": re.compile(rb"(?:%2[Bb]|[+(])*+\d(?:(?:[ ().+/-]|%2[089]){0,3}\d){5,16}(?!\w)|[\w+-]++"),
    "CARD": re.compile(rb"[\dXx*]{4}(?:(?:[ +-]|%20)?[\dXx*]){8,15}(?!\w)|[\w*-]++"),
    "IBAN": re.compile(rb"[A-Z]{2}\d\d(?: [A-Z\d]{4}){2,7}(?: [A-Z\d]{1,3}\b)?|[\w+%-]++"),
    "NATID": re.compile(rb"(?:[A-Z]{2} )?\d{1,6}(?: \d{2,6}){1,6}(?: [A-D]\b)?(?![\w:-])|[\w+%./-]++"),
    "POSTCODE": re.compile(rb"(?i:[a-z]\w{1,3} \d[a-z]\w\b)|\d{4} [A-Z]{2}\b(?!=)|\d{3} \d\d\b|[\w+%-]++"),
    "TEXT": _LINE_OF_TEXT,
    "ADDRESS": _LINE_OF_TEXT,
}
# In a connection string, a record or PHP's `print_r`, the syntax shows where a password with spaces ends.
_IN_A_RECORD = Behind(rb"(?i)[,;(\[{] ?(?:password|pwd)=|\] => ")
_PASSPHRASE = re.compile(_UP_TO % rb';(?:\w[\w ]{0,32}=|"|$)|, \w{1,64}=|[)}\]]| {1,8}\[\w+\] =>|\n\s{0,32}[\[)]')
# As Python prints bytes. In `CORP\nancy` a backslash is only a backslash.
_ESCAPED_LINE_END = re.compile(rb"(?<!\\)\\r\\n|(?<![A-Z\\])\\[nt](?=[\w-]{2,64}=|[A-Z][\w-]{1,64}:$)")
# As rsyslog prints one, before the next field.
_ESCAPED_TAB = re.compile(rb"(?:#01[125]){1,4}(?=[\w-]{2,64}=)")
_WITH_A_FORM = ("COORD", "PHONE", "CARD", "IBAN", "NATID", "POSTCODE")
_GOES_ON = re.compile(rb"[^\w\\#]{0,8}[\w\x80-\xfe]")
# Null, or a placeholder of SQL.
_NO_VALUE = re.compile(rb"(?:null|@p\d{1,3}|\?|\$\d{1,3}|%s)(?![^\s,;)}\]'\"])")
_PARAMETER = re.compile(rb"[:@](\w{1,64}+)(?![^\s,;)'\"])")
_COLUMN = Behind(rb'(\w{1,64})[`"\]]? ?= ?')
_LINE_BREAK = re.compile(rb"\\[nrt]|\\{2,4}[nrt](?![^\s\\-])")
_ONE_PART = re.compile(rb"(?!system:|arn:)[\w.-]+\)?:[A-Za-z]*(?::|$)")
_MORE_OF_A_NAME = re.compile(
    rb" (?:%s){0,2}"
    rb"([A-Z\xc3-\xd4][\w\x80-\xff'-]{0,40}+)\.??(?![=@\\]|: ?\S+:|\.\w)" % PARTICLE
)
_MORE_IN_LOWER_CASE = re.compile(rb" ([a-z\xc3-\xd4][a-z\x80-\xfe'-]{1,40}+)(?![\w=:@/\\(]|\.\w)")
_PARTICLES = re.compile(rb"(?i)(?:%s){1,2}[\w\x80-\xfe'-]{2,40}+(?![=:])" % PARTICLE)
_ACCOUNT_AFTER = re.compile(rb"\(([a-z_][\w.-]{0,31})\)")


def read_bare(layer: Layer, rule: Rule, start: int, limit: int, *, doubtful: bool) -> int:
    data = layer.data
    kind = rule.kind
    if _NO_VALUE.match(data, start, limit) or _is_own_parameter(layer, start):
        return start
    if doubtful := doubtful and not (rule.is_operators and rule.certain):
        rule = rule.doubtful
    is_sentence = kind == "HIDDEN" and rule.id.startswith("policy.") and data.startswith(b": ", start - 2)
    bare = (_LINE_OF_TEXT if is_sentence else BARE.get(kind, _WORD)).match(data, start, limit)
    word = _WORD.match(data, start, limit) if rule.certain and (bare is None or kind in _WITH_A_FORM) else None
    layer.spend(len(word[0]) if word else 0)
    if word and (bare is None or _GOES_ON.match(data, bare.end(), word.end())):
        # `phone=call.me` does not look like a phone number, but may still be personal.
        take(layer, rule.giving(REST), start, start + len(_trimmed(word[0], "")))
        bare = None if kind == "COORD" else bare
    if bare is None:
        return start
    if kind == "SECRET" and _IN_A_RECORD.matches(layer, start):
        bare = _PASSPHRASE.match(data, start, limit) or bare
    text = bare[0]
    layer.spend(len(text))
    if b"\\" in text and kind not in ("TEXT", "ADDRESS") and (line_end := _ESCAPED_LINE_END.search(text, 1)):
        text = text[: line_end.start()]
    if b"#01" in text and (tab := _ESCAPED_TAB.search(text, 1)):
        text = text[: tab.start()]
    if doubtful and data[start - 1] == ord(":") and kind in ("USER", "SECRET") and _ONE_PART.match(text):
        # A cache key such as `user:4711:profile`, or PAM's `(passwd:chauthtok):`.
        text = text.partition(b":")[0]
    if (
        _LINE_BREAK.match(text)
        or (doubtful and text.startswith(b"] "))
        or (doubtful and text.endswith((b":true", b":false")))
        or (doubtful and kind not in BARE and b"=" in (text.rstrip(b"=") if len(text) > 16 else text))
    ):
        return start
    end = start + len(_trimmed(text, kind))
    if kind == "USER" and text.isdigit() and (account := _ACCOUNT_AFTER.match(data, end, limit)):
        # `uid=1000(odile)` is one account twice.
        if account[1].decode() in layer.rules.system_accounts:
            return end
        take(layer, rule, *account.span(1))
    if kind == "NAME" and (particles := _PARTICLES.match(data, start, limit)):
        end = particles.end()
    may_go_on = kind == "NAME" or (kind == "USER" and (text[:1].isupper() or text[0] > 127))
    if may_go_on and text and not (doubtful and text.endswith(b"ed") and is_everyday(text)):
        end = end_of_name(data, end, limit)
    if kind == "NAME" and text.islower() and not is_everyday(text):
        end = _end_in_lower_case(data, end, limit)
    take(layer, rule, start, end)
    return end


def _is_own_parameter(layer: Layer, start: int) -> bool:
    """In SQL, `last_name = :lastName`."""
    name = _PARAMETER.match(layer.data, start, layer.end)
    return name is not None and any(
        column.replace(b"_", b"").lower() == name[1].replace(b"_", b"").lower()
        for column in _COLUMN.groups(layer, start)
    )


def _trimmed(text: bytes, kind: str) -> bytes:
    """Strip the sentence's final punctuation, and closing brackets that were opened before the value."""
    if kind == "TEXT":
        return text.rstrip(b"\\ ")
    if kind not in BARE:
        return text.rstrip(b".:\\")
    core = text.rstrip(b"')]}>\\ ")
    unclosed = sum(max(core.count(pair[0]) - core.count(pair[1]), 0) for pair in (b"()", b"[]", b"{}"))
    return text[: len(core) + unclosed].rstrip(b"'\\ ")


def end_of_name(data: bytes, end: int, limit: int) -> int:
    """An unquoted name continues while its words are capitalised and are not everyday words."""
    for _ in range(3):
        more = _MORE_OF_A_NAME.match(data, end, limit)
        if more is None or is_everyday(more[1]):
            break
        end = more.end()
    return end


def _end_in_lower_case(data: bytes, end: int, limit: int) -> int:
    """In lower-case text, a name continues only with a surname or with something that is not a word."""
    for _ in range(3):
        more = _MORE_IN_LOWER_CASE.match(data, end, limit)
        if more is None or is_everyday(more[1]) or (is_english(more[1]) and not is_surname(more[1])):
            break
        end = more.end()
    return end
