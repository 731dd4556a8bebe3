"""Vendors' reports and people's layouts that are easily misread, each with others of its kind."""

import gzip

import pytest

from elute.formats import detection, read_candidates, read_ladder, read_library, read_run
from elute.runs import Hit
from elute_schemas.errors import EluteError, InputError
from tests.formats import samples
from tests.formats.samples import INPUTS

TRACE = [5] * 20 + [10, 99, 517, 905, 517, 99, 10] + [5] * 20


def pairs(run):
    return [(peak.retention_time_min, peak.area) for peak in run.peaks]


def names(run):
    return [[hit.name for hit in peak.hits] for peak in run.peaks]


def notes(run):
    return " ".join((*run.header.warnings, *run.header.assumptions))


@pytest.mark.parametrize(
    ("name", "expected", "compounds", "said"),
    [
        ("calibrated_not_found.txt", [(8.65, 900)], [["Linalool"]], 'not found ("Limonene")'),
        (
            "amdis_question_marks.txt",
            [(5.42, 1000), (7.28, 2000), (9.9, 2000)],
            [["alpha-Pinene"], ["Limonene"], ["Decane"]],
            "doubtful match",
        ),
        (
            "shimadzu_row_deleted.txt",
            [(5.42, 1500), (7.28, 9100), (8.65, 800)],
            [["alpha-Pinene"], ["Limonene"], ["Linalool"]],
            "peak(s) 2 were removed.",
        ),
        (
            "shimadzu_std_ret_time.txt",
            [(4.81, 1800), (6.72, 2000), (8.66, 1900)],
            [["Nonane"], ["Decane"], ["Undecane"]],
            '"Std.Ret.Time"',
        ),
        ("shimadzu_lc_peak_table.txt", [(0.25, 5400), (0.41, 800)], [[], []], "HPLC peak table"),
        ("totalchrom_report.TX0", [(5.42, 1500.1), (7.28, 9100.67)], [[], []], "11 are for compounds that were not"),
        ("chemstation_named_REPORT01.CSV", [(5.4203, 1500.25), (7.2811, 9100.5)], [["Pinene"], []], '"Camphene"'),
        ("openlab_boxed_report.txt", [(5.42, 150.1), (7.28, 910.67)], [["Pinene"], ["Limonene"]], ""),
        ("andi_height_minus_one.cdf", [(5.42, 1500), (7.28, 9100)], [[], []], "-1 was taken to mean no value"),
    ],
)
def test_reports(name, expected, compounds, said):
    run = read_run(INPUTS / name)
    assert (pairs(run), names(run)) == (expected, compounds)
    assert said in notes(run)


@pytest.mark.parametrize(
    "row",
    [
        "6.3\t0\t0\tCamphene\t",
        "6.3\t0.000e0\t\tCamphene\t0",
        "0.000\t0\t0\tCamphene\t",
        "6.3\t-\t-\tCamphene\t-",
        "6.3\tn.a.\tn.a.\tCamphene\t",
        "6.3\tN.D.\t\tCamphene\t",
        "6.3\tNot Found\t\tCamphene\t",
        "N.D.(Ref)\t\t\tCamphene\t",
        "Ratio of reference ion 2 does not match\t\t\tCamphene\t",
        "\t\t\tCamphene\t",
    ],
)
def test_a_compound_that_was_not_found_is_neither_a_peak_nor_a_hit(read, row):
    run = read(f"RT\tArea\tHeight\tName\tSI\n5.42\t15\t7\tPinene\t90\n{row}\n7.28\t91\t40\tLimonene\t95\n")
    assert (pairs(run), names(run)) == ([(5.42, 15), (7.28, 91)], [["Pinene"], ["Limonene"]])
    assert "Line(s) 3 " in notes(run)


def test_a_size_of_zero_alone_does_not_always_mean_absent(read, refusal):
    assert pairs(read("RT,Area %,Name\n4,0.00,Aa\n5,100,Bb\n")) == [(4, 0), (5, 100)]
    assert "Line(s) 2 have a compound and a time but no size" in notes(read("RT,Area,Name\n4,,Aa\n5,1,Bb\n"))
    assert pairs(read("RT,Area,Height\n4,0,3\n5,1,9\n")) == [(4, 0), (5, 1)]
    assert len(read("RT,Area,Name\n4,0,Nonane\n5,0,Decane\n", read_ladder).peaks) == 2
    assert 'not found ("Aa", "Bb")' in refusal("RT,Area,Name\n4,0,Aa\n5,0,Bb\n").message


