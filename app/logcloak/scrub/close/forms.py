"""Text that is safe by its form: the log's own time, a logger's prefix, a place in the code, a version.

The patterns run on shapes, where each digit is a 9. If one has groups, only they are safe.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

_MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_DAY = "(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun),? )?"
_ZONE = r"(?:Z| ?[+-]\d\d(?::?\d\d)?\b| [A-Z]{2,4}T\b| (?:UTC|GMT|CET|[AP]M)\b|\[\w+/\w+\]){0,3}"
_CLOCK = rf"\d\d?:\d\d:\d\d(?:[.,:]\d{{1,9}})?{_ZONE}"
_DATE = rf"(?:\d{{4}}[-/.]\d\d[-/.]\d\d|\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?|{_DAY}\d\d?[ /-]{_MONTH}[ /-]\d{{4}}|{_DAY}{_MONTH}  ?\d\d?(?:,? \d{{4}},?)?)"
_MOMENT = rf"{_DATE}(?:[T :_]|, | - ){_CLOCK}(?: \d{{4}}\b)?"
_LEVEL = (
    "(?:TRACE|DEBUG|INFO|NOTICE|WARN(?:ING)?|ERROR|SEVERE|CRITICAL|FATAL|PANIC|LOG|INF|WRN|ERR|DBG|FTL|VRB|ERRO|DEBU)"
)
_UUID = r"9a9{6}-9{4}-9{4}-9{4}-9{12}"
_HEX = r"9a9{14,30}"
_CLASS = r"[A-Z][\w$]*+"
_SOURCE = "py|rb|go|rs|exs?|erl|java|kts?|scala|cs|php|[cm]?[jt]sx?|vue|erb|haml|twig|cc|cpp|[ch]|swift|rake|groovy|clj"
_PRODUCT = r"[A-Za-z][\w.!-]{0,40}/v?\d+(?:\.\d+){1,4}[a-z]?\d*"


class Form(NamedTuple):
    cue: str  # text without which the pattern is not tried
    pattern: re.Pattern[str]


def _forms(**forms: tuple[str, str]) -> dict[str, Form]:
    return {name: Form(cue, re.compile(pattern, re.ASCII)) for name, (cue, pattern) in forms.items()}


ANYWHERE = _forms(
    # A birthday that is printed as a time falls on the hour.
    moment=(
        ":",
        rf"(?<![\w.:/-])(?=[\dA-Z])(?!\S{{6,11}}[T ]\d\d:00:00){_MOMENT}|(?<![\w.:/-])(?=\d){_CLOCK}(?![\w:])",
    ),
    level=("", rf"\b{_LEVEL}\b"),
    java_class=(".", rf"(?<![\w./@$-])(?:[a-z][a-z0-9_]*+\.){{2,}}+{_CLASS}(?:\.[\w$<>]++)*+(?:@[9a-f]{{6,8}}\b)?"),
    java_frame=(
        "(",
        r"\bat ([\w$./<>@-]++ ?)\((?:([\w$]++\.\w++(?::\d++)?|Native Method|Unknown Source)\)(?: ~?\[([\w.:/!-]++)\])?)",
    ),
    dotnet_frame=("   at ", r"(?<=   at )[\w.`<>+|\[\],]++\([\w.`<>\[\],& ]*+\)(?:\+0x\w+)?"),
    python_frame=('File "', r'File "[^"\n]{1,256}+", line \d++(?:, in [\w<>.]++)?'),
    ruby_frame=(":in ", r":\d++:in [`'][^'\n]{1,128}+'"),
    node_frame=("at ", r"\bat (?:async |new )?([\w$.<>]++(?: \[as \w++\])?) \((?=[/a-z<])"),
    source_file=(
        ".",
        rf"(?<![\w./\\@+-])[\w./\\@+-]{{1,256}}\.(?:{_SOURCE})(?:(?::| on line |:line |\()\d++(?::\d++)?|(?<!\.[ch])(?<!\.rs)(?<!\.cc)(?![\w.-]))",
    ),
    line_number=(":9", r"(?:(?<=[a-z])[./][a-z_]++|\]|\bnode:[\w/]++)(:\d{1,5}(?::\d{1,4})?)(?![\w:.-])"),
    scoped_name=("::", r"(?<![\w:])[A-Za-z_]\w*+(?:::[A-Za-z_]\w*+)++(?:[#.][a-z_]\w*+)?"),
    php_class=("\\", rf"(?<![\w\\:]){_CLASS}(?:\\\\?{_CLASS})++(?:(?:::|->|@)\w++)?"),
    elixir_function=("/9", rf"(?<![\w.])(?:{_CLASS}\.)++[a-z_]\w*+[?!]?/\d\b"),
    erlang_process=("<9", r"<\d\.\d{1,6}\.\d>"),
    error_class=("E", r"(?<![\w.])(?:[A-Za-z_]\w*+\.)*+[A-Z]\w*(?:Exception|Error)\b"),
    address_in_memory=("9x", r"\b9x[9a-fA-F]{1,16}\b"),
    error_code=(
        "9",
        r"\b(?:SQLSTATE[ \[:=]{1,3}[9A-Z]{5}|ORA-\d{5}|(?:ERR|E|P|TS|CS|HHH|SQL|KC-SERVICES|ARJUNA|HV)\d{3,6}(?![\w-]))",
    ),
    request=("HTTP/", r'\bHTTP/\d(?:\.\d)?(?:"? \d{3}\b(?: \d++(?![\w.-])){0,2})?'),
    status=(
        " /",
        r'\b(?:GET|POST|PUT|PATCH|DELETE|HEAD|OPTIONS)"? "?/\S*+ (?:-> |=> |- |\| |responded |returned )?[\[(]?(\d{3})\b(?![.-]\d)',
    ),
    user_agent=("Mozilla/", r'Mozilla/\d\.\d ?\((?:[^()"\n]|\([^()"\n]{0,32}\)){0,160}+\)'),
    product=("/9", rf"(?<![\w/.-])(?:{_PRODUCT}|(?:Gecko|AppleWebKit|Safari|Mobile)/\w{{1,10}})(?![\w/])"),
    version=(
        "9.9",
        r"(?<![\w.])(?:v\d{1,3}(?:\.\d{1,5}){1,3}|(?!\d\d?\.\d\d\.\d\d\b)\d{1,2}\.\d{1,3}\.\d{1,3})(?:-(?:rc|beta|alpha|SNAPSHOT)\.?\d{0,3})?(?![\w-]|\.\d)",
    ),
    port=(":9", r"(?:[\x02\x03]\]?|localhost|//[\w.-]++|[a-z\d]\.[a-z]++)(:\d{2,5}(?:/\d\b)?)(?![\w-]|[:.]\d)"),
    nginx=("#", r"(?<=\] )\d{1,7}#\d{1,7}: (?:\*\d++)?"),
    errno=("(9", r"(?<=\()\d{1,3}(?=: [A-Z])"),
    pod=("-9", r"(?<![\w-])(?:[a-z][a-z9]*+-){1,6}(?=[a-z]*9)[9b-df-hj-np-tv-z]{8,10}-[9b-df-hj-np-tv-z]{5}(?![\w-])"),
    thread=(
        "-9",
        r"(?i)(?<![\w-])(?:(?:https?|ajp)-[\w-]+-exec-\d+|pool-\d+-thread-\d+|qtp\d+-\d+|[\w.]*(?:worker|thread|executor|scheduler|scheduling|dispatcher|pool|nio|epoll|consumer|task)[\w.]*(?:-\d{1,3}){1,3})(?![\w-])",
    ),
    container_log=("/var/", r"/var/(?:log/(?:pods|containers)|lib/docker/containers)/[\w./-]++"),
    placeholder=("", r"\$\d{1,3}\b(?![.,]\d)|@p\d{1,3}\b|@__\w++"),
    font=("ont ", r"\b[Ff]ont ([A-Z]\w++(?: [A-Z]\w++)?)"),
)

# These hold only before the message starts.
IN_A_PREFIX = _forms(
    start=(
        "9",
        rf"^[\[<]?(?:[IWEF]\d{{4}} {_CLOCK} +\d++|{_MOMENT}|{_DATE}(?![\w-])|\d{{10}}\.\d{{3,9}}\b|\d{{1,3}}>\d?)",
    ),
    time=(":", rf"(?<![\w.:/-])(?=[\dA-Z]){_MOMENT}"),
    syslog=(":", r"(?:\d\d:\d\d:\d\d\S*+) ([A-Za-z][\w.-]*+ [A-Za-z][\w./-]*+(?:\[\d++\])?): "),
    process=(
        "9",
        r"(?:[a-z]\[(\d{1,7})\]:|:\d\d[\d.,]*+ (#\d{1,7})\]|[A-Z] +(\d{1,7}) --- |\[Nest\] (\d{1,7})|[A-Z]{3} \[(\d{1,7})(?:-\d++)?\] |:\d\d[\d.,]*+ (\d{1,7}) [A-Z]{4})",
    ),
    thread=("[", rf"(?:--- |\d |{_LEVEL} ++)\[ *+(main|[A-Za-z][\w.@#-]*[-_#:]\d{{1,4}}|\d{{1,3}})\]"),
    request=("9a9", rf"[\[(,]({_UUID}|{_HEX})(?=[\]),])"),
    logger=(
        ".",
        rf"(?:{_LEVEL}|\]|\d)[ :\[|-]{{1,8}}((?:[A-Za-z_]\w*+\.){{2,}}+[\w$]++(?::\w++)?(?::\d++)?)(?![@/\w-])",
    ),
    event=("[9", r"(?<=[a-z])\[\d{1,5}\](?=\s|$)"),
    queue_id=(": ", r"(?:^|\]: )((?=[A-F]*9)(?=9*[A-F])[9A-F]{6,14}): "),
)


def spans(forms: dict[str, Form], text: str, end: int) -> Iterator[tuple[int, int]]:
    for cue, pattern in forms.values():
        for found in pattern.finditer(text, 0, end) if cue in text else ():
            yield from (span for span in found.regs[1:] or found.regs if span[0] >= 0)
