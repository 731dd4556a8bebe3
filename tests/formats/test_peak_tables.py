import pytest

from elute.chemistry.cas import cas_number
from elute.formats import read_ladder
from elute.formats.facts import parse_moment
from elute.formats.reading import Reading
from elute.runs import Hit
from elute_schemas.reading import NO_OPTIONS
from tests.formats import samples


def pairs(run):
    return [(peak.retention_time_min, peak.area) for peak in run.peaks]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('RT,Area\n5.123,"1,234"\n', [(5.123, 1234)]),
        ("RT;Area\n5,123;1.234\n", [(5.123, 1234)]),
        ("RT (min)\tArea\n1,234\t100\n", [(1.234, 100)]),
        ("RT\tArea\n4,144\t14912787\n", [(4.144, 14912787)]),
        ("RT\n4,266\n5,07\n", [(4.266, None), (5.07, None)]),
        ("RT Area\n4,2 100\n5,1 200\n", [(4.2, 100), (5.1, 200)]),
        ("Ret. Time (min)   Peak Area   Name\n4.2   100   alpha pinene\n", [(4.2, 100)]),
        ("sep=;\nRT;Area\n4.2 min;5\n", [(4.2, 5)]),
        ("Start time,RT,End time,Area %,Area\n4,4.2,4.5,100,7\n", [(4.2, 7)]),
        ("RT (s),RT (min),Area\n252,4.2,1\n", [(4.2, 1)]),
        ("No.,Ret.Time,Height,Area,Rel.Area\n,sec,pA,pA*min,%\n1,120,1,2,100\nTotal:,,1,2,100\n", [(2, 2)]),
        ("Run time,30\nRT,Height\n4.2,7\n5,8\n", [(4.2, None), (5, None)]),
        ("R.T. (min:sec),Area\n4:30.0,7\n", [(4.5, 7)]),
        ("1st Dimension Time (s),2nd Dimension Time (s),Area\n120,0.45,7\n", [(2, 7)]),
        ('"rt" "area"\n"1" 4.2 7\n"2" 5 8\n', [(4.2, 7), (5, 8)]),
        ("Sample,RT,Area\nTotal,4.2,5\nTotal,5,6\n", [(4.2, 5), (5, 6)]),
        ("mz,rt,rtmin,rtmax,into\n93,4.2,4,5,7\n", [(4.2, 7)]),
        ("4.2,100\n5.1,200\n", [(4.2, 100), (5.1, 200)]),
        ('1,2.8,"BB",0.08,75.5,7,75.5\n2,4.1,"BV",0.09,24.5,3,24.5\n', [(2.8, 75.5), (4.1, 24.5)]),
        ("保留时间,峰面积\n4.2,5\n".encode("gbk"), [(4.2, 5)]),
        ("Retentionszeit [min];Fläche\n4,2;5\n".encode("cp1252"), [(4.2, 5)]),
        (samples.as_xlsx(notes=[["made by hand"]], peaks=[["RT", "Area"], [4.266, "12,5"]]), [(4.266, 12.5)]),
        ('{"peaks": [{"retention_time_min": 4.266, "area": 5}, {"retention_time_min": 5}]}', [(4.266, 5), (5, None)]),
        ('{"retention_times": [60], "areas": [2], "time_unit": "s", "candidates": ["a", "b"]}', [(1, 2)]),
        ('[{"rt": 4.2, "area": 1}]', [(4.2, 1)]),
    ],
)
def test_peak_lists_as_they_come(read, text, expected):
    assert pairs(read(text)) == expected


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("RT\tArea\n1,234\t100\n", "ambiguous_number", "--decimal"),
        ('RT,Area\n5,"1,234"\n6,987\n', "ambiguous_number", "line 2"),
        ("RT,Time,Area\n4.2,4.5,1\n", "ambiguous_time_column", "--time-column"),
        ("RT,Area\n125,1\n640,2\n", "ambiguous_time_unit", "--time-unit s"),
        ("RT (min),Area\n4266,1\n", "implausible_time", "decimal mark"),
        ("RT,Area\n4,266,0,82\n", "ragged_row", "line 2"),
        ("RT,Area,Height\n4.2,5,1\n5.1,3\n6,7,1\n", "ragged_row", "line 3"),
        ("RT,Area\n4.2,5\nNaN,6\n", "not_finite", "line 3"),
        ("RT,Area\n4.2,inf\n", "not_finite", '"Area"'),
        ("RT,Area\n4.2,5\nabout 5,6\n", "not_a_number", "about 5"),
        ("RT,Area\n-4.2,5\n", "negative_time", "line 2"),
        ("RT\n4.2 min\n250 s\n", "mixed_units", "several units"),
        ('RT,Name\n4.2,"pinene\n5.1,limonene\n', "bad_quotes", "line 2"),
        ("Expected RT,Area\n4.2,5\n", "no_time_column", '--time-column "Expected RT"'),
        ("4,266\n5,072\n", "no_header", "first row"),
        ("RT,Area\n", "no_peaks", "no peaks"),
        (" \n", "empty", "empty"),
        ("Time,mAU\n1,5\n2.5,7\n", "single_wavelength", "two columns"),
        ('{"peaks": [{"rt": 4}, {"area": 5}]}', "not_a_number", "peak 2"),
        ('{"peaks": {"rt": [4, 5], "area": [1]}}', "ragged_row", "equal length"),
        ('{"peaks": [{"rt": 4}', "bad_json", "cut short"),
    ],
)
def test_doubtful_peak_lists_are_refused_with_the_cause(refusal, text, code, words):
    error = refusal(text)
    assert error.code == code
    assert words in error.message


