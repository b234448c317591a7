import pytest

from logcloak.learn import files, run

CODE = "raise Gone('Seat is taken')\nnote = 'Some other words'\n"


def chosen(*paths):
    return [source.path.name for source in files.select(paths).sources]


@pytest.mark.parametrize(
    "name",
    """tests/a.py src/test/java/A.java shop/__tests__/a.js spec/a.rb Shop.Tests/A.cs ShopTests/A.cs shop/fixtures/a.py
    Tests.Unit/A.cs third_party/a.py
    db/seeds.rb db/seeds/a.rb database/factories/A.php priv/repo/seeds.exs prisma/seed.ts shop/testdata/a.go
    examples/a.py shop/sample_data/a.py shop/DemoDataLoader.cs shop/test_a.py shop/a_test.go shop/a.spec.ts
    shop/conftest.py shop/factories.py node_modules/a/a.js vendor/a/a.php .venv/a.py .git/hooks/a.py .env AUTHORS
    setup.py package.json shop/a.min.js dist/a.js shop/people.json shop/people.csv shop/messages/inbox.json""".split(),
)
def test_a_file_that_may_hold_people_is_left_out(project, name):
    assert chosen(project({name: CODE})) == []


@pytest.mark.parametrize(
    "name",
    """contest/a.py shop/latest.py shop/attestation/a.py shop/factory/a.py shop/build/a.py features/a.py
    src/main/java/com/example/demo/a.py shop/messages/a.py shop/third_party/a.py lab/reject_sample.py""".split(),
)
def test_a_name_that_only_looks_like_a_test_is_read(learn, name):
    vocabulary = learn({name: CODE})
    assert (vocabulary.messages, vocabulary.texts) == ({"Seat is taken"}, {"Some other words"})


@pytest.mark.parametrize("name", ["testing/a.py", "farm/seed/a.py", "lab/samples/a.py", "lab/LabTest.py"])
def test_a_doubtful_place_gives_messages_and_compound_names_only(learn, name):
    vocabulary = learn({name: CODE + "ilse = LabResult('Brandt', message='I feel ill')"})
    assert (vocabulary.messages, vocabulary.texts) == ({"Seat is taken"}, set())
    assert vocabulary.names & {"ilse", "Brandt", "LabResult"} == {"LabResult"}


def test_dependencies_are_read_when_they_are_named(project):
    root = project({"a.js": "", "node_modules/b/dist/b.js": "", "node_modules/b/test/c.js": ""})
    assert chosen(root, root / "node_modules", root) == ["a.js", "b.js"]


def test_a_loop_of_links_is_not_followed(project):
    root = project({"shop/a.py": CODE})
    (root / "shop" / "again").symlink_to(root)
    (root / "shop" / "self.py").symlink_to("self.py")
    selection = files.select([root])
    assert (len(selection.sources), selection.skipped) == (1, {"links": 2})


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("a.py", '"""By Ilse Brandt"""\n# Ilse Brandt\n__author__ = "Ilse Brandt"\ndef f():\n    "Ask Brandt"'),
        ("a.py", 'Field(example="Ilse Brandt")'),
        ("a.py", "towns = [" + "'Brandt Hill',\n" * 101 + "]"),
        ("a.py", "u = User(first_name='Ilse', born='x', email='i@b.example', ward='Brandt Hill')"),
        ("a.js", "u = {firstNames: 'Ilse', ssn: '0101', home: {town: 'Brandt Hill'}}"),
        ("dummy-idp/a.js", "u = 'Ilse Brandt'"),
        ("a.java", '/** @author Brandt */ class A { @Schema(example = "Ilse Brandt") String b; }'),
        ("a.java", 'import org.junit.Test; class A { String b = "Ilse Brandt"; }'),
        ("a.rs", '#[cfg(test)]\n// why\n#[allow(x)]\nmod t { fn brandt() { panic!("Ilse Brandt") } }'),
        ("a.ex", 'defmodule A do\n@moduledoc """\nBy Ilse Brandt\n"""\nend'),
        ("a.rb", "=begin\nIlse Brandt\n=end\n__END__\nIlse Brandt"),
        ("a.php", "<p>Ilse Brandt</p><?php # Brandt"),
        ("a.c", '/* "Ilse Brandt" */ // Brandt\n'),
        ("a.js", "x = 'https://github.com/brandt'"),
        ("a.js", "x = '<p><b>Ilse Brandt</b></p>'"),
        ("a.js", "x = 'Ilse Brandt';" * 1000),
        ("public/a.js", "/*! picker */ x = 'Ilse Brandt'"),
        ("a.sql", "INSERT INTO t VALUES ('a; create table Brandt (');\nCOPY t FROM stdin;\n; create table Brandt\n\\."),
    ],
    ids=lambda value: value[:20],
)
def test_people_inside_a_file_are_left_out(learn, name, code):
    assert "brandt" not in learn({name: code}).as_text().lower()


