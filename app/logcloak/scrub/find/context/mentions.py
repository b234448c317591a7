"""People in sentences of any program: the word that is no word, where a line about an account would name one."""

import re
from collections.abc import Callable

from logcloak.scrub.find.context.bare import end_of_name
from logcloak.scrub.find.values import take
from logcloak.scrub.layer import Layer
from logcloak.scrub.rules import Rule
from logcloak.scrub.words import could_be_account, has_suffix, is_english, is_no_account, names_someone

Handler = Callable[[Layer, int], None]
Judge = Callable[[bytes], bool]

_USER = Rule("phrase.mention", "USER")
_WORD = rb"[\w\x80-\xfe](?:(?:[\w\x80-\xfe.$-]|'(?=\w\w)){0,62}[\w\x80-\xfe$])?"
_NEXT = re.compile(
    rb"""(?:u?(["'`\[(<{])(?:[\w.-]{1,32}\\{1,2})?(%s(?: [A-Z\xc3-\xd4][\w\x80-\xfe-]{1,24}){0,2})["'\])>}]"""
    rb"""|(?:[\w.-]{1,32}\\{1,2}(?![nrt]))?((?>%s))"""
    rb"""(?![@=\\]|'t\b|/(?![A-Z][a-z]{2}|\d{1,3}\.\d)|\(\)|:[:/]|:\d{2,5}\b|: 0x"""
    rb"""| (?:file|site|server|service|module|plugin|client|database|table|cluster|provider|backend)s?\b))"""
    % (_WORD, _WORD)
)
# Read backwards from a verb, over the words that help it and over a client's address.
_SUBJECT_BEFORE = re.compile(
    rb"(?:[A-Za-z]{1,16} ){%d}(?:(?:yllufsseccus|won|tsuj|neeb|sah|saw|si) ){0,3}+(?:[\])][\d.:/]{7,24}[\[(] ?)?"
    rb"""(?::?["'\]>]([\w.-]{2,63}[A-Za-z])["'`\[<]"""
    rb"""|([a-z]{2,24}[A-Z] [a-z]{2,24}[A-Z]|[\w.-]{2,63}[A-Za-z])(?![^ \n\t"]))"""
)
_ADDRESS = re.compile(rb"\d(?<![\w.]\d)\d{0,2}(?:\.\d{1,3}){3}(?::\d{1,5})?[\])]?")
_AFTER_ADDRESS = re.compile(rb"""[ \t,|;:-]{1,4}["'\[]?((?>%s))(?![@=\\/:]|\[\d|\(\d)""" % _WORD)
_BEFORE_ADDRESS = re.compile(
    rb"""[\[(/]{0,2}(?: morf )?[ \t,|;:-]{0,4}["'\]]?([\w.-]{2,63}[A-Za-z])(?![^ \n\t,|;"'\[])"""
)
_CELL = re.compile(rb"[|\t;] ?([A-Za-z][\w.-]{2,63}) ?(?=[|\t;]|$)")
_TOKEN = re.compile(rb"(?:USER|NAME|EMAIL)_[0-9a-f]{12}")
_PRODUCT_CELLS = re.compile(rb"EF: ?\d")
_NO_NAME = re.compile(rb"\d|[A-Z]{1,4}$")
_LAST_BEFORE = re.compile(rb"""[\n"]\.?["']?([\w.-]{2,31}[a-z])["']? rof """)
_OF_ACCOUNTS = re.compile(rb"(?i)auth|ldap|log[io]n|\busers?\b|pam_|\bsso\b|sssd|denied|passw")
_REACH = 160


def _is_no_word(word: bytes) -> bool:
    """Where hardly anything but an account can stand."""
    return could_be_account(word) or not (is_no_account(word) or has_suffix(word) or _NO_NAME.match(word))


def _is_handle(word: bytes) -> bool:
    """After an at sign, a dotted word is more often a decorator."""
    return (b"." not in word or names_someone(word)) and could_be_account(word)


def _taking_next(judge: Judge, quoted: Judge | None = None) -> Handler:
    def on_hit(layer: Layer, position: int) -> None:
        found = _NEXT.match(layer.data, position, layer.end)
        if found is None or (found[1] == b'"' and layer.limit(position) == position):
            return
        group = 2 if found[1] else 3
        start, end = found.span(group)
        if ((found[1] and quoted) or judge)(found[group].partition(b" ")[0]):
            if found[0].istitle() and not found[1]:
                end = end_of_name(layer.data, end, layer.end)
            take(layer, _USER, start, end)

    return on_hit


