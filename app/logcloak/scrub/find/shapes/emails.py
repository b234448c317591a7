"""Finds email addresses, and other values with an at sign: `user@host`, and the credentials in a URL."""

import re
from collections.abc import Callable
from functools import lru_cache

from logcloak.scrub.find.values import take
from logcloak.scrub.finding import Finding
from logcloak.scrub.layer import Layer
from logcloak.scrub.lookbehind import Behind
from logcloak.scrub.resolve.exceptions import is_dropped
from logcloak.scrub.rules import Rule
from logcloak.scrub.words import has_everyday_word, is_english, is_everyday, is_no_account

_USER, _NAME = Rule("shape.login", "USER"), Rule("shape.display_name", "NAME")
_AT_A_HOST = Rule("shape.user_at_host", "USER")
_PASSWORD = Rule("shape.url_password", "SECRET", certain=True)
_SHORT_EMAIL = Rule("shape.short_email", "EMAIL")
_LOCAL = Behind(
    rb"(?:[\w\x80-\xfe.+%-]|(?='[A-Za-z])(?<=(?<![\w=])[A-Za-z]{1,12})'|#EXT#|={1,2}(?=@)|(?<=\w\**)\*){1,254}"
)
# Between angle brackets a local part may hold almost anything, and bounce addresses wrap another address.
_ODD_LOCAL = Behind(
    rb"(?<=<)[\w.+=/!#$&*~-]{1,254}|(?:[\w.-]{1,64}\+|SRS[01])[\w.=-]{1,128}=[\w-]{1,64}\.[\w.-]{1,64}"
    rb"|(?:bounce|[\w.-]{1,64}-return)[\w.+-]{1,128}=[\w-]{1,64}\.[\w.-]{1,64}"
)
_QUOTED_LOCAL = Behind(rb'"[^"\n\xff@,:]{1,64}"')
_DOMAIN = re.compile(rb"[A-Za-z0-9\x80-\xfe][\w\x80-\xfe-]{0,80}(?:\.[A-Za-z0-9\x80-\xfe][\w\x80-\xfe-]{0,80}){0,12}")
_ADDRESS = re.compile(rb"\[?(?:(?:\d{1,3}\.){3}\d{1,3}(?![\w.]\w)|::ffff:|[23f][0-9a-f]{3}:[0-9a-f]{0,4}:)")
# Units, images, cipher names, Go modules and packages at a version.
_NO_MAIL_DOMAIN = re.compile(
    rb"(?:.*\.(?:service|socket|timer|slice|mount|target|scope|png|jpe?g|gif|svg|webp|js|css)|openssh\.com|libssh\.org"
    rb"|lysator\.liu\.se|v?\d+(?:\.(?:\d[\w-]*|x))*(?:-[\w.-]+|\.(?:Final|RELEASE|GA))?"
    rb"|sha(?:256|512)|latest|\dx|(?:0x)?[0-9a-f]{5,16})$"
)
_KERBEROS_SERVICES = (b"krbtgt/", b" cifs/", b" host/", b" HTTP/", b" ldap/", b" nfs/")
# A repository, a level before its logger, and an Erlang node, which is one only in a cluster.
_PROGRAMS = frozenset((b"git", b"DEBUG", b"WARNING", b"TRACE", b"rabbit"))
_IN_A_CLUSTER = (b".local", b".svc", b".internal", b".localdomain")
_FILE_TYPES = (b".csv", b".json", b".pdf", b".txt", b".log", b".eml", b".xml", b".html")
_PUNCTUATION = re.compile(
    rb"\xe2[\x80-\x9f][\x80-\xbf]|\xc2[\xa0-\xbf]|\xe3\x80[\x80-\xbf]|\xef[\xbc\xbb\xbf][\x80-\xbf]"
)
_WIDE_LETTER = rb"[\xe3-\xed][\x80-\xbf]{2}"
_WIDE_THEN_ASCII = re.compile(rb".*%s(?=[\w.+-]{3,}$)" % _WIDE_LETTER, re.DOTALL)
_ASCII_THEN_WIDE = re.compile(rb".*\.[A-Za-z]{2,}(?=%s)" % _WIDE_LETTER, re.DOTALL)
_CUT = re.compile(rb"""\.\.\.|\xe2\x80\xa6|["']?[\s}\]]*$|["']""")
_DISPLAY_NAME = Behind(
    rb"""(?:"([^"'<>@=:\n\xff]{2,64})"|'([^"'<>@=:\n\xff]{2,64})'"""
    rb"|((?:(?<!\w)[A-Z\xc3-\xd4][\w\x80-\xfe.'-]{0,30} ?){1,4})) ?[<(]"
)
# PostgreSQL starts a line with `user@database`.
_DATABASE = re.compile(rb"[\w-]{1,64}(?::\[\d+\]| (?:LOG|ERROR|FATAL|WARNING|STATEMENT|DETAIL|HINT):)")
# A host with a number, a port or a prompt's folder is a machine, and not a mail domain that was cut short.
_MACHINE = re.compile(rb"[A-Za-z][\w-]{0,62}(?:\d(?![\w.-])|:(?:\d{2,5}\b|[~/]))")
_MATRIX_ID = re.compile(rb"[=.]@[\w-]{1,64}:[a-z][\w-]{0,63}\.[a-z]")
_IN_A_URL = Behind(rb'(?<=://)[^\s/"\xff]{1,512}@')
_CREDENTIALS = re.compile(
    rb"""([\w.%-]{0,64})(?::(?!\d{1,5}[/,?])|(?<!/)/(?=[^\s"?/]{1,256}@))([^\s"',]{1,256})@(?=[\w\[/])"""
)
_CREDENTIALS = re.compile(rb'([^\s/:"?#]{0,256})(?::([^\s/"]{0,512}))?@(?=[\w\[%.-]|$)')


