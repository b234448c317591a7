"""Chooses the files to learn from. Source holds people too, mostly in tests and sample data."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from logcloak.learn import translations
from logcloak.learn.calls import words
from logcloak.learn.fallback import LEXERS
from logcloak.learn.languages import LANGUAGES

TESTS = "tests and sample data"
BUNDLES = "bundles and package metadata"
_DEPENDENCIES = {"node_modules", "vendor", "site-packages", "dist-packages", "bower_components"}
_DEPENDENCIES |= {"Pods", "venv"}
# Deeper in a project, these may be its own code that calls others.
_DEPENDENCIES_AT_THE_TOP = {"deps", "third_party", "thirdparty", "third-party"}
_BUILT = {"dist", "build", "_build", "target", "obj", "out", "coverage", "tmp", "docs", "doc"}
_SAMPLES = r"(?:test|sample|demo|mock|fake|dummy|seed|example)s?[-_ ]?data"
_TEST_FOLDER = re.compile(
    rf"""(?ix: (?:.*[-_.])?tests | (?:.*\.)?test | tests?\..* | .*\.test\w+ | test[-_](?:utils?|helpers?|support|suite)
    | __(?!pycache)\w+__ | testutils?
    | e2e | cypress | playwright | fixtures | mocks | seeds | seeders | fakers? | stories | mailer_previews
    | {_SAMPLES} | .*\.(?:egg|dist)-info )
    | .*[a-z]Tests | (?:android|integration)Test""",
    re.VERBOSE,
)
# A folder of this name holds samples at the top of a project or beside a database's schema. Deeper in, it may as well
# be a part of the program, such as a laboratory's samples.
_AT_THE_TOP = {"spec", "specs", "example", "examples", "sample", "samples", "demo", "demos", "features", "benchmarks"}
_DATABASE = {"db", "database", "repo", "prisma"}
_DOUBTFUL = {"test", "tests", "testing", "seed", "seeds", "seeding", "fixture", "fixtures", "mock", "mocks", "fake"}
_DOUBTFUL |= {"dummy", "stub", "stubs", "spec", "specs", "example", "examples", "sample", "samples", "demo", "demos"}
_ALSO_IN_LABORATORIES = {"sample", "samples", "spec", "specs", "test"}
_TEST_FILE = re.compile(
    rf"""(?ix: test[_.].* | tests? | conftest | .*[-_.](?:tests?|spec|e2e|cy|stories|story|mocks?|fixtures?|faker)
    | mock[-_].* | factories | fixtures | mocks | seeds | .*seeder | .*{_SAMPLES}.* )""",
    re.VERBOSE,
)
_METADATA = re.compile(
    r"""(?ix) setup\.py | mix\.exs | .*\.gradle\.kts | assemblyinfo\.\w+ | __about__\.py | __manifest__\.py
    | (?:authors|contributors|credits|maintainers|humans|thanks|package|composer)\.\w+
    | .*[-.](?:min|bundle|chunk)\.\w+"""
)
_MANIFESTS = {"package.json", "Gemfile", "composer.json", "pyproject.toml", "setup.py", "go.mod", "Cargo.toml"}
_MANIFESTS |= {"mix.exs", "pom.xml", "build.gradle", "build.gradle.kts", ".git"}
_LOCALES = re.compile(r"(?i)_?locales?|langs?|languages?|i18n|l10n|translations?|locali[sz]ations?|messages|intl")
_BUNDLE = re.compile(
    r"(?i).*(?:messages?|errors?|labels|strings|texts|translations?|validators|bundle|resources)(?:[-_.][a-z]{2,4}){0,2}"
)
_CODE = r"(?!(?:js|ts|ui|db|api|app|src|lib|web)$)[a-z]{2,3}(?:[-_](?:[A-Z]{2}|[a-z]{2}|[A-Z][a-z]{3}|419)){0,2}"
_LANGUAGE = re.compile(rf"{_CODE}|(?i:english|german|french|spanish|default|base)")
_LANGUAGE_AT_THE_END = re.compile(r"[-_][a-z]{2}(?:[-_][A-Z]{2})?$")
_ANDROID = {"strings", "plurals"}
_SERVED = {"public", "static", "wwwroot", "webapp", "webroot", "assets", "www", "lib", "libs", "plugins"}
_ONLY_TRANSLATIONS = {".po", ".pot", ".resx", ".resw", ".xlf", ".xliff", ".arb"}
_PACKAGES = re.compile(r"/src/main/(?:java|kotlin|scala|groovy)/")


class Source(NamedTuple):
    path: Path
    size: int
    names: tuple[str, ...]  # its own, and those of its folders below the path that was given
    is_translation: bool
    is_doubtful: bool  # it may hold sample data, so only what its calls report and its compound names are learned
    is_served: bool  # a script for browsers, which may be a library that was copied in


@dataclass
class Selection:
    sources: list[Source] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)  # files and folders, by the reason
    failures: list[tuple[str, str]] = field(default_factory=list)


def select(paths: Sequence[Path]) -> Selection:
    """A path that is named is read whatever it is called. Links below it are not followed."""
    selection = Selection()
    sources: dict[Path, Source] = {}
    # The innermost comes last, and decides for the files that it shares with another.
    for path in sorted({path.resolve() for path in paths}):
        if path.is_dir():
            sources |= {source.path: source for source in _walk(path, selection)}
        elif path.is_file() and (source := _source(path, path.parts[-3:])):
            sources[path] = source._replace(names=(path.name,), is_doubtful=False)
        else:
            selection.failures.append(("neither source code nor translations", str(path)))
    selection.sources = sorted(sources.values())
    return selection


def _walk(root: Path, selection: Selection) -> Iterator[Source]:
    is_dependency = not (_DEPENDENCIES | _DEPENDENCIES_AT_THE_TOP).isdisjoint(root.parts[-4:])
    waiting = [root]
    while waiting:
        folder = waiting.pop()
        try:
            with os.scandir(folder) as listing:
                entries = list(listing)
        except OSError:
            selection.failures.append(("could not be read", str(folder)))
            continue
        is_top = folder == root or any(entry.name in _MANIFESTS for entry in entries)
        above = folder.relative_to(root).parts
        for entry in entries:
            path = folder / entry.name
            if entry.name.startswith(".") and not (is_dependency and entry.name == ".pnpm"):
                continue
            if entry.is_symlink():
                selection.skipped["links"] += 1
            elif entry.is_dir():
                if reason := _skips_folder(path, is_top, is_dependency):
                    selection.skipped[reason] += 1
                elif entry.name != "__pycache__":
                    waiting.append(path)
            elif entry.is_file() and (source := _source(path, (*above, entry.name))):
                if reason := _skips_file(path):
                    selection.skipped[reason] += 1
                else:
                    yield source


def _skips_folder(path: Path, is_top: bool, is_dependency: bool) -> str | None:
    name = path.name
    if _PACKAGES.search(str(path)):
        return None
    is_foreign = name in _DEPENDENCIES or (is_top and name in _DEPENDENCIES_AT_THE_TOP)
    if not is_dependency and (is_foreign or os.path.lexists(path / "pyvenv.cfg")):
        # Laravel keeps its own translations of packages in lang/vendor.
        return None if _LOCALES.fullmatch(path.parent.name) else "dependencies"
    is_beside_schema = path.parent.name.lower() in _DATABASE and name.lower() in (*_DOUBTFUL, "factories")
    is_sample = is_top and name.lower() in _AT_THE_TOP and (name != "features" or os.path.lexists(path / "support"))
    if _TEST_FOLDER.fullmatch(name) or is_beside_schema or is_sample:
        return TESTS
    return "build output and docs" if is_top and name in _BUILT and not is_dependency else None


def _skips_file(path: Path) -> str | None:
    if _METADATA.fullmatch(path.name):
        return BUNDLES
    is_seed = path.parent.name.lower() in _DATABASE and "seed" in path.stem.lower()
    return TESTS if is_seed or _TEST_FILE.fullmatch(path.stem) else None


def _source(path: Path, names: tuple[str, ...]) -> Source | None:
    extension = path.suffix.lower()
    is_translation = _is_translation(path)
    is_code = extension in LANGUAGES or extension in LEXERS or extension == ".sql"
    if not is_code and not (is_translation and extension in translations.READERS):
        return None
    doubtful = _DOUBTFUL - {"example", "demo"} if _PACKAGES.search(str(path)) else _DOUBTFUL
    is_doubtful = any(not doubtful.isdisjoint(_telling_words(name)) for name in (*names[:-1], path.stem))
    is_served = extension == ".js" and not _SERVED.isdisjoint(names)
    try:
        size = path.stat().st_size
    except OSError:
        size = 0
    return Source(path, size, names, is_translation, is_doubtful, is_served)


def _telling_words(name: str) -> list[str]:
    first, *others = words(name) or [""]
    return [first, *(word for word in others if word not in _ALSO_IN_LABORATORIES or word == others[-1] == "test")]


def _is_translation(path: Path) -> bool:
    extension, folders = path.suffix.lower(), path.parts[-5:-1]
    if extension in _ONLY_TRANSLATIONS or (path.parent.name.startswith("values") and path.stem in _ANDROID):
        return True
    has_language = any(map(_LANGUAGE.fullmatch, (*path.stem.split("."), *folders[-2:])))
    has_language |= extension in translations.READERS and bool(_LANGUAGE_AT_THE_END.search(path.stem))
    if extension == ".properties" or (has_language and extension in translations.READERS):
        return bool(_BUNDLE.fullmatch(path.stem)) or any(map(_LOCALES.fullmatch, folders))
    return has_language and any(map(_LOCALES.fullmatch, folders))
