import pytest

from logcloak.base.errors import ConfigError
from logcloak.tokens.listfile import read_list

ADA, ALAN = ("NAME", "Ada Lovelace"), ("NAME", "Alan Turing")
MAIL = ("EMAIL", "ada@example.com")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("Ada Lovelace\n\n  Alan\u00a0Turing \n", [ADA, ALAN]),
        ("Ada Lovelace\rada@example.com", [ADA, MAIL]),
        ('Name\nLovelace, Ada\n"Turing, Alan"\n', [("NAME", "Lovelace, Ada"), ("NAME", "Turing, Alan")]),
        ("id,Full Name,E-Mail,plan\n1,Ada Lovelace,ada@example.com,pro\n2,Alan Turing,N/A,free\n", [ADA, MAIL, ALAN]),
        ("sep=;\nNr;Name;Vorname\n1;Lovelace;Ada\n;;\n2;Turing;Alan\n", [ADA, ALAN]),
        ("Customers\n\nfirst_name\tlast_name\tnote\nAda\tLovelace\ta, b, c\nAlan\tTuring\n", [ADA, ALAN]),
        ('Customers,\nid,name\n1,"Ada\nLovelace"\nid,name\n2, "Alan Turing" \n', [ADA, ALAN]),
        ("Email,,\nada@example.com,,\n", [MAIL]),
        ("login\ncustomer1\nada\n", [("USER", "customer1"), ("USER", "ada")]),
        ("name,phone\nAda Lovelace,'+44 20 7946 0000\n", [ADA, ("PHONE", "+44 20 7946 0000")]),
    ],
)
def test_exports_read_as_people_save_them(text, values):
    assert read_list(text, None, {}).values == values


def test_columns_can_be_chosen_by_heading_or_number():
    assert read_list("Nr;Kunde;Name\n1;Ada Lovelace;x\n", None, {"kunde": "NAME"}).values == [ADA]
    assert read_list("1,Ada Lovelace\n2,Alan Turing\n", None, {"2": "NAME"}).values == [ADA, ALAN]


def test_with_a_kind_each_line_is_one_value():
    assert read_list("username\nlovelace, ada\n", "USER", {}).values == [("USER", "lovelace, ada")]


def test_the_columns_that_were_not_read_are_named():
    assert read_list("id,name,Spitzname\n1,Ada Lovelace,Addy\n", None, {}).ignored == ["id", "Spitzname"]


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("1,Ada Lovelace,customer\n2,Alan Turing,staff\n", {}, "--column 2=NAME"),
        ('id,name\n1,"Ada Lovelace\n2,Alan Turing\n', {}, "not valid CSV"),
        ("id,name\n1,Ada Lovelace\n", {"Kunde": "NAME"}, "headings: Kunde"),
        ("1,Ada Lovelace\n", {"3": "NAME"}, "outside the table"),
        ("PK\x03\x04\x14\0", {}, "Save it as CSV"),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_way_out(text, columns, message):
    with pytest.raises(ConfigError, match=message):
        read_list(text, None, columns)