def test_vendors_marks_are_not_data(read):
    assert {peak.height for peak in read_run(INPUTS / "andi_height_minus_one.cdf").peaks} == {None}
    written = ["??Octane", "w/o MS2:Octane", "Octane:2", "Methyl oleate C18:1", "???", "RT5.420"]
    run = read("RT\tArea\tHeight\tName\n" + "".join(f"{n}\t-1\t9\t{name}\n" for n, name in enumerate(written, 1)))
    assert names(run) == [["Octane"]] * 3 + [["Methyl oleate C18:1"], [], []]
    assert {peak.area for peak in run.peaks} == {None}


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("A\tB\nRT\tArea\n4.1\t5\t4.2\t7\n5.1\t6\t0\t0\n", "AB"),
        ("A;B;;\ntime;area;;\n4,1;5;4,2;7\n5,1;6;;\n", "AB"),
        ("A\tB\narea\trt\tnote\n5\t4.1\tx\t7\t4.2\n6\t5.1\n", "AB"),
        ("A,,,B,\nRT,Area,,RT,Area\n4.1,5,,4.2,7\n5.1,6,,,\n", "AB"),
        ("A,,,B,,\nPeak,RT,Area,Peak,RT,Area\n1,4.1,5,1,4.2,7\n2,5.1,6,,,\n", "AB"),
        ("Name,RT A,Area A,RT B,Area B\nAa,4.1,5,4.2,7\nBb,5.1,6,n.d.,n.d.\n", "AB"),
        ("RT,Area,Height,RT.1,Area.1,Height.1\n4.1,5,1,4.2,7,1\n5.1,6,1,,,\n", ["columns 1-3", "columns 4-6"]),
        ("A,,,,B,,,\nRT,Area,,,RT,Area,Height,Name\n4.1,5,,,4.2,7,1,Aa\n5.1,6,,,,,,\n", "AB"),
        (samples.as_xlsx(s=[["A", None, "B"], ["RT", "Area"] * 2, [4.1, 5, 4.2, 7], [5.1, 6]]), "AB"),
    ],
    ids=range(9),
)
def test_samples_side_by_side(read, content, labels):
    run = read(content)
    assert pairs(run) == [(4.1, 5), (5.1, 6), (4.2, 7)]
    assert [peak.sample for peak in run.peaks] == [labels[0], labels[0], labels[1]]
    assert pairs(read(content, signal=labels[1])) == [(4.2, 7)]


def test_gcalignr_and_columns_with_no_header(read):
    run = read_run(INPUTS / "side_by_side_samples.txt")
    assert [peak.sample for peak in run.peaks] == ["S1"] * 3 + ["S2"] * 3 + ["S3"] * 2
    assert "Column(s) 3, 4 " in read("rt\tarea\t\t\n4\t5\t4.1\t6\n").header.warnings[0]


def test_msdial_alignments(read):
    run = read_run(INPUTS / "msdial_alignment.txt")
    assert [(p.retention_time_min, p.sample, p.area) for p in run.peaks] == [
        (5.42, "oil_1", 1500),
        (5.42, "oil_2", 1620),
        (7.28, "oil_1", 9100),
        (7.28, "oil_2", 8800),
    ]
    header = "Alignment ID\tAverage Rt(min)\tReference RT\tMetabolite name\tEI spectrum\tRT_mix\t2"
    top = "\t\t\t\tClass\t1\t1\tNA\tNA\n\t\t\t\tBatch ID\t1\t1\tAverage\tStdev\n"
    for content in (
        f"{top}{header}\t1\t1\n0\t5.42\tnull\tUnknown\t68:999 93:5\t15\t17\t16\t1\n",
        f"{header}\n0\t5.42\t5.5\tUnknown\t68:999 93:5\t15\t17\n",
    ):
        peaks = read(content).peaks
        assert [(p.sample, p.area, p.hits, len(p.mass_spectrum)) for p in peaks] == [
            ("RT_mix", 15, (), 2),
            ("2", 17, (), 2),
        ]


