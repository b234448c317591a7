"""What is known by its first characters: JWTs, the API keys of well-known services, and some account numbers."""

import re
from collections.abc import Callable

from logcloak.scrub.layer import Layer
from logcloak.scrub.rules import Rule

# What a key starts with, and the rest of it.
_KEYS = {
    "eyJ": r"[\w-]{6,}+(?:\.[\w-]*+){1,4}(?<!\.)",
    "(?:AKIA|ASIA)": r"[A-Z0-9]{16}\b",
    "gh[pousr]_": r"[A-Za-z0-9]{20,}",
    "(?:github_pat_|glpat-|glrt-|xox[abeprs]-|xapp-)": r"[\w.-]{15,}\w",
    "(?:shp(?:at|ss|ca)_|dop_v1_|hv[sb]\\.|glsa_|pypi-|whsec_)": r"[\w.-]{15,}\w",
    "(?:gl(?:dt|ptt|cbt|oas|agent)-|glc_|xoxe\\.|dckr_pat_|do[or]_v1_|sq0(?:atp|csp)-)": r"[\w.+/=-]{19,}[\w=]",
    "(?:ATATT3|ATBB|GOCSPX-|PMAK-|NRAK-|lin_api_|ntn_|sbp_|sb_secret_|tskey-|xkeysib-)": r"[\w=-]{24,}",
    "(?:sntry[su]_|rubygems_|figd_|pscale_(?:tkn|pw)_|dp\\.(?:pt|st)\\.|pul-|AGE-SECRET-KEY-)": r"[\w.+/=-]{31,}[\w=]",
    "(?:gsk_|xai-|pplx-|r8_|nvapi-|sq[apu]_|AKCp|cmVmdGtu)": r"(?=[A-Za-z_-]{0,40}\d)[\w-]{32,}",
    "dapi": r"[0-9a-f]{32}\b",
    "[sr]k_(?:live|test)_": r"[A-Za-z0-9]{10,}",
    "sk-": r"(?=[a-z-]{0,32}[A-Z0-9])[\w-]{20,}",
    "(?:npm|hf)_": r"[A-Za-z0-9]{30,}",
    "(?:AIza|ya29\\.)": r"[\w-]{30,}",
    "SG\\.": r"[\w-]{16,}\.[\w-]{16,}",
    "\\$(?:2[aby]|argon2(?:id|i|d)|[15689y]|apr1|scrypt|pbkdf2(?:-sha256)?)\\$": r"[\w./$=,+]{20,}(?<!,)",
    "(?:pbkdf2:sha|scrypt:)": r"[\d:]{1,24}\$[\w./$=+]{20,}",
    "pbkdf2_sha256\\$": r"[\w./$=+]{20,}",
}
_PREFIX_BEFORE = 15
_SECRET, _USER = Rule("shape.api_key", "SECRET", certain=True), Rule("shape.account", "USER")
_KEY_LINE_BEFORE = re.compile(rb"(?!.{0,70}[a-z/]{16})[A-Za-z0-9+/]{64}(?:[A-Za-z0-9+/]{6})?(?=\s)")
_NUMBERED = re.compile(rb"(?<![\w.])7656119\d{10}(?!\w)|(?<=imsi-)\d{14,15}(?!\w)")
_SID = re.compile(rb"S-1-5-21(?:-\d{1,10}){3}-(?:500|\d{4,10})\b")


def _finder(prefix: str, rest: str) -> Callable[[Layer, int], None]:
    source = f"(?<![A-Za-z0-9]){prefix}{rest}".encode()

    def on_hit(layer: Layer, position: int) -> None:
        for start in range(max(layer.start, position - _PREFIX_BEFORE), position - 2):
            if found := re.compile(source).match(layer.data, start, layer.end):
                layer.add(_SECRET, *found.span())
                layer.covered = max(layer.covered, found.end())
                return
        run = re.compile(rb"[\w-]*").match(layer.data, position, layer.end)
        layer.spend(len(run[0]) if run else 0)

    return on_hit


def _on_sid(layer: Layer, position: int) -> None:
    """Windows numbers the accounts of a domain from 1000; below that are its built-in groups."""
    if found := _SID.match(layer.data, position - len("S-1-5-21-"), layer.end):
        layer.add(_USER, *found.span())


def _on_numbered_person(layer: Layer, position: int) -> None:
    """A Steam account, or a mobile subscriber as 5G cores write one."""
    if found := _NUMBERED.search(layer.data, position - len("7656119"), min(layer.end, position + 17)):
        layer.add_anywhere(_USER, *found.span())


def _on_key_line(layer: Layer, position: int) -> None:
    """One line of a PEM block, from a program that printed the block line by line."""
    found = _KEY_LINE_BEFORE.match(layer.backwards, layer.size - position + 1)
    if found and position - 1 == layer.end and re.search(rb"[G-Z]", found[0]) and re.search(rb"[g-z]", found[0]):
        layer.add(_SECRET, layer.size - found.end(), layer.end)


OUTLINE_CUES = {r"[aA0+/]{64}\n": _on_key_line}
CUES = {"S-1-5-21-": _on_sid, "7656119|imsi-": _on_numbered_person} | {
    (prefix if prefix.startswith("\\$") else rf"\b{prefix}"): _finder(prefix, rest) for prefix, rest in _KEYS.items()
}