def _taking_subject(words: int, judge: Judge) -> Handler:
    """The cue ends with a verb of so many words."""
    before = re.compile(_SUBJECT_BEFORE.pattern % words)

    def on_hit(layer: Layer, position: int) -> None:
        if found := before.match(layer.backwards, layer.size - position):
            group = found.lastindex or 0
            start, end = layer.size - found.end(group), layer.size - found.start(group)
            first, _, last = layer.data[start:end].partition(b" ")
            if last and is_english(first):
                start, first = end - len(last), last
            if judge(first):
                take(layer, _USER, start, end)

    return on_hit


def _on_event(layer: Layer, position: int) -> None:
    """A line about a login names someone. If nothing has said who, look beside its addresses and in its cells."""
    if layer.named and layer.named[-1][0] == layer.index and layer.named[-1][1] == "USER":
        return
    data = layer.data
    low, high = max(layer.start, position - _REACH), min(layer.end, position + _REACH)
    layer.spend(high - low)
    if _TOKEN.search(data, low, high):
        return
    # The cells of CEF and LEEF name the product.
    cells = () if _PRODUCT_CELLS.search(data, low, high) else _CELL.finditer(data, low, high)
    spans = [cell.span(1) for cell in cells if cell.end() < high or high == layer.end]
    for address in _ADDRESS.finditer(data, low, high):
        if after := _AFTER_ADDRESS.match(data, address.end(), layer.end):
            spans.append(after.span(1))
        if before := _BEFORE_ADDRESS.match(layer.backwards, layer.size - address.start()):
            spans.append((layer.size - before.end(1), layer.size - before.start(1)))
    for start, end in spans:
        if could_be_account(data[start:end]) and not layer.is_sealed(start, end):
            take(layer, _USER, start, end)


def _on_last_word(layer: Layer, position: int) -> None:
    """`cache miss for zorbl`, at the end of a line that is about accounts."""
    word = _LAST_BEFORE.match(layer.backwards, layer.size - position)
    if word and could_be_account(word[1][::-1]):
        start = layer.size - word.end(1)
        if _OF_ACCOUNTS.search(layer.data, max(layer.start, start - _REACH), start):
            take(layer, _USER, start, start + len(word[1]))


def _taking_before(backwards: bytes) -> Handler:
    """The pattern reads backwards from the cue's end, and `%s` is the word."""
    before = re.compile(backwards % rb"([\w.-]{2,63}[A-Za-z])")

    def on_hit(layer: Layer, position: int) -> None:
        found = before.match(layer.backwards, layer.size - position)
        if found and could_be_account(found[1][::-1]):
            take(layer, _USER, layer.size - found.end(1), layer.size - found.start(1))

    return on_hit


def _one_byte_back(handler: Handler) -> Handler:
    """For a cue that ends with the first byte of what follows."""
    return lambda layer, position: handler(layer, position - 1)