def _on_at(layer: Layer, position: int) -> None:
    data, at = layer.data, position - 1
    start = _LOCAL.start(layer, at) or (0 if layer.in_string(at) else _QUOTED_LOCAL.start(layer, at))
    if not start:
        return
    name = data[start:at].lstrip(b".+-%'")
    if name.startswith((b"u'", b"b'")):
        name = name[2:]
    domain = _DOMAIN.match(data, position, layer.end)
    host = domain[0] if domain else b""
    if not (name.isascii() and host.isascii()):
        name, host = _without_neighbours(name, host)
    start = at - len(name)
    if not name.strip(b"="):
        return
    if _is_mail_domain(host):
        is_program = name in _PROGRAMS and (name != b"rabbit" or host.endswith(_IN_A_CLUSTER))
        if is_program or data.endswith(_KERBEROS_SERVICES, 0, start):
            return
        if host.endswith(_FILE_TYPES) and host.count(b".") > 1:
            host = host.rpartition(b".")[0]
        if data[start - 1] in b"=/!#$&*~":
            start = _ODD_LOCAL.start(layer, at) or start
        layer.findings.append(Finding(start, position + len(host), "EMAIL", "shape.email", True))
        if data[start - 1] in b"<(" and data[start - 2] not in b"=:":
            _take_display_name(layer, start)
    elif name.endswith(b"=") or data.startswith((b"tcp(", b"unix("), position):
        return  # a parameter of SQL, or the login of Go's MySQL driver, which has a pattern of its own
    elif _ADDRESS.match(data, position, layer.end) or _DATABASE.match(data, position, layer.end):
        take(layer, _USER, start, at)
    elif _is_short_address(layer, name, host, position) and not _MATRIX_ID.match(data, at - 1, layer.end):
        if is_dropped(layer, _SHORT_EMAIL, start, position + len(host)):
            return
        if data[start - 1] == ord("<") or not _MACHINE.match(data, position, layer.end):
            layer.add(_SHORT_EMAIL, start, position + len(host))
        else:
            take(layer, _AT_A_HOST, start, at)


@lru_cache(maxsize=4096)
def _is_mail_domain(host: bytes) -> bool:
    return b"." in host and host[-1] > 64 and not _NO_MAIL_DOMAIN.match(host)


def _without_neighbours(name: bytes, host: bytes) -> tuple[bytes, bytes]:
    """Trim what is not part of an address: curly quotes, dashes, and words of a script that has no spaces."""
    name, host = _PUNCTUATION.split(name)[-1], _PUNCTUATION.split(host)[0]
    lead, rest = _WIDE_THEN_ASCII.match(name), _ASCII_THEN_WIDE.match(host)
    return name[lead.end() :] if lead else name, rest[0] if rest else host


def _is_short_address(layer: Layer, name: bytes, host: bytes, position: int) -> bool:
    """Whether it is an address on a host with no dot, or one that a logger truncated."""
    if len(name) < 2 or name.decode("latin-1").lower() in layer.rules.system_accounts:
        return False
    if not host:
        return _CUT.match(layer.data, position, min(layer.end, position + 16)) is not None and not is_everyday(name)
    is_process = is_no_account(name) and is_english(host)
    is_scrubbed = layer.rules.replaced.search((name + b"@" + host).decode("latin-1"))
    return not (is_process or is_scrubbed or _NO_MAIL_DOMAIN.match(host))


def _take_display_name(layer: Layer, address: int) -> None:
    """`Jane Doe <jane@example.org>`."""
    found = _DISPLAY_NAME.spans(layer, address)
    if not found or (found[1][0] < found[1][1] and layer.limit(address) < layer.end):
        return
    start, end = min(found[1:])
    is_bare = (start, end) == found[3]
    words = layer.data[start:end].split(b" ")
    while is_bare and words and (not words[0] or has_everyday_word(words[0].rstrip(b"."))):
        start += len(words.pop(0)) + 1
    if words and not (is_bare and len(words) == 1 and words[0].isupper()):
        take(layer, _NAME, start, end)


def _on_credentials(layer: Layer, position: int) -> None:
    start = _IN_A_URL.start(layer, position)
    found = start and _CREDENTIALS.match(layer.data, start, layer.end)
    if not found:
        return
    if found[2]:
        layer.add(_PASSWORD, *found.span(2))
    if len(found[1]) >= 32 and b"@" not in found[1] and not found[2]:
        layer.add(_PASSWORD, *found.span(1))
    else:
        take(layer, _USER, *found.span(1))
    layer.covered = max(layer.covered, found.end())


CUES: dict[str, Callable[[Layer, int], None]] = {
    r'://[^\s/"@]+@': _on_credentials,
    r'[\w\x80-\xfe.+*#="-]@': _on_at,
}
