import pytest

from elute.amounts.listings import read_listing
from elute_schemas.errors import InputError


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "standards.csv").write_text(text, encoding="utf-8")
        listing = read_listing(tmp_path / "standards.csv", **options)
        return {path.relative_to(tmp_path).as_posix(): row for path, row in listing.amounts.items()}, listing.units

    return read


@pytest.mark.parametrize(
    "text",
    [
        "file,caffeine (mg/L),(+)-catechin_µM\nruns/1.D,0.5,2\nruns/2.D,1.5,4\n",
        "Vial;File name;caffeine [mg/L];(+)-catechin µM;Notes\n1;runs\\1.D;0,5;2;old\n2;runs\\2.D;1,5;4;\n",
        "file,compound,conc,unit\nruns/1.D,caffeine,0.5,mg/L\nruns/1.D,(+)-catechin,2,µM\n"
        "runs/2.D,caffeine,1.5,mg/L\nruns/2.D,(+)-catechin,4,µM\n",
    ],
)
def test_wide_and_long_lists_say_the_same(read, text):
    assert read(text) == (
        {"runs/1.D": {"caffeine": 0.5, "(+)-catechin": 2}, "runs/2.D": {"caffeine": 1.5, "(+)-catechin": 4}},
        {"caffeine": "mg/L", "(+)-catechin": "µM"},
    )


def test_rows_and_analytes_can_be_chosen(read):
    text = "file,gradient,A,B\na.csv,50,1,\nb.csv,75,2,3\n"
    assert read(text, where={"gradient": "050"})[0] == {"a.csv": {"A": 1}}
    assert read(text, analytes=["b"])[0] == {"a.csv": {"B": 0}, "b.csv": {"B": 3}}


def test_a_word_for_no_value_counts_as_absent_with_a_note(tmp_path):
    (tmp_path / "standards.csv").write_text("file,A,B\na.csv,1,\nb.csv,n/a,3\nc.csv,2,4\n")
    listing = read_listing(tmp_path / "standards.csv")
    assert listing.amounts[tmp_path / "b.csv"] == {"A": 0, "B": 3}
    (note,) = listing.notes
    assert 'A is "n/a" on line(s) 3, which was taken as absent' in note


def test_a_library_needs_no_amounts(read):
    assert read("file,name\na.D,caffeine\n", need_amounts=False)[0] == {"a.D": {"caffeine": 1}}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,A\nx,1\n", "no column is called `file`"),
        ("file,name\na.D,caffeine\n", "no column `amount`"),
        ("file,notes\na.D,fresh\n", "no amounts"),
        ("file,A\na,1\nb,2\nc,three\n", "line 4.*three"),
        ("file,A\na,1\nb,l.5\n", "line 3.*l.5"),
        ("file,A\na,1\n,2\n", "line 3.*names no file"),
        ("file,A\na,1\na,2\n", "line 3.*twice"),
        ("file,A\na,-1\n", "negative"),
        ("file,analyte,amount,unit\na,A,1,mM\nb,A,500,µM\n", "two units"),
    ],
)
def test_a_faulty_list_is_refused_with_its_line(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
