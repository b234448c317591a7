"""What scripts, agents and playbooks can depend on, as a flat table, and what counts as breaking it.

A key is `owner | part | fact`. A release may add keys, and may drop or loosen a restriction.
"""

import operator
import re
from tempfile import TemporaryDirectory

import click
import yaml
from msgspec import inspect

from logcloak.cli import main
from logcloak.config import Config
from logcloak.events.catalogue import catalogue
from logcloak.events.event import Envelope
from logcloak.services.interface.app import create_app
from logcloak.services.interface.tools import definitions
from tests.release.manual import ROOT
from tests.support.console import running_site

# For each restriction, whether a new value is at least as loose as an old one.
LOOSER = {
    "required": operator.eq,
    **dict.fromkeys(("maximum", "maxLength", "maxItems", "le"), operator.ge),
    **dict.fromkeys(("minimum", "minLength", "minItems", "ge"), operator.le),
}
_CLICK_TYPES = {click.types.IntParamType: "integer", click.Path: "path", click.File: "path"}


def surface():
    parts = (_commands(), _routes(), _tools(), _settings(inspect.type_info(Config)), _events(), _variables())
    return dict(sorted((" | ".join(key), value) for part in parts for *key, value in part))


def breaches(old, new):
    found = [f"removed: {key}" for key in old if key not in new and _fact(key) not in LOOSER]
    for key, value in new.items():
        if key in old:
            if not LOOSER.get(_fact(key), operator.eq)(value, old[key]):
                found.append(f"changed from {old[key]!r} to {value!r}: {key}")
        elif _fact(key) in LOOSER and key.rsplit(" | ", 2 if _fact(key) == "required" else 1)[0] in old:
            found.append(f"newly restricted: {key}")
    return found


def commands(group=main, words=()):
    """The whole name of each command that can be run, and the command."""
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        if isinstance(command, click.Group):
            yield from commands(command, (*words, name))
        else:
            yield " ".join((*words, name)), command


def _fact(key):
    return key.rpartition(" | ")[2] if key.count(" | ") > 1 else None


def _commands():
    for name, command in commands():
        yield (owner := f"command {name}"), True
        arguments = [parameter for parameter in command.params if isinstance(parameter, click.Argument)]
        named = [(f"argument {place}", argument) for place, argument in enumerate(arguments, 1)]
        named += [(flag, p) for p in command.params if p not in arguments for flag in p.opts + p.secondary_opts]
        for part, parameter in named:
            kind = next((word for kind, word in _CLICK_TYPES.items() if isinstance(parameter.type, kind)), "text")
            yield owner, part, "flag" if getattr(parameter, "is_flag", False) else kind
            yield from ((owner, part, f"takes {choice}", True) for choice in getattr(parameter.type, "choices", ()))
            if parameter.multiple or parameter.nargs == -1:
                yield owner, part, "repeats", True
            if parameter.required:
                yield owner, part, "required", True
            if parameter.envvar:
                yield f"environment {parameter.envvar}", part


def _routes():
    with TemporaryDirectory() as folder, running_site(config := Config(state=folder)) as site:
        rules = [rule for rule in site.app.url_map.iter_rules() if not rule.endpoint.startswith("gateway.")]
        # The console passes these on. What else one service offers another is private to a release.
        rules += [rule for rule in create_app(config).url_map.iter_rules() if rule.rule.startswith(("/mcp", "/loki"))]
    for rule in rules:
        for method in rule.methods - {"HEAD", "OPTIONS"}:
            yield f"route {method} {re.sub('<.*?>', '*', rule.rule)}", True


def _tools():
    for tool in definitions():
        yield (owner := f"tool {tool['name']}"), True
        yield from ((owner, name, "required", True) for name in tool["inputSchema"].get("required", ()))
        for name, schema in tool["inputSchema"]["properties"].items():
            yield owner, name, True
            for form in schema.get("anyOf", [schema]):
                forms = [*form.get("enum", ()), *([form["type"]] if isinstance(form["type"], str) else form["type"])]
                yield from ((owner, name, f"takes {one}", True) for one in forms)
                yield from ((owner, name, limit, form[limit]) for limit in LOOSER if limit in form)


def _settings(table, path=""):
    yield (owner := f"config [{path}]"), True
    for field in table.fields:
        name = field.encode_name
        yield owner, name, True
        if field.required:
            yield owner, name, "required", True
        for form, kind in _forms(field.type):
            yield owner, name, f"takes {form}", True
            yield from ((owner, name, end, n) for end in ("ge", "le") if (n := getattr(kind, end, None)) is not None)
            if isinstance(kind, inspect.StructType):
                variant = f" {kind.tag}" if kind.tag else ""
                yield from _settings(kind, f"{path}.{name}{variant}".lstrip("."))


def _forms(kind, within=""):
    """Each shape that a value of this type can have, in words, with its innermost type."""
    match kind:
        case inspect.UnionType(types=choices):
            for choice in choices:
                yield from _forms(choice, within)
        case inspect.CollectionType(item_type=inner):
            yield from _forms(inner, f"{within}list of ")
        case inspect.DictType(value_type=inner):
            yield from _forms(inner, f"{within}map of ")
        case inspect.LiteralType(values=values):
            yield from ((f"{within}{value!r}", kind) for value in values)
        case _:
            yield within + type(kind).__name__.removesuffix("Type").lower(), kind


def _events():
    for name, kind in {"(every one)": Envelope, **catalogue()}.items():
        yield (owner := f"event {name}"), True
        for field in inspect.type_info(kind).fields:
            forms = {form for form, _ in _forms(field.type)}
            # A reader must be ready for a new word in a field of words, and need not be for a new type.
            yield owner, field.encode_name, " or ".join(sorted({re.sub("'.*'", "str", form) for form in forms}))
            yield from ((owner, field.encode_name, f"can be {form}", True) for form in forms if "'" in form)


def _variables():
    for file in ROOT.glob("ansible/roles/*/meta/argument_specs.yml"):
        yield (owner := f"role {file.parents[1].name}"), True
        for name, option in yaml.safe_load(file.read_text())["argument_specs"]["main"]["options"].items():
            yield owner, name, option.get("type", "str")
            yield from ((owner, name, f"takes {choice}", True) for choice in option.get("choices", ()))
            if option.get("required"):
                yield owner, name, "required", True
