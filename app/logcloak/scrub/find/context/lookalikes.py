"""What only looks like a field: a chain of errors, a tool's note, a place in the code, or an assignment."""

import re

from logcloak.scrub.layer import Layer

# Go joins errors with colons, so what follows `update user: ` can be a cause.
_CAUSE = re.compile(
    rb"(?:pq|pgx|pgconn|sql|sqlite3?|mysql|mongo|redis|gorm|ent|(?:crypto/)?bcrypt|oauth2|oidc|jwt|jose|ldap|x509|tls"
    rb"|http2?|net/http|json|smtp|gomail|grpc|rpc error|ERROR|Error \d+(?: \(\w+\))?): |(?:dial|read|write) (?:tcp|udp)"
    rb"|context (?:deadline|canceled)|connection (?:refused|reset)|record not found|(?:unexpected )?EOF\b"
    rb"|(?:[a-z]\w{0,32}\.){1,12}[A-Z][\w$]{0,64}(?:Exception|Error)\b"
)
# Loggers write `app.lib.user:185` and `app.auth:find_user:127`. The second pattern reads backwards.
_LINE_NUMBER = re.compile(rb"\d{1,4}(?:\]| - )")
_MODULE_BEFORE = re.compile(rb":(?:[a-z_]{1,32}\.[a-z_]{1,32}\.|[a-z]{1,32}_[a-z_]{1,32}:\w{1,64}(?:\.| \|))")
# Read backwards: a compiler's note, the result of a test, and Active Directory's reason for a refusal.
_TOOL_BEFORE = re.compile(rb' {1,3}:(?:eto[nN](?:\n|"| :\d| =|  )|SSAP (?:---|#)|tnemmoc ,[0-9A-F]{8}-DISD)')
_TEST = re.compile(rb"(?<=PASS: )test[\w/-]{0,64}(?:_\w|\.(?:sh|py|js)\b)")
_STATUS = re.compile(rb"[2-5][0-2]\d(?![\w.@-])")
_PATH_BEFORE = re.compile(rb" (?::|>= )[\w-]{1,64}/[\w/-]{0,128}(?<=/) ")
_DIRECTORY_ERROR = re.compile(rb"[0-9A-F]{8}: LdapErr")
_URL_BEFORE = re.compile(rb' :"[\w.-]{1,64}/')
# A traceback quotes lines of source code, and a database its statements.
_CODE = re.compile(
    rb"await |new [A-Z]|(?:EXCLUDED|excluded|NEW|OLD)\.|[a-z]\.(?:e?mail|\w{1,32}_(?:id|name))\b|\w{1,16}\(\$\d"
    rb"""|[A-Za-z_]\w{0,40}+(?:(?:\.[A-Za-z_]\w{0,40}+){1,6}\(|(?:\.\w{1,40}+){0,6}(?:\[["']|\(["')]))"""
    rb"|[a-z]{2,24}(?:_[a-z]{1,24}|[A-Z][a-z]{1,24}){1,6}\([a-z_$]"
    rb"|(?:self|this|request|req)(?:\.[a-z_]{1,32}){1,2}(?![\w.])"
)


def is_the_programs_own(layer: Layer, separator: bytes, start: int) -> bool:
    """`start` is where the value would start, which has no quotes."""
    data, backwards, behind = layer.data, layer.backwards, layer.size - start
    if _STATUS.match(data, start) and _PATH_BEFORE.match(backwards, behind):
        return True
    if separator == b" =":
        return _CODE.match(data, start, layer.end) is not None
    if separator == b'":':
        is_after_url = _URL_BEFORE.match(backwards, behind) is not None and data[start : start + 1].isalpha()
        return is_after_url or _DIRECTORY_ERROR.match(data, start) is not None
    if separator != b":":
        return False
    if data[start - 1] == ord(" "):
        return bool(_CAUSE.match(data, start) or _TOOL_BEFORE.match(backwards, behind) or _TEST.match(data, start))
    return bool(_LINE_NUMBER.match(data, start) and _MODULE_BEFORE.match(backwards, behind))
