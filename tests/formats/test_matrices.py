import json
import random

import numpy as np
import pytest

from elute.formats import dad_run_from_arrays
from elute.formats.tables import blocks
from elute_schemas.errors import InputError
from elute_schemas.reading import ReadOptions
from tests.formats import samples
from tests.formats.samples import ABSORBANCE, TIME, WAVELENGTH


@pytest.mark.parametrize(
    "text",
    [
        ",210,220\n0,1,2\n0.1,3,40\n",
        '"","time","X210","X220"\n"1",0,1,2\n"2",0.1,3,40\n',
        "0,210,220\n0,1,2\n0.1,3,40\n",
        "210 220\n0 1 2\n0.1 3 40\n",
        "Time (s);210.0 nm;220.0 nm\n0;1,0;2\n6;3;40\n",
        "wavelength (nm)\\time (s),0,6\n210,1,3\n220,2,40\n",
        "Absorbance in AU\nTime,210,220\n0,.001,.002\n0.1,.003,.04\n",
        "time,210,220\nmin,µAU,µAU\n0,1000,2000\n0.1,3000,40000\n",
        "Signal Unit\tmAU\nRaw Data:\nTime (min)\tIntegr.Time (ms)\t210.0\t220.0\n0\t50\t1\t2\n0.1\t50\t3\t40\n",
        "rt,lambda,intensity\n.1,220,40\n0,210,1\n0,220,2\n.1,210,3\n",
        '{"Time_s": [0, 6], "wavelengths_nm": [220, 210], "absorbance": [[2, 1], [40, 3]], "method": {"a": 1}}',
        samples.as_npz(time=[0, 0.1], wavelength=[210, 220], absorbance_AU=[[0.001, 0.002], [0.003, 0.04]]),
    ],
    ids=range(12),
)
def test_matrices_as_they_come(read, text):
    run = read(text)
    assert (run.time_min.tolist(), run.wavelength_nm.tolist()) == ([0, 0.1], [210, 220])
    assert run.absorbance_mau.tolist() == [[1, 2], [3, 40]]


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("time,210,220\n0,1,2\n0.1,3\n0.2,4,5\n", "ragged_row", "line 3"),
        ("time,210,220\n0,1,2\n0.1,3,4\n0.2,4", "truncated", "cut short"),
        ("time,210,220\n", "truncated", "no whole scans"),
        ("time,210,220\n0,,\n0.1,3,4\n0.2,4,9\n", "missing_value", "line 2"),
        ("time,210,2x0,230\n0,1,2,3\n0.1,3,4,50\n", "not_a_number", "2x0"),
        ("time,,220,230\n0,1,2,3\n0.1,3,4,50\n", "not_a_number", "column 2"),
        ("time,210,220\n0,1,2\n0,3,4\n", "repeated_axis_value", "time 0"),
        ("time,254\n0,1\n0.1,2\n", "single_wavelength", "254 nm"),
        (",210,220\n200,1,2\n201,3,40\n", "ambiguous_orientation", "--matrix-rows time"),
        ("time,50,100,200\n0,1,2,3\n0.1,3,4,50\n", "no_wavelengths", "50 to 200"),
        ("time\\m/z,200,300\n0,1,2\n0.1,3,4\n", "not_uv", "mass spectra"),
        ("time\t210\t220\n1\t1,234\t2\n2\t3\t4\n", "ambiguous_number", "--decimal"),
        (
            "time,210,220\n" + "".join(f"{0.4 * n:.1f},1,20\n" for n in range(400)),
            "ambiguous_time_unit",
            "--time-unit s",
        ),
        ("time,wavelength,absorbance\n0,210,1\n0,220,2\n0.1,210,3\n", "incomplete_matrix", "0 values at 220 nm"),
        (samples.as_csv(samples.WIDE).encode("utf-16")[:-7], "truncated", "cut short"),
        ('{"time": [0, 0.1], "wavelength": [210, 220], "absorbance": [[1, NaN], [3, 4]]}', "not_finite", "220 nm"),
        ('{"time": [0, 0.1], "wavelength": [210, 220], "absorbance": [[1, true], [3, 4]]}', "not_a_number", "row 1"),
        ('{"time": [0, 0.1], "wavelength": [210, 220], "absorbance": [[1, 2], [3]]}', "ragged_row", "row 2"),
        ('{"time": [0, 0.1, 0.2], "wavelength": [210, 220], "absorbance": [[1, 2], [3, 4]]}', "bad_shape", "(2, 2)"),
        ('{"time": [0, 0.1], "wavelength": [210, 220]}', "missing_array", 'lacks "absorbance"'),
        ('{"time": [0], "time": [1]}', "bad_json", "repeated"),
        ("[" * 100_000, "bad_json", "nested"),
        (samples.as_npz(time=TIME, wavelength=WAVELENGTH), "missing_array", 'lacks "absorbance"'),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isidentifier() else "",
)
def test_doubtful_matrices_are_refused_with_the_cause(refusal, text, code, words):
    error = refusal(text)
    assert error.code == code
    assert words in error.message


