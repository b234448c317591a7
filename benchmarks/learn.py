"""How fast `logcloak learn` is: `python -m benchmarks.learn [--lines 1000000] [PATH...]`.

With no PATH it makes up a program in ten languages, in which one line in seven is a message of its own.
"""

import argparse
import random
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from string import Template

NOUNS = ["order", "seat", "invoice", "visit", "parcel", "refund", "lesson", "claim", "ticket", "shift", "batch", "room"]
VERBS = ["load", "cancel", "approve", "send", "merge", "renew", "close", "split", "export", "assign", "check", "price"]
BRACES = """  $declare total = $f(row.$noun, limit * 2)$end
  if (total > row.limits.$noun) {
    $log$end
  }
  return store.put("$key", total)$end
}
"""
# The start of a file, one function, and the end of the file.
LANGUAGES = {
    "py": (
        "",
        "def $f(row, limit):\n    total = $f(row.$noun, limit * 2)\n    if total > row.limits.$noun:\n"
        '        log.info("$text %s", row.id)\n    store.put("$key", total)\n    return total\n\n',
        "",
    ),
    "rb": (
        "",
        "def $f(row, limit)\n  total = $f(row.$noun, limit * 2)\n  if total > row.limits.$noun\n"
        '    logger.info "$text #{row.id}"\n  end\n  store.put("$key", total)\nend\n',
        "",
    ),
    "ex": (
        "defmodule Shop do\n",
        "def $f(row, limit) do\n  total = $f(row.$noun, limit * 2)\n  if total > row.limits.$noun do\n"
        '    Logger.info("$text #{row.id}")\n  end\n  Store.put("$key", total)\nend\n',
        "end\n",
    ),
    "php": (
        "<?php\n",
        "function $f($$row, $$limit) {\n  $$total = $f($$row->$noun, $$limit * 2);\n  if ($$total > $$row->$noun) {\n"
        "    Log::info('$text ' . $$row['id']);\n  }\n  return Store::put('$key', $$total);\n}\n",
        "",
    ),
}
for extension, start, head, declare, log, end in [
    ("ts", "", "function $f(row: Row, limit: number) {", "const", "log.info(`$text $${row.id}`)", ";"),
    ("java", "class Shop {\n", "int $f(Row row, int limit) {", "int", 'log.info("$text {}", row.getId())', ";"),
    ("cs", "class Shop {\n", "int $f(Row row, int limit) {", "var", 'log.LogError("$text {Id}", row.Id)', ";"),
    ("kt", "", "fun $f(row: Row, limit: Int): Int {", "val", 'log.info { "$text $${row.id}" }', ""),
    ("go", "package shop\n", "func $f(row Row, limit int) int {", "var", 'log.Printf("$text %s", row.ID)', ""),
    ("rs", "", "fn $f(row: Row, limit: u32) -> u32 {", "let", 'info!("$text {}", row.id)', ";"),
]:
    body = Template(BRACES).safe_substitute(declare=declare, log=log, end=end)
    LANGUAGES[extension] = (start, f"{head}\n{body}", "}\n" if "{" in start else "")


def write_program(folder: Path, lines: int) -> None:
    chance = random.Random(1)
    for number in range(lines // 280):
        extension = list(LANGUAGES)[number % len(LANGUAGES)]
        start, function, end = LANGUAGES[extension]
        functions = []
        for _ in range(40):
            (verb, other), (noun, second, third) = chance.sample(VERBS, 2), chance.sample(NOUNS, 3)
            text = f"Cannot {verb} the {noun} of a {second} before we {other} its {third}"
            names = {"f": f"{verb}_{noun}_{second}", "key": f"{noun}.{verb}.{third}", "noun": noun}
            functions.append(Template(function).substitute(names, text=text))
        (folder / f"part{number}.{extension}").write_text(start + "".join(functions) + end)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", metavar="PATH")
    parser.add_argument("--lines", type=int, default=1_000_000)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if not options.paths:
            write_program(Path(scratch), options.lines)
        command = ["learn", *(options.paths or [scratch]), "--output", f"{scratch}/out", "--state", f"{scratch}/state"]
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "logcloak", *command], check=True)
        took = time.perf_counter() - start
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(
        f"{took:.0f} s, {used.ru_utime + used.ru_stime:.0f} s of CPU, {used.ru_maxrss >> 10} MB in the largest process"
    )


if __name__ == "__main__":
    main()