def test_code_after_a_rust_test_is_read(learn):
    assert learn({"a.rs": '#[test] fn t() {}\nfn f() { panic!("No seat") }'}).messages == {"No seat"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_file_reads_alike_however_it_was_saved(learn, encoding, ending):
    code = 'x = 1\nlog.info("""Größe\nfehlt""")\n'.replace("\n", ending)
    assert learn({"a.py": code.encode(encoding)}).messages == {r"Größe\nfehlt", "Größe", "fehlt"}


@pytest.mark.parametrize(
    ("name", "code", "encoding", "message"),
    [
        ("a.py", "# coding: cp1251\nlog.info('Нет места')", "cp1251", "Нет места"),
        ("a.rb", "# encoding: Shift_JIS\nraise '席がありません'", "shift_jis", "席がありません"),
        ("a.py", "# coding: hex\nlog.info('Größe')", "cp1252", "Größe"),
    ],
)
def test_a_declared_encoding_is_used(learn, name, code, encoding, message):
    assert learn({name: code.encode(encoding)}).messages == {message}


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("b.java", "%%% ]]] not code at all ??? " * 9, "could not be parsed"),
        ("b.ts", b"G@\0\x10\0\0", "could not be parsed"),
        ("locales/en.json", '{"a": ', "could not be parsed"),
        ("locales/en.yml", "a: [", "could not be parsed"),
        ("b.resx", "<root>", "could not be parsed"),
        ("b.js", "x = " + "[\n" * 5000 + "]\n" * 5000, "nested too deeply"),
        ("b.py", "\n" * (5 << 20), "larger than 4 MB"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_is_counted_and_the_rest_is_read(project, name, content, cause):
    root = project({"a.py": CODE, name: content})
    found = run.read_all(files.select([root]).sources)
    assert (found.failures, found.files) == ([(cause, str(root / name))], {".py": 1})


def test_a_named_file_of_another_kind_is_counted(project):
    path = project({"a.txt": CODE}) / "a.txt"
    assert files.select([path]).failures == [("neither source code nor translations", str(path))]


def test_a_file_that_cannot_be_read_is_counted(project):
    root = project({"a.py": CODE})
    sources = files.select([root]).sources
    (root / "a.py").unlink()
    assert run.read_all(sources).failures == [("could not be read", str(root / "a.py"))]


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("a.java", 'class A { void f() { int x = ; } void g() { log.info("No seat"); } }'),
        ("a.cs", 'class A { int F(bool async) { if (async) { G(); } return async ? 1 : throw new E("No seat"); } }'),
        ("a.kt", 'fun f() {\n val a = 1\n get("/a") {\n g<\nA,\nB.C,\n>(a)\n error("No seat")\n }\n}\n'),
        ("a.kt", 'class A\n@Json(a = B)\nprivate constructor(\n val b: Int,\n) {\n fun f() = error("No seat")\n}\n'),
        ("a.kt", 'fun f() {\n a.forEach løkke@{ b ->\n if (b) return@løkke\n error("No seat")\n }\n}\n'),
    ],
)
def test_a_small_syntax_error_costs_little(learn, name, code):
    assert learn({name: code}).messages == {"No seat"}