PEAK_SHEET = [["Peak#", "Ret.Time", "Area", "Name"], [1, 5.42, 15, "Pinene"], [2, 7.28, 91, "Limonene"]]
SEARCH_SHEET = [
    ["Spectrum#", "Hit #", "SI", "Name"],
    [1, 1, 95, "Pinene"],
    [1, 2, 92, "Thujene"],
    [2, 1, 96, "Limonene"],
]


@pytest.mark.parametrize(
    "content",
    [
        samples.as_xlsx(hits=SEARCH_SHEET, peaks=PEAK_SHEET),
        samples.as_xlsx(a=[["[Header]"], ["[MC Peak Table]"], ["# of Peaks", 2], *PEAK_SHEET], b=SEARCH_SHEET),
        samples.as_xlsx(
            IntRes=[row[:3] for row in PEAK_SHEET],
            LibRes=[
                ["RT (min)", "Hit Number", "Hit Name", "Quality"],
                *([5.421, 1, "Pinene", 95], [None, 2, "Thujene", 92], [7.275, 1, "Limonene", 96]),
            ],
        ),
        samples.as_csv([*PEAK_SHEET, [], *SEARCH_SHEET]),
    ],
    ids=range(4),
)
def test_a_search_in_a_table_of_its_own_joins_its_peaks(read, content):
    run = read(content)
    assert pairs(run) == [(5.42, 15), (7.28, 91)]
    assert [[(hit.name, hit.score) for hit in peak.hits] for peak in run.peaks] == [
        [("Pinene", 95), ("Thujene", 92)],
        [("Limonene", 96)],
    ]


def test_a_search_on_a_second_sheet_keeps_its_cas_numbers_and_other_sheets_are_named(read):
    first, second = read_run(INPUTS / "shimadzu_search_on_second_sheet.xlsx").peaks
    assert (*first.hits, *second.hits) == (
        Hit("alpha-Pinene", "80-56-8", "C10H16", score=95),
        Hit("alpha-Thujene", "2867-05-2", "C10H16", score=92),
        Hit("Limonene", "138-86-3", "C10H16", score=96),
    )
    book = samples.as_xlsx(peaks=PEAK_SHEET, oven=[["Step", "Degrees"], [1, 40]])
    assert '"oven" hold no peaks' in read(book).header.warnings[0]


def test_shimadzu_quantitative_results_with_unidentified_compounds(read):
    content = (
        "[Header]\n\n[MS Quantitative Results]\n# of IDs\t3\n"
        "ID#\tName\tType\tMass\tRet.Time\tArea\tHeight\tPeak#\tStd.Ret.Time\tSI\n"
        "1\tNonane\tTarget\t57.00\tNo peak is found in Window/Band range.\n"
        "2\tDecane\tTarget\t57.00\t6.720\t2000\t950\t7\t6.880\t93\n"
        "3\tUndecane\tTarget\t57.00\tRatio of reference ion does not match.\t\t\t\t8.640\t\n"
    )
    run = read(content)
    assert (pairs(run), names(run)) == ([(6.72, 2000)], [["Decane"]])
    assert 'not found ("Nonane", "Undecane")' in notes(run)


def test_shimadzu_rows_removed_from_the_end_are_no_cut_if_the_file_goes_on(read, refusal):
    content = "[Header]\n[Peak Table(Ch1)]\n# of Peaks\t3\nPeak#\tR.Time\tArea\n1\t4.2\t5\n"
    assert "2, 3 were removed." in read(content + "\n[Compound Results(Ch1)]\n# of IDs\t0\n").header.warnings[0]
    assert refusal(content).code == "truncated"


@pytest.mark.parametrize(
    "content",
    [
        '"Software Version:",6.3\n"Sample Name:","mix"\n"Peak","Component","Time","Area","Area"\n'
        '"#","Name","[min]","[uV*sec]","[%]"\n------,------,------,------,------\n1,"Pinene",5.420,15.00,14.15\n'
        '2,"",7.280,91.00,85.85\n"","","",------,------\n"","","",106.00,100.00\n""\n"Missing Component Report"\n'
        '"Component","Expected Retention (Calibration File)"\n------,------\n"Camphene",6.300\n',
        "Software Version : 6.3      Sample Name : mix\n\n"
        "Peak  Component   Time     Area\n  #     Name      [min]  [uV*s]\n"
        "---- ----------- ------- -------\n   1 Pinene        5.420   15.00\n   2               7.280   91.00\n"
        "                          106.00\n",
    ],
    ids=range(2),
)
def test_totalchrom(read, content):
    run = read(content)
    assert (pairs(run), names(run)) == ([(5.42, 15), (7.28, 91)], [["Pinene"], []])
    assert (run.header.format, run.header.sample, run.header.warnings) == ("TotalChrom report", "mix", ())


