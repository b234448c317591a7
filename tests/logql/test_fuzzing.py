"""Whatever the query and the line, the outcome is an answer that can be sent as JSON, or a BadRequestError."""

import os
import random
import re

import msgspec
import pytest

from logcloak.base.errors import BadRequestError
from logcloak.logql.formats.json import json_fields
from logcloak.logql.formats.json_picker import Picker
from logcloak.logql.metrics import Steps
from logcloak.logql.parser import parse
from logcloak.logql.pipeline import compile_pipeline
from logcloak.logql.printer import to_text
from logcloak.logql.quantities import SECOND
from logcloak.logql.strings import quote
from logcloak.logql.syntax import LogQuery
from logcloak.logql.template.dates import METHODS
from logcloak.logql.template.functions import FUNCTIONS
from tests.support.evaluation import Entry, measure
from tests.support.queries import ACTIONS

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "1500"))
LINES = (
    '{"a":"x\\"y","n":-0,"b":{"c":[1,{"d":2.50}],"e":true},"b_e":null,"b-e":7,"_entry":"n=3 é"}',
    '{"n":1e308,"a":"\\ud83d\\ude00\\u00e9","b":{"e":0}}',
    'a="x\\t\\u00e9 y" n=NaN took=1m3s flag \x1b[0m',
)
QUERIES = (
    '{app=~"a.+", b!="c"} |= "x" or `é` !> "<_>z<_>" | json | n >= -1.5e3, a=~"x.*|y" or took < 2h | keep a, n="1"',
    '{app="api"} | json x="b.c[1].d", a | logfmt --strict took | unpack | decolorize | label_format y=x, z="{{.a}}"',
    '{app="api"} | pattern "<a>=<_> <b>" | regexp `(?P<c>\\d+)` | size > 1KiB | drop __error__, a!~"x"',
    'topk(2, sum by (a) (rate({app="api"} | json | unwrap n | __error__="" [1m] offset 1s))) ^ 0.5 % -2 > bool 1',
    'label_replace(stddev(rate_counter({app="api"} | logfmt | unwrap n [5s])), "a", "$1", "b", "(.*)") or vector(0)',
    'quantile_over_time(0.9, {app="api"} | logfmt | unwrap n [1m]) by (a) / on (a) group_left (b) sort(vector(1))',
)
ODD = (
    "\0",
    "\ud800",
    "\ufffd",
    "²",
    "٣",
    "\\",
    '"',
    "`",
    "\n",
    "1e999",
    "9" * 30,
    "-",
    "0",
    "{{",
    "}}",
    "(",
    ")",
    "$x",
)
OPERANDS = (
    *(".a", ".n", ".no", ".", "$", "nil", "true", "0", "-1", "3", "2.5", "1e308", "9223372036854775807", "'é'"),
    *("``", "`é`", '"\\xff"', "`%v%[1]d%+08.3f%#x%*c%q%U`", "`(.)|`", "`${1}$0`", "`NaN`", "`-Inf`", "`99999`"),
    *("`2006-01-02 3PM Z07:00 MST .000 __2`", "`9999-12-31 9PM +23:00 ABC .123 365`", "`Asia/Tokyo`"),
    *("__line__", "__timestamp__", "(fromJson __line__)", "(fromJson __line__).b.c", "(toDate `` `x`)"),
)


def mutate(chance, text, others):
    pieces = re.findall(r"\w+|.", text, re.DOTALL)
    for _ in range(chance.randint(0, 3)):
        spare = chance.choice([ODD, re.findall(r"\w+|.", chance.choice(others))])
        at = chance.randrange(len(pieces) + 1)
        pieces[at : at + chance.randint(0, 2)] = chance.sample(spare, chance.randint(0, 1))
    return "".join(pieces)


def lines(chance):
    return [mutate(chance, line, LINES).replace("\ud800", "\\ud800") for line in LINES]


def is_answered(query, chance):
    entries = [Entry(SECOND * n, line) for n, line in enumerate(lines(chance), 1)]
    try:
        expr = parse(query)
        assert repr(parse(to_text(expr))) == repr(expr)
        if isinstance(expr, LogQuery):
            records = filter(None, map(compile_pipeline(expr.stages), entries))
            msgspec.json.encode([(record.line, record.parsed) for record in records])
        else:
            msgspec.json.encode(measure(query, entries, Steps(0, 4 * SECOND, 2 * SECOND)))
    except BadRequestError as error:
        msgspec.json.encode(str(error))
        return False
    return True


def call(chance, depth=0):
    methods = [f"__timestamp__.{name}" for table in METHODS.values() for name in table]
    name = chance.choice([*FUNCTIONS, *FUNCTIONS, *methods])
    count = len(FUNCTIONS[name][0].strip("r*")) if name in FUNCTIONS and chance.random() < 0.9 else chance.randint(0, 2)
    nests = [depth < 2 and chance.random() < 0.3 for _ in range(count)]
    return " ".join([name, *(f"({call(chance, depth + 1)})" if nest else chance.choice(OPERANDS) for nest in nests)])


def formatting(template):
    return '{app="api"} | json | line_format ' + quote(template)


GENERATORS = {
    "queries": lambda chance: mutate(chance, chance.choice(QUERIES), QUERIES),
    "templates": lambda chance: formatting(mutate(chance, "{{ " + chance.choice(ACTIONS) + " }}", ACTIONS)),
    "functions": lambda chance: formatting("{{ " + call(chance) + " }}"),
}


@pytest.mark.parametrize("kind", GENERATORS)
def test_nothing_but_a_clear_refusal_is_ever_raised(kind):
    chance = random.Random(kind)
    answered = sum(is_answered(GENERATORS[kind](chance), chance) for _ in range(ROUNDS))
    assert answered > ROUNDS / 10


def test_the_quick_ways_of_reading_json_agree_with_the_full_one():
    chance = random.Random(1)
    wanted = frozenset({"a", "n", "b_e"})
    picker = Picker(wanted)
    compared = 0
    for line in (line for _ in range(ROUNDS) for line in lines(chance)):
        # A leading space sends a line down the lenient scanner.
        fields, problem = json_fields(" " + line)
        assert json_fields(line) == (fields, problem)
        if (picked := picker.fields(line)) is not None:
            assert ([pair for pair in picked if pair[0] in wanted], None) == (
                [pair for pair in fields if pair[0] in wanted],
                problem,
            )
            compared += 1
    assert compared