def test_options_settle_what_was_refused(read):
    assert pairs(read("RT\tArea\n1,234\t100\n", decimal=",")) == [(1.234, 100)]
    assert pairs(read("RT\tArea\n1,200\t100\n", decimal=".", time_unit="s")) == [(20, 100)]
    assert pairs(read("RT,Time,Area\n4.2,4.5,1\n", time_column="time")) == [(4.5, 1)]
    assert pairs(read("when,Area\n4.5,1\n", time_column="when")) == [(4.5, 1)]
    assert pairs(read("RT,Area\n640,2\n", time_unit="min")) == [(640, 2)]
    assert read("RT,Name\n4.2,Лимонен\n".encode("cp1251"), encoding="cp1251").peaks[0].hits == (Hit("Лимонен"),)
    assert "--encoding" in read("RT,Name\n4.2,Лимонен\n".encode("cp1251")).header.warnings[0]


def test_a_stated_unit_outranks_the_option_and_only_a_unit_makes_it_known(read):
    run = read("RT (min)\n6\n", time_unit="s")
    assert (pairs(run), run.time_unit_known) == ([(6, None)], True)
    assert "as the file states" in run.header.warnings[0]
    assert not read("RT\n6\n").time_unit_known
    assert read("RT\n6\n", time_unit="s").time_unit_known


def test_a_row_that_is_left_out_is_reported(read):
    run = read("RT,Area\nMonoterpenes\n4.2,5\n,6\n")
    assert pairs(run) == [(4.2, 5)]
    assert [warning[:9] for warning in run.header.warnings] == ["Line(s) 2", "Line(s) 4"]


@pytest.mark.parametrize(
    "content",
    [
        "Signal,RT,Area\nA1,4.2,5\nB1,4.3,6\n",
        "Sample name,File name,RT,Area\nx,A1,4.2,5\nx,B1,4.3,6\n",
        "row retention time,A1 Peak area,B1 Peak area\n4.2,5,0\n4.3,0,6\n",
        "area,rt,rt_range:min,datafile:A1:rt,datafile:A1:area,datafile:B1:area\n5,4.2,4,4.2,5,\n6,4.3,4,,,6\n",
        "Signal:,A1\nRT [min],Type,Area\n4.2,BB,5\n,Sum,5\nSignal:,B1\nRT [min],Type,Area\n4.3,BB,6\n",
        "#Peaks: TIC - A1 (A1)\n#\nPeak,Center X,Area\n1,4.2,5,\n#Peaks: TIC - B1 (B1)\nPeak,Center X,Area\n1,4.3,6,\n",
        "Signal 1: A1,\nSignal 2: B1,\n\nRetTime Sig  Area\n [min]\n-------|---|------|\n  4.200  1      5\n"
        "  4.300  2      6\n*** End of Report ***\n",
        samples.as_xlsx(A1=[["RT", "Area"], [4.2, 5]], B1=[["RT", "Area"], [4.3, 6]]),
        "[Header]\n[Peak Table(A1)]\nR.Time\tArea\n4.2\t5\n[Peak Table(B1)]\nR.Time\tArea\n4.3\t6\n",
        "".join(
            f"[Header]\nData File Name\t{n}\n[Peak Table(Ch1)]\nR.Time\tArea\n{row}\n"
            for n, row in (("A1", "4.2\t5"), ("B1", "4.3\t6"))
        ),
    ],
    ids=range(10),
)
def test_signals_and_samples_are_never_merged(read, refusal, content):
    run = read(content)
    assert pairs(run) == [(4.2, 5), (4.3, 6)]
    assert ["B1" in (peak.signal or peak.sample) for peak in run.peaks] == [False, True]
    assert "--signal" in run.header.warnings[0]
    picked = read(content, signal="b1")
    assert (pairs(picked), picked.header.warnings) == ([(4.3, 6)], ())
    assert refusal(content, signal="C1").code == "no_such_signal"


