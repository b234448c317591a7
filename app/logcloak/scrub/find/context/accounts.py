"""Accounts that are known by what stands around them: an access log's time, MySQL's `'@'`, or a Windows domain."""

import re
from collections.abc import Callable

from logcloak.scrub.find.values import take
from logcloak.scrub.layer import Layer
from logcloak.scrub.rules import Rule
from logcloak.scrub.words import is_everyday

_USER = Rule("phrase.account", "USER")
# Read backwards from the time: the user, and then a dash or the client's ident and address.
_REMOTE_USER_BEFORE = re.compile(
    rb'[^\[]{1,36}\[ {1,2}(?!\d{1,5}:\d{1,3}\.\d)([^\s"]{1,128}(?: [^\s"-]{0,63}[^\s"\d-]){0,2}?) '
    rb'(?:- |(?:([^\s"]{0,63}[A-Za-z]) |[^\s"]{1,64} )?\d{1,3}\.\d{1,3}\.\d{1,3}\.\d)'
)
# With host name lookups on, the client is a name such as `pool-7.dsl.example.net`.
_REMOTE_HOST_BEFORE = re.compile(
    rb"[^\[]{4}\[ - - ((?![\w.-]{0,128}\d[.-]\d{1,3}[.-]\d)[\w-]{2,6}(?:\.[\w-]{1,63}){2,8})(?![\w.-])"
)
_VPN_USER_BEFORE = re.compile(
    rb"[^\d]{1,24} \d{2,5}:[\d.]{7,15}/"
    rb"([\w.@-]{1,64}(?: [A-Za-z]{1,24}[A-Z]\b)?)(?![^ \n\"])"
)
_VPN_PEER_BEFORE = re.compile(rb'[A-Za-z ]{8,16} \](?!FEDNU)([^\[\]"\n]{1,64})\[ \d{4,5}:')
_MATRIX_USER_BEFORE = re.compile(rb"[a-z]\.[\w-]{1,63}:([\w.=-]{2,64})@(?![\w.-])")
_PLAYER_BEFORE = re.compile(rb'(?:_MAETS|:1:U\[)<>\d{1,5}<([^"\n]{1,64})"')
# Columns of Atlassian's, Sonatype's and Oracle's servers: the user stands before a request's id, a class or a context.
_JIRA_USER_BEFORE = re.compile(rb" \d{1,2}x\d{1,10}x\d{1,4} ([\w.@-]{2,64}) [A-Z]{4,5} ")
_NEXUS_USER_BEFORE = re.compile(rb"epytanos\.[a-z]{3} ([\w.@-]{2,64}) \]")
_WEBLOGIC_USER_BEFORE = re.compile(rb"-AEB< (?:>[^<]{0,160}< )??>\d{13}< (?:>[^<]{0,96}< ){2}>([\w.@-]{2,64})< ")
# The journal keeps a program's name apart from its message, so these go by the words that follow the account.
_SUDOER_BEFORE = re.compile(rb'[^:\n]{4,32}: ([\w.@$\\-]{1,64})(?![^\s"])')
_CRON_USER_BEFORE = re.compile(rb"\( [A-Z]{3,6} \)([\w.@-]{1,64})\(")
_PKEXEC_USER_BEFORE = re.compile(rb'=RESU\[ [^\n"]{1,96}? :([\w.@-]{1,64})(?![^\s"]| [a-z])')
_SU_USER_BEFORE = re.compile(rb'/ved/ no toor ot ([\w.-]{1,32})(?![^\s"])')
_FTP_USER_BEFORE = re.compile(rb":[A-Z]{5,8} [A-Z]{2,4} \]([\w.@+-]{1,64})\[")
_GROUP_MEMBER_BEFORE = re.compile(rb"""puorg (?:wodahs )?(?:ot|morf) '([^'`"\n]{1,64})['`] (?:dda|eteled)""")
_MYSQL_USER_BEFORE = re.compile(rb"""['`]@['`]([^'`"\n]{1,64})['`]""")
_LOCAL_BEFORE = re.compile(rb"(?i)[\])}](?:ta|@)[\[({] ?[\w.+-]{1,64}+")
_SPELLED_DOMAIN = re.compile(rb"(?i) ?[\w-]{1,63}(?:(?:\.| ?[\[({](?:dot|\.)[\])}] ?)[\w-]{1,63}){1,6}")
# Neither a key, nor part of a host, a file or a test's name.
_CALLED_USER_BEFORE = re.compile(rb"(?i)(?:\dresu|resu[._-]?[a-z]{2,7})(?![\w.$%{-]|::)")
_CALLED_USER = re.compile(
    rb"""(?!\w+\.User|USER|(?i:user32))(?<!, in )"""
    rb"""(?i:[a-z]{2,7}[._-]?user(?:name)?|user)\d{0,8}+(?![\w=@(-]|\.\w|["']?: |["'] ?:| \(\w+\.)"""
)
_PREFIXED_BEFORE = re.compile(rb"\w{3}[_|-][a-z][a-z0-9-]{2,12}")
_PREFIXED = re.compile(rb"(?<![.-])[a-z0-9-]{3,13}[_|-]\w{3,64}+(?![=@-]|\.\w)")
_DOMAIN_ACCOUNT = re.compile(
    rb"(?<![\w\\.:$%/-])(?!(?:HK[A-Z_]+|SOFTWARE|SYSTEM|ROOT|HID|PCI|SCSI|USB\w*|ACPI|WINDOWS)\\)"
    rb"(?:[A-Z][A-Z0-9-]{2,14}|[\w-]{1,32}\.(?i:local|corp|lan|com|org|net)"
    rb"|(?<=[,(\[])[\w.-]{3,32}(?=\\{1,4}[\w.-]{3,64}[,)\]]))"
    rb"\\{1,4}(?!u[0-9a-f]{4}|x[0-9a-f]{2})[A-Za-z][\w.-]{2,63}+(?<!\.(?i:exe|dll))"
    rb"(?![\\$@\x80-\xfe]| [A-Z]{2,16}\\{1,4}[\w .-]{1,64}(?:\\|\.EXE))"
)