@pytest.mark.parametrize("cell", ["nan", "inf", "", "1.2.3", "4,5", "12\x003", "#DIV/0!", "True"])
@pytest.mark.parametrize("scan", [1, 6, 12])
def test_a_bad_cell_is_found_in_whichever_piece_it_lies(refusal, monkeypatch, scan, cell):
    monkeypatch.setattr(blocks, "_PIECE_CHARACTERS", 250)
    monkeypatch.setattr(blocks, "_QUICK_FROM_CHARACTERS", 0)
    rows = [list(map(str, row)) for row in samples.WIDE]
    rows[scan][4] = cell
    assert f"line {scan + 1}:" in refusal("\n".join(map(",".join, rows))).message


@pytest.mark.parametrize("size", [1, 250, 400, 10_000])
def test_pieces_lose_no_scan(read, monkeypatch, size):
    monkeypatch.setattr(blocks, "_PIECE_CHARACTERS", size)
    monkeypatch.setattr(blocks, "_QUICK_FROM_CHARACTERS", 0)
    for end in ("", "\n", "\n\n\n\n\n"):
        np.testing.assert_array_equal(read(samples.as_csv(samples.WIDE).rstrip() + end).absorbance_mau, ABSORBANCE)


@pytest.mark.parametrize("layout", ["wide", "tall", "long"])
def test_the_quick_parsers_agree_with_the_careful_one_on_damaged_files(read, monkeypatch, layout):
    def outcome(content, quick_from):
        monkeypatch.setattr(blocks, "_QUICK_FROM_CHARACTERS", quick_from)
        try:
            return read(content).absorbance_mau.round(9).tolist()
        except (InputError, AttributeError):
            return None

    chance, whole = random.Random(layout), samples.runs()[layout]
    for content in (samples.damage(whole, chance) for _ in range(60)):
        assert outcome(content, 0) == outcome(content, len(content) + 1)


def test_options_settle_a_matrix(read):
    run = read(",210,220\n300,1,2\n360,3,4\n", matrix_rows="time", time_unit="s", absorbance_unit="AU")
    assert (run.time_min.tolist(), run.absorbance_mau[0].tolist()) == ([5, 6], [1000, 2000])
    assert "converted to mAU" in run.header.assumptions[-1]


def test_one_of_several_matrices_must_be_chosen(read, refusal):
    doubled = [samples.WIDE[0], *([row[0], *(2 * value for value in row[1:])] for row in samples.WIDE[1:])]
    stacked = [
        ["Sample", *samples.WIDE[0]],
        *(["blank", *r] for r in samples.WIDE[1:]),
        *(["mix", *r] for r in doubled[1:]),
    ]
    for content in (samples.as_xlsx(blank=samples.WIDE, mix=doubled), samples.as_csv(stacked)):
        assert '--signal "blank"' in refusal(content).message
        np.testing.assert_array_equal(read(content, signal="mix").absorbance_mau, 2 * ABSORBANCE)


@pytest.mark.parametrize(("scale", "words"), [(1e-3, "--absorbance-unit AU"), (1e3, "--absorbance-unit uAU")])
def test_an_implausible_scale_is_warned_of(read, scale, words):
    body = {"time": TIME.tolist(), "wavelength": WAVELENGTH.tolist(), "absorbance": (scale * ABSORBANCE).tolist()}
    assert words in read(json.dumps(body)).header.warnings[0]


def test_arrays_are_sorted_and_converted_on_copies():
    absorbance = ABSORBANCE[::-1].copy()
    run = dad_run_from_arrays(
        60 * TIME[::-1], WAVELENGTH, absorbance, ReadOptions(time_unit="s", absorbance_unit="uAU"), name="a"
    )
    np.testing.assert_allclose(run.time_min, TIME)
    np.testing.assert_array_equal(run.absorbance_mau, ABSORBANCE / 1000)
    np.testing.assert_array_equal(absorbance, ABSORBANCE[::-1])
    with pytest.raises(InputError, match="real numbers"):
        dad_run_from_arrays(TIME, WAVELENGTH, ABSORBANCE * 1j, name="a")


def test_a_ten_hour_run_is_not_taken_for_seconds():
    assert dad_run_from_arrays(np.arange(36_000) / 60, [210, 220], np.ones((36_000, 2)), name="a").time_min[-1] > 599
