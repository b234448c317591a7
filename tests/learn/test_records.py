import pytest


def test_names_are_identifiers_files_keys_and_the_fixed_parts_of_routes(learn):
    code = """class SeatMap { go(ab) { emit("seat.taken", 12345, "#a1b2c3", "/api/seats/:seatId/{rowId}/holds") } }"""
    names = learn({"booking/seat-map.js": code}).names
    assert names == {"SeatMap", "emit", "seat.taken", "api", "seats", "holds", "booking", "seat-map", "seat-map.js"}


def test_a_schema_gives_its_names(learn):
    names = learn(
        {"a.sql": "CREATE TABLE seats (row_no int DEFAULT 'Brandt', CONSTRAINT seats_key UNIQUE (id));"}
    ).names
    assert names & {"seats", "row_no", "seats_key", "Brandt"} == {"seats", "row_no", "seats_key"}


def test_a_struct_tag_gives_names(learn):
    vocabulary = learn({"a.go": 'package a\ntype T struct { A int `json:"row_no" db:"seat_row"` }'})
    assert {"row_no", "seat_row"} <= vocabulary.names
    assert not vocabulary.texts


def test_other_phrases_are_texts(learn):
    code = f"""
label = "Your cart is empty"
query = f"SELECT id FROM {{table}} WHERE name LIKE '%foo%' AND row = %s"
state = "已取消"
prose = "{"word " * 100}"
gone = "Seat %s is gone"
log.info(gone, seat)
"""
    vocabulary = learn({"a.py": code})
    query = "SELECT id FROM {table} WHERE name LIKE '%foo%' AND row = {}"
    assert (vocabulary.texts, vocabulary.messages) == ({"Your cart is empty", query, "已取消"}, {"Seat {seat} is gone"})


def test_a_constant_of_another_file_is_a_message(learn):
    vocabulary = learn(
        {
            "Texts.java": 'class Texts { static String SEAT_GONE = "Seat {} is gone", ROW_LABEL = "Row by row"; }',
            "Shop.java": "class Shop { void f() { log.warn(Texts.SEAT_GONE, seat.id); } }",
        }
    )
    assert (vocabulary.messages, vocabulary.texts) == ({"Seat {seat.id} is gone"}, {"Row by row"})


PO = """# Ilse Brandt
msgid ""
msgstr "Last-Translator: Ilse Brandt"
msgid "translator-credits"
msgstr "Ilse Brandt"
msgid "No seat"
msgstr ""
"Kein Platz "
"f\\u00fcr %(name)s"
"""
XLIFF = """<?xml version="1.0" encoding="utf-8"?><xliff xmlns="urn:x"><file><body><trans-unit id="1">
<target>Kein Platz für <x id="PH"/></target><note>By Brandt</note></trans-unit></body></file></xliff>"""


@pytest.mark.parametrize(
    ("name", "content", "texts"),
    [
        ("de.po", PO, {"No seat", "Kein Platz für {name}"}),
        ("config/locales/de.yml", "de:\n  a: &x\n    b: Für %{name}\n  c: *x\n  d: [Frei]", {"Für {name}", "Frei"}),
        ("translations/messages.de.yaml", "a: Für %name% da", {"Für {name} da"}),
        ("locales/de/shop.json", '{"a": {"b": "Für {{name}}"}, "@a": {"b": "By Brandt"}}', {"Für {name}"}),
        ("lang/de.json", '{// By Brandt\n"a": "Für // alle,]",}', {"Für // alle,]"}),
        ("i18n/de.json", '{"a": "{n, plural, one {Ein Platz} other {# Plätze}}"}', {"Ein Platz", "{count} Plätze"}),
        ("messages_de.properties", "# By Brandt\na.b = F\\u00fcr {0} \\\n  gibt''s", {"Für {} gibt's"}),
        ("A.de.resx", '<root><data name="A"><value>Für {0}</value><comment>B C</comment></data></root>', {"Für {}"}),
        ("a.xlf", XLIFF, {"Kein Platz für {}"}),
        ("lang/de/a.php", "<?php return ['password' => 'Kennwort', 'b' => 'Für :name'];", {"Kennwort", "Für {name}"}),
        ("res/values/strings.xml", '<resources><string name="a">Gibt\\\'s %1$s</string></resources>', {"Gibt's {}"}),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_translations_are_texts(learn, name, content, texts):
    assert learn({name: content}).texts == texts