@pytest.mark.parametrize("last", ["9,3", "9,3.", "9,3.2"])
def test_a_file_that_stops_in_a_number_is_warned_of(read, last):
    top = "RT,Area\n" + "".join(f"{time},1.25\n" for time in (4, 5, 6, 8))
    assert "cut short" in read(top + last).header.warnings[0]
    assert read(top + last + "\n").header.warnings == read(top + "9,3.25").header.warnings == ()


def test_a_repeated_header_is_a_new_page_only_if_time_goes_on(read):
    assert {peak.signal for peak in read("RT,Area\n4,1\nRT,Area\n5,1\n").peaks} == {None}
    assert len({peak.signal for peak in read("RT,Area\n4,1\nRT,Area\n3,1\n").peaks}) == 2


def test_a_peak_keeps_all_its_hits(read):
    text = (
        "RT,Area,Name,CAS,Match\n4.2,5,octane,111-65-9,950\n,,nonane,,801\n4.2,5,decane,,700\n5,6,Unknown 2,0-0-0,0\n"
    )
    first, second = read(text).peaks
    assert first.hits == (Hit("octane", "111-65-9", score=95), Hit("nonane", score=80.1), Hit("decane", score=70))
    assert second.hits == ()


@pytest.mark.parametrize(
    "text",
    [
        "Num\tRT(min)\n10\t4\n11\t5.5\n",
        "Alkane,RT\nC10,4\nn-C11,5.5\n",
        "RT,Number of carbons\n,9\n4,10.0\n5.5,11.0\n",
        "10\t4\n11\t5.5\n",
        '{"peaks": [{"retention_time_min": 4, "carbon_number": 10}, {"retention_time_min": 5.5, "carbon_number": 11}]}',
    ],
)
def test_a_ladder_keeps_its_carbon_numbers_however_it_is_read(read, text):
    for ladder in (read(text), read(text, read_ladder)):
        assert [(peak.carbon_number, peak.retention_time_min) for peak in ladder.peaks] == [(10, 4), (11, 5.5)]


def test_ladders(read, refusal):
    assert [p.retention_index for p in read('RT,RI\n4.125,"1,124"\n6,"1,324"\n', read_ladder).peaks] == [1124, 1324]
    assert {peak.carbon_number for peak in read("No,RT\n1,4\n2,5\n", read_ladder).peaks} == {None}
    assert "--ladder-time-unit s" in refusal("carbon,rt\n10,345\n11,526\n", read_ladder).message
    assert refusal("carbon,rt\nten,3\n11,5\n", read_ladder).code == "bad_carbon_number"
    assert refusal(samples.as_csv(samples.WIDE), read_ladder).code == "not_a_ladder"
    book = samples.as_xlsx(oil=samples.PEAKS, alkanes=[["Carbon number", "RT"], [9, 3.5], [10, 5]])
    assert [peak.carbon_number for peak in read(book, read_ladder).peaks] == [9, 10]


@pytest.mark.parametrize(
    ("text", "expected"),
    [("000080-56-8", "80-56-8"), ("301-2-0", "301-02-0"), ("80568", "80-56-8"), ("0-0-0", None), ("80-56-9", None)],
)
def test_cas_numbers(text, expected):
    assert cas_number(text) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("7/24/2023 12:37:10 AM", "2023-07-24T00:37:10"),
        ("4/12/2023 1:33:58 PM", "2023-04-12T13:33:58"),
        ("24/07/2023 21:37", "2023-07-24T21:37:00"),
        ("04.12.2023 21:37", "2023-12-04T21:37:00"),
        ("2023/4/12 9:05:00", "2023-04-12T09:05:00"),
        ("Thu Jun 06 17:25:48 2024", "2024-06-06T17:25:48"),
        ("04/12/2023 21:37", None),
    ],
)
def test_dates_in_any_locale_unless_ambiguous(text, expected):
    moment = parse_moment(text, Reading("file", NO_OPTIONS))
    assert (moment and moment.isoformat()) == expected