_LOGIN = "log ?(?:in|on|out|off)|sign[ -]?in"
_TOPIC = (
    f"{_LOGIN}|auth|authenticat(?:ed?|ion|ing)|authoriz[a-z]+|passw(?:or)?d [a-z]+|credentials|sessions?|token|otp|2fa"
    "|mfa|verification code|mailbox|permissions?|denied|lockout|quota|api key|email verified|bind failed|groups"
    "|attributes|user information|pam: initializing|spawn|user dn"
    "|roles|jwt|home directory|ldap (?:search|lookup)|(?:failed|invalid) attempts|anmeldung|connexion|sesión"
)
_OUTCOME = "fail(?:ed|ure)|succe[a-z]+|ok|error|denied|rejected|attempt"
_DONE_BY = (
    "started|stopped|aborted|triggered|cancell?ed|owned|opened|merged|pushed|committed|authored|acknowledged|placed"
    "|renamed|published|accepted|declined|reviewed|downloaded|viewed|accessed|performed|issued|held|banned|kicked"
    "|enabled|disabled|restored|scheduled|reported|booked|posted|replayed"
)
_LEADS = (
    rf"\b(?:{_LOGIN}|auth|authen|authentication) (?:{_OUTCOME})(?::? |,)",
    r"user(?:name)? ?(?:not ?found(?:exception)?|does not exist|unknown|logged (?:in|out)|created):? ",
    r"user(?:name)? (?:(?:[a-z]+ed|left|already exists)(?: successfully)?:|o(?:n|ff)line:?) ",
    r"\b(?:to|not|cannot) (?:authenticate|log in as) |(?:failed|attempts),? (?:un)?locking ",
    r"\b(?:authenticat(?:ed:?|ing)|logg(?:ed|ing) (?:in|out):?|logout:|kerberos database:|user with login) ",
    r"\b(?:connected|binding|acting|logged in to [^ \n]+) as |\b(?:creat|fetch)(?:ed|ing) (?:account|profile) for ",
    r"\b(?:user|account) (?:named|name is|with (?:the )?name) |[^\w/.-]user ?[({]|getpwnam(?:_r)?\(",
    r"\binvalid dn ",
    r"[^\w/.-](?:account|mailbox|member|owner|player|employee|identity|administrator|principal) ",
    r"\b(?:impersonating|welcome(?: back)?,|kicked|banned|promoted|locked out|running as|now known as) ",
    r"\b(?:git denied|owner|attempted login|lease) to |\d to peer |registered sip |for client : ",
    r"\b(?:set role|session authorization) |\buser name \(|rate limit exceeded for |\[uid: \d+, name: |/info\]: <",
    rf"\b(?:{_DONE_BY}) by ",
    r'assigned (?:to|from) |\bgrant(?:ed)?(?: [^\n",;:=]*)? to |\brevoked from |\bshared with ',
    r"\b(?:e?mail|link|invit[a-z]+|sms|notification) (?:sent )?to |\bownership transferred to ",
)
# What only people do, by the number of its words.
_VERBS = {
    1: r"(?:authenticated|commented)\b",
    2: "(?:changed|updated|reset) (?:his|her|their)|has (?:joined|quit)|tried to|pushed to|login failed|ran command"
    "|signed up|changed password|opened file|set sender|been (?:kicked|banned)|failed (?:login|authentication)"
    "|lost connection",
    3: "failed to (?:log|login|authenticate)|is not (?:authorized|allowed|permitted)|is missing the"
    "|(?:joined|left) the (?:game|server|channel|room|call|meeting|chat)|was (?:added|invited) to|requested a password"
    "|(?:been|is) locked out|entered an invalid|is now known|issued server command|failed [CP]H?AP authentication"
    "|is pending (?:spawn|stop)",
    4: "does not have (?:permission|access)|is already logged in|is not a member",
    5: "is not in the sudoers|was not found in (?:LDAP|ldap|AD)",
}
_ABOUT = rf'(?i)\b(?:{_TOPIC})(?: [^\n",;:=]*)? (?:for:?|by|as|of|für|pour|para) +'
_MOVED = r"(?i)\b(?:add|remov|invit|kick)(?:ed|ing) [\w.-]+ (?:to|from) (?:group|team|org|project|channel|role)"
_EVENT = (
    rf"(?i)\b(?:logged (?:in|on|out|off)|(?:{_LOGIN}|auth[a-z]*)[ _](?:{_OUTCOME})|(?:failed|successful|bad) ?log[io]n)"
    r"[^;a-z]|[|\t] ?(?:log(?:in|on|out)|password|auth)[\w ]*[|\t]"
)
# Access logs in columns put the user between the client and the method.
_REQUEST = r"\d[ |\t][A-Za-z][\w.-]+[ |\t](?:GET|POST|PUT|DELETE)[ |\t]"

CUES: dict[str, Handler] = {
    **{f"(?i){lead}": _taking_next(could_be_account) for lead in _LEADS},
    **{f" (?:{verbs})": _taking_subject(words, could_be_account) for words, verbs in _VERBS.items()},
    _ABOUT: _taking_next(could_be_account, quoted=_is_no_word),
    _MOVED: _taking_subject(2, could_be_account),
    _EVENT: _on_event,
    r""" for ["']?[a-z][\w.-]+["']?\.?[\n"]""": _on_last_word,
    _REQUEST: _taking_before(rb".[A-Z]{3,6}.%s[ |\t]\d{1,3}\.\d{1,3}\.\d"),
    r" (?:logged|signed) (?:in|out|on|off)\b": _taking_subject(2, _is_no_word),
    r" by [\w.-]+ (?:from|on) ": _one_byte_back(_taking_subject(1, could_be_account)),
    r""" by ["'`]""": _one_byte_back(_taking_next(could_be_account)),
    r"[a-z,:] @[a-z]": _one_byte_back(_taking_next(_is_handle)),
    r"[a-z] ?\| ?\d+\.\d+\.\d+\.\d": _taking_before(rb"\d(?:\.\d{1,3}){3} ?\| ?(?=[a-z.]+[ |])%s(?: ?\|| :)"),
    r": Authentication failed: password": _taking_before(rb".{31} :%s :noitpecxE"),
    r": no such user": _taking_before(rb"resu hcus on :'?%s'? :"),
    r"'s (?:password|account|session|mailbox|server)": _taking_before(rb"[a-z]{6,8} s'%s(?![\w@.-])"),
}
