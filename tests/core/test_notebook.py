"""The front door: `import elute`, arrays checked where they enter, and a result as a table and a plot."""

import subprocess
import sys
from importlib.metadata import version

import numpy as np
import pytest
from matplotlib.figure import Figure

import elute
from elute.formats import pack_folder, read_candidates, read_library
from elute.hplc import Instrument, SimulatedPeak, simulate_run
from elute.outcome import Outcome
from elute.runs import DadRun, Peak, PeakList
from elute_schemas.candidates import Candidate
from elute_schemas.errors import InputError
from elute_schemas.gc import GcPeak, GcResult, LadderMarker

TIME, NM = np.linspace(0, 1, 50), np.arange(220.0, 260.0, 2)
ZEROS = np.zeros((50, 20))


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    nm = np.arange(220.0, 321.0, 2)
    peaks = [SimulatedPeak(t, 600, 2.5, 0.5, np.exp(-(((nm - top) / 20) ** 2))) for t, top in ((0.7, 250), (1.3, 290))]
    run = simulate_run(peaks=peaks, instrument=Instrument(2, first_nm=220, last_nm=320)).run
    path = tmp_path_factory.mktemp("notebook") / "run.npz"
    np.savez(path, time=run.time_min, wavelength=run.wavelength_nm, absorbance=run.absorbance_mau)
    return elute.process_run(elute.read_run(str(path)), source="<run>")


def test_importing_elute_imports_nothing_heavy():
    code = "import sys, elute; print(sorted({'numpy', 'pydantic', 'scipy', 'pandas', 'matplotlib'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
    assert elute.__version__ == version("elute")
    assert {"read_run", "process_run"} <= set(dir(elute))


def test_every_path_may_be_a_string(tmp_path):
    (tmp_path / "in").mkdir()
    (table := tmp_path / "in/alkanes.csv").write_text("name,rt (min),ri\noctane,2.0,800\nnonane,3.5,900\n")
    assert len(elute.read_ladder(str(table)).peaks) == 2
    assert [hit.name for hit in read_candidates(str(table))] == ["octane", "nonane"]
    assert len(read_library(str(table)).entries) == 2
    pack_folder(str(table.parent), str(tmp_path / "packed.zip"))
    assert len(elute.read_run(str(tmp_path / "packed.zip")).peaks) == 2


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ((TIME, NM, np.where(TIME[:, None] == TIME[7], np.nan, ZEROS)), r"absorbance_mau has 20 .* at \[7, 0\]"),
        ((TIME, NM, np.ma.masked_equal(np.eye(50, 20), 1)), "missing"),
        ((np.r_[TIME[:-1], np.inf], NM, ZEROS), "time_min has 1 "),
        ((TIME[::-1], NM, ZEROS), "time_min must rise"),
        ((TIME, np.r_[NM[0], NM[:-1]], ZEROS), "wavelength_nm must rise"),
        ((TIME, NM, ZEROS.T), "transposed"),
        ((TIME, NM, ZEROS[:, 0]), "a row for each time"),
        ((TIME[:, None], NM, ZEROS), "flat array"),
        (([], NM, ZEROS[:0]), "flat array"),
        ((TIME, NM, ZEROS + 1j), "real numbers"),
        (([0, 1], [220, 230], [[1, 2], [3]]), "real numbers"),
    ],
)
def test_bad_arrays_are_refused_with_the_cause(arrays, message):
    with pytest.raises(InputError, match=message):
        DadRun(*arrays)


def test_lists_and_integers_are_converted():
    assert DadRun([0, 1], range(220, 223), [[1, 2, 3], [4, 5, 6]]).absorbance_mau.dtype == np.float64


def test_what_goes_bad_after_a_run_is_made_is_refused_too():
    run = DadRun(TIME, NM, ZEROS.copy())
    run.absorbance_mau[3] = np.nan
    with pytest.raises(InputError, match="not finite"):
        elute.process_run(run)
    with pytest.raises(InputError, match=r"peaks\[1\].area is nan"):
        elute.process_run(PeakList((Peak(1.0, 5.0), Peak(2.0, float("nan")))))
    with pytest.raises(TypeError, match="read_run"):
        elute.process_run("run.csv")


def test_a_result_is_a_table(outcome):
    table = outcome.to_pandas()
    assert table["retention_time_min"].tolist() == pytest.approx([0.7, 1.3], abs=0.02)
    assert table["area"].tolist() == pytest.approx([600, 600], rel=0.02)
    html = outcome._repr_html_()
    assert "&lt;run&gt;" in html and f"{table['area'][0]:.5g}" in html
    assert "smiles" not in html


def test_an_empty_result_keeps_its_columns():
    empty = GcResult(source="", peaks=[], warnings=["<b>"])
    assert empty.to_pandas()["retention_index"].dtype == float
    assert "0 peaks" in empty._repr_html_() and "&lt;b&gt;" in empty._repr_html_()


def test_an_hplc_plot_fills_each_component_up_to_the_signal(outcome):
    ax = outcome.plot(Figure().subplots(), wavelength_nm=290)
    assert "290 nm" in ax.get_ylabel()
    first, second = (fill.get_paths()[0].vertices[:, 1].max() for fill in ax.collections)
    assert second == pytest.approx(ax.lines[0].get_ydata().max(), rel=0.02)
    assert first < 0.1 * second
    with pytest.raises(InputError, match="220-320 nm"):
        outcome.plot(Figure().subplots(), wavelength_nm=500)


def test_a_gc_plot_names_only_probable_peaks():
    def peak(time_min, probability):
        candidate = Candidate(name="$decane$", probability=probability, basis="measured")
        return GcPeak(retention_time_min=time_min, area=None, retention_index=None, candidates=[candidate])

    ladder = [LadderMarker(retention_time_min=1.5, retention_index=1000)]
    ax = Outcome(GcResult(source="", peaks=[peak(1, 0.9), peak(2, 0.3)], ladder=ladder)).plot(Figure().subplots())
    ax.figure.draw_without_rendering()
    assert [text.get_text() for text in ax.texts] == ["0 $decane$", "1"]
