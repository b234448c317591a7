"""Lines as container runtimes and journald write them."""

import base64
import json
import random
import textwrap
from itertools import pairwise

TIME = "2026-09-21T14:20:01.5Z"


def docker(text, stream="stdout", time=TIME, **more):
    return json.dumps({"log": text, "stream": stream, **more, "time": time}, separators=(",", ":"))


def cri(text, flag="F", stream="stdout", time=TIME):
    return f"{time} {stream} {flag} {text}"


def split(runtime, text, *cuts):
    """One line of a program's, in parts that end at these places."""
    *firsts, last = (text[start:end] for start, end in pairwise([0, *cuts, len(text)]))
    if runtime == "docker":
        return [*map(docker, firsts), docker(last + "\n")]
    return [*(cri(first, "P") for first in firsts), cri(last)]


def rejoined(runtime, lines):
    if runtime == "docker":
        return "".join(json.loads(line)["log"] for line in lines).removesuffix("\n")
    return "".join(line.split(" ", 3)[3] for line in lines)


def journal(message, separators=(",", ":"), **fields):
    entry = {"__REALTIME_TIMESTAMP": "1790000401000000", "PRIORITY": "4", "MESSAGE": list(message), **fields}
    return json.dumps(entry, separators=separators)


def key_lines(size=1190, seed=0):
    """The body of a made-up private key."""
    return textwrap.wrap(base64.b64encode(random.Random(seed).randbytes(size)).decode(), 64)


def pem(body):
    return ["-----BEGIN PRIVATE KEY-----", *body, "-----END PRIVATE KEY-----"]


KEY_FORMS = {
    "plain": str,
    "docker": lambda line: docker(line + "\n"),
    "cri": cri,
    "json": lambda line: json.dumps({"level": "info", "msg": line, "took": 3}),
    "escaped json": lambda line: json.dumps({"msg": line}).replace("/", "\\/").replace("+", "\\u002B"),
    "logfmt": lambda line: f'level=info msg="{line}" took=3',
    "bare logfmt": lambda line: f"level=info msg={line} took=3",
}
