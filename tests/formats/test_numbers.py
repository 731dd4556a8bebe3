from hypothesis import example, given, settings
from hypothesis import strategies as st

from elute.formats.tables.numbers import parse_number, without_thousands

CELLS = st.lists(st.sampled_from(["1", "0", "23", "456", "456", "-", "e", ".", ",", "'", " ", "\u00a0"]), max_size=7)


@settings(max_examples=600)
@given(CELLS.map("".join), st.sampled_from(".,"))
@example("1,23", ".")
@example("0,456", ".")
@example("1456,456", ".")
@example("1.23,456", ".")
@example("1'456,456", ".")
@example("1456 456 456", ",")
def test_taking_out_thousands_separators_never_changes_what_a_cell_means(cell, mark):
    after = without_thousands(f"7;{cell};7\n", ";", mark).split(";")[1]
    assert parse_number(after, mark) == parse_number(cell, mark)


def test_well_placed_thousands_separators_are_taken_out():
    assert without_thousands("1.234,5;-12.345.678\n1.000;2", ";", ",") == "1234,5;-12345678\n1000;2"
    assert without_thousands("1 234.5,999,100", ",", ".") == "1234.5,999,100"
    assert without_thousands('1,234,"1,234.5","1,2"', ",", ".") == '1,234,1234.5,"1,2"'