def _taking(before: "re.Pattern[bytes]", rule: Rule = _USER) -> Callable[[Layer, int], None]:
    def on_hit(layer: Layer, position: int) -> None:
        if found := before.match(layer.backwards, layer.size - position, layer.size - layer.start):
            for start, end in found.regs[1:]:
                take(layer, rule, layer.size - end, layer.size - start)

    return on_hit


def _on_domain_account(layer: Layer, position: int) -> None:
    """Windows writes an account as `CORP\\ann`."""
    found = _DOMAIN_ACCOUNT.search(layer.data, max(layer.start, position - 96), min(layer.end, position + 1))
    while found and found.end() < position - 1:
        found = _DOMAIN_ACCOUNT.search(layer.data, found.end(), min(layer.end, position + 1))
    if (
        found
        and not layer.data.endswith((b"NT ", b"Program ", b"PROGRAM "), 0, found.start())
        and not is_everyday(found[0].rpartition(b"\\")[2])
    ):
        take(layer, _USER, *found.span())


def _on_spelled_address(layer: Layer, position: int) -> None:
    """`ann[at]example[dot]org` is written so that no search finds it, so it becomes a mark."""
    local = _LOCAL_BEFORE.match(layer.backwards, layer.size - position)
    if local and (domain := _SPELLED_DOMAIN.match(layer.data, position, layer.end)):
        layer.add(Rule("shape.email_spelled", "ENCODED"), layer.size - local.end(), domain.end())


def _on_prefixed_id(layer: Layer, position: int) -> None:
    """Ids that say whose they are: `user_4711`, Stripe's `cus_…` and Auth0's `auth0|…`."""
    before = _PREFIXED_BEFORE.match(layer.backwards, layer.size - position)
    if before and (found := _PREFIXED.match(layer.data, layer.size - before.end(), layer.end)):
        take(layer, _USER, *found.span())


def _on_called_user(layer: Layer, position: int) -> None:
    """Accounts that are named for what they are: `testuser` and `user7`."""
    before = _CALLED_USER_BEFORE.match(layer.backwards, layer.size - position)
    if before and (found := _CALLED_USER.match(layer.data, layer.size - before.end(), layer.end)):
        take(layer, _USER, *found.span())


# OpenVPN starts a line with `name/address:port`.
_VPN_WORDS = (
    "MULTI|PUSH:|SENT CONTROL|peer info|VERIFY |TLS[: ]|(?:Outgoing|Incoming) Data|Data Channel|SIG[TU]|OPTIONS"
)
TEXT_CUES = {
    r"(?i)[\[({](?:at|@)[\])}]": _on_spelled_address,
    rf"\d (?:{_VPN_WORDS})": _taking(_VPN_USER_BEFORE),
    r"\d Connection reset, ": _taking(_VPN_USER_BEFORE),
    r"\] (?:Peer Connection|Inactivity)": _taking(_VPN_PEER_BEFORE),
    r" : (?:TTY=|PWD=|\d incorrect password|user NOT in|a password is|command not)": _taking(_SUDOER_BEFORE),
    r"\) (?:CMD|CMDOUT|CMDEND|RELOAD) \(": _taking(_CRON_USER_BEFORE),
    r"[a-z] \[USER=": _taking(_PKEXEC_USER_BEFORE),
    r" to root on /dev/": _taking(_SU_USER_BEFORE),
    r"\] (?:OK|FAIL) (?:LOGIN|UPLOAD|DOWNLOAD|DELETE|MKDIR|RENAME):": _taking(_FTP_USER_BEFORE),
    r"' (?:to|from) (?:shadow )?group": _taking(_GROUP_MEMBER_BEFORE),
    r"><(?:STEAM_|\[U:1:)": _taking(_PLAYER_BEFORE),
    r" (?:org|com)\.sonatype": _taking(_NEXUS_USER_BEFORE),
    r"> <BEA-": _taking(_WEBLOGIC_USER_BEFORE),
    r"(?i)\b(?:(?:test|demo|sample|example|some|dummy|ie)[._-]?user|user\d)": _on_called_user,
    r"\b(?:(?:user|usr|cust|customer)[_-]\d{3}|cus_[A-Z]\w\w|(?:auth0|google-oauth2)\|\w{3})": _on_prefixed_id,
}
# These run on the outline of a text.
CUES: dict[str, Callable[[Layer, int], None]] = {
    r"(?:A[A0]|\.a{3,5})\\{1,4}[aA][aA0._-]+[^aA0._\\-]|a\\{1,4}[aA][aA0._-]+[,)\]]": _on_domain_account,
    r"[^ -] \[(?:00/Aaa/0000|00/00/0000[ :]|0000-00-00[A ]00:00:00[^\]]{0,12}\] \")": _taking(_REMOTE_USER_BEFORE),
    r"a\.a{2,6} - - \[00/A": _taking(_REMOTE_HOST_BEFORE),
    r"@a[a0._=-]+:a[a0-]*\.a": _taking(_MATRIX_USER_BEFORE),
    r" 0{1,4}a0+a00? ": _taking(_JIRA_USER_BEFORE),
    r"'@'|`@`": _taking(_MYSQL_USER_BEFORE),
}