def test_clarity(read):
    header = "Signal No.\tSignal Name\tPeak No.\tReten. time [min]\tArea [mV.s]\tHeight [mV]\tArea [%]\tW05 [min]\n"
    content = (
        f"{header}1\tFID\t1\t5,420\t15,5\t7,1\t100,0\t0,04\n1\tFID\t\tTotal\t15,5\t7,1\t100,0\t\n\n"
        f"{header}2\tTCD\t1\t1,280\t91,5\t40,2\t100,0\t0,05\n2\tTCD\t\tTotal\t91,5\t40,2\t100,0\t\n\n"
        "\t\tReten. Time [min]\tResponse\tAmount [ppm]\tCompound Name\n\t1\t5,420\t15,5\t2,0\tPinene\n"
    )
    run = read(content)
    assert (pairs(run), names(run)) == ([(5.42, 15.5), (1.28, 91.5)], [["Pinene"], []])
    assert ([peak.signal for peak in run.peaks], run.header.format) == (["FID", "TCD"], "Clarity result table")


@pytest.mark.parametrize(
    "rows",
    [
        '5.42,"BB  ",15,0.1,1.5," ","Pinene"\n6.3,"  ",0,0,0," ","Camphene"\n7.28,"VB S",91,0,0," ","?"\n',
        '5.42,"BB  ",1,15,0.1,1.5,"","Pinene"\n6.3,"",1,"-","-","-","","Camphene"\n7.28,"MM  ",1,91,0,0,"",""\n',
    ],
    ids=("external standard", "internal standard"),
)
def test_chemstation_csv_reports_of_amounts(read, rows):
    run = read(rows.encode("utf-16"))
    assert (pairs(run), names(run)) == ([(5.42, 15), (7.28, 91)], [["Pinene"], []])


def test_chemstation_csv_reports_in_their_folder_take_its_headers(read, refusal):
    description = (
        '"Sample Name","mix",""\n"Number of Signals",3,""\n"Signal 1","FID1 A, ",""\n"Signal 2","TCD2 B, ",""\n'
        '"Column 1","Retention Time","min"\n"Column 2","Area","%"\n"Column 3","Area","pA*s"\n'
    )
    files = {
        "REPORT00.CSV": description,
        "REPORT01.CSV": "5.42,100,15\n",
        "REPORT02.CSV": "1.2,100,9\n",
        "REPORT03.CSV": "",
    }
    run = read(samples.as_zip({f"a.D/{name}": text.encode("utf-16") for name, text in files.items()}))
    assert (pairs(run), [peak.signal for peak in run.peaks]) == ([(5.42, 15), (1.2, 9)], ["FID1 A", "TCD2 B"])
    assert run.header.sample == "mix"
    assert "REPORT00.CSV" in refusal(description).message


def test_chemstation_result_xml(read, refusal):
    content = samples.CHEMSTATION_XML.encode("utf-16")
    for run in (read(content), read(samples.as_zip({"a.D/Result.xml": content, "a.D/FID1A.ch": b"\x03179"}))):
        assert (pairs(run), names(run)) == ([(5.4203, 15.25), (7.281, 91.5)], [["Pinene"], []])
        assert (run.header.sample, run.header.instrument, run.header.acquired_at.day) == ("mix", "GC 2", 31)
        assert 'not found ("Camphene")' in notes(run)
    assert refusal(samples.CHEMSTATION_XML[:-30]).code == "damaged"


def test_openlab_boxes_wrap_their_values_and_go_on_over_pages(read):
    run = read(samples.OPENLAB_BOXES)
    assert pairs(run) == [(5.62, 2187.6632), (12.015, 55.5), (13.5, 7)]
    assert (names(run), run.header.sample) == ([["Methyl salicylate"], [], []], "mix")
    unruled = "┌──────┬─────┐\n│RT    │Area │\n├──────┼─────┤\n│ 5.42 │ 1.5 │\n│ 7.28 │ 9.1 │\n└──────┴─────┘\n"
    assert pairs(read(unruled)) == [(5.42, 1.5), (7.28, 9.1)]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("X Axis Title:,Minutes,Minutes\nScale:,0.0167,0.0167\n" + "".join(f"{y}\n" for y in TRACE), "no times"),
        ("Rate:\t2\nUnit:\tMinutes\n" + "".join(f"{1000 + n * 7919 % 5003}\n" for n in range(50)), "no times"),
    ],
    ids=range(2),
)
def test_readings_with_no_times_are_refused_as_a_trace(refusal, content, words):
    error = refusal(content)
    assert (error.code, words in error.message) == ("single_wavelength", True)


@pytest.mark.parametrize(
    ("content", "points"),
    [
        ((INPUTS / "ezchrom_trace.asc").read_bytes(), 60),
        ("".join(f"{n / 8 + 9 * (n > 99)}\t{n % 7}\n" for n in range(250)), 250),
        ("Time,Gain\n1,5\n\nx,y\n" + "".join(f"{n / 8},{y}\n" for n, y in enumerate(TRACE)), len(TRACE)),
        ("#Point,X(Minutes),Y(Counts)\n" + "".join(f"{n},{n / 8},{y}\n" for n, y in enumerate(TRACE)), len(TRACE)),
    ],
    ids=range(4),
)
def test_a_trace_is_read_as_one_whatever_its_title_block(read, content, points):
    assert len(read(content).channels[0].values) == points


def test_a_trace_beside_a_peak_table_is_left_out_and_a_long_ladder_is_no_trace(read):
    table, trace = "RT,Area\n2.9,15\n", "Time (min),pA\n" + "".join(f"{n / 8},{y}\n" for n, y in enumerate(TRACE))
    for run in (read(table + trace), read(trace + table)):
        assert (pairs(run), "a detector's trace" in run.header.warnings[0]) == ([(2.9, 15)], True)
    ladder = "".join(f"{n}\t{n**0.8:.2f}\n" for n in range(7, 41))
    assert [peak.carbon_number for peak in read(ladder, read_ladder).peaks] == list(range(7, 41))


@pytest.mark.parametrize(
    ("content", "said", "unsaid"),
    [
        ("RT\tArea\n4.2\t5\t6\n", "stray tab", "comma"),
        ("RT;Area\n4,2;5;6\n", "stray semicolon", "comma"),
        ("Time\t210\t212\n0\t1\t2\n0.1\t1\t2\t3\n0.2\t1\t2\n", "stray tab", "comma"),
        ("Name,RI\nLimonene,1029\n", "--library", "HPLC"),
        ('"Software Version:",6.3\n"Delay Time:",0,00,"min"\n', "TotalChrom report has no peak table", "HPLC"),
        ('<?xml version="1.0"?>\n<GAML/>', "GAML", "mzML"),
        ("┌────┬───┐\n│Vial│ 3 │\n└────┴───┘\n", "OpenLab", "Integrate"),
        (samples.as_csv(SEARCH_SHEET), "with its peak table", "HPLC"),
    ],
    ids=range(8),
)
def test_a_refusal_names_the_real_cause(refusal, content, said, unsaid):
    message = refusal(content).message
    assert (said in message, unsaid in message) == (True, False)


def test_lists_may_be_gzipped(read):
    content = gzip.compress((INPUTS / "msp_index_after_count.msp").read_bytes())
    assert len(read(content, read_library).entries) == len(read(content, read_candidates)) == 2


@pytest.mark.parametrize("reader", [read_run, read_ladder])
def test_a_bug_in_a_reader_is_called_one_and_is_no_refusal_of_the_file(read, monkeypatch, reader):
    monkeypatch.setattr(detection, "sheet_from_text", lambda *_: [][0])
    with pytest.raises(EluteError, match=r"sent\.csv: .* a bug in elute.*IndexError in test_reports\.py") as caught:
        read("RT\n4\n", reader)
    assert (caught.value.code, isinstance(caught.value, InputError)) == ("internal_error", False)
