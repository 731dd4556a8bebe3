"""The reporting wavelength, the ranges and the threshold."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from pydantic import ValidationError

from elute import process_run
from elute.hplc import resolve_run
from elute.pipeline import apply_instructions
from elute_schemas.errors import InputError
from elute_schemas.hplc import HplcMethod
from elute_schemas.methods import Method
from elute_schemas.runs import Instructions
from elute_services.cli import main

PEAKS = ((0.5, 100, 260), (1.0, 300, 300), (1.5, 2, 260))


def true_areas(simulation, *wavelengths):
    columns = np.isin(simulation.run.wavelength_nm, wavelengths)
    return np.array([peak.area * peak.spectrum[columns].mean() for peak in simulation.peaks])


@pytest.mark.parametrize(
    ("settings", "band", "reference"),
    [
        ({"reporting_wavelength_nm": 280}, [280], []),
        ({"reporting_wavelength_nm": 282}, [280, 284], []),
        ({"reporting_wavelength_nm": 280, "bandwidth_nm": 16}, [272, 276, 280, 284, 288], []),
        (
            {"reporting_wavelength_nm": 280, "reference_wavelength_nm": 330, "reference_bandwidth_nm": 4},
            [280],
            [328, 332],
        ),
    ],
)
def test_areas_are_reported_at_one_wavelength(mixture, settings, band, reference):
    simulation = mixture(*PEAKS[:2])
    result = resolve_run(simulation.run, HplcMethod(**settings)).result
    expected = true_areas(simulation, *band) - (true_areas(simulation, *reference) if reference else 0)
    assert result.reporting_wavelength_nm == settings["reporting_wavelength_nm"]
    assert [c.reported_area for c in result.components] == pytest.approx(expected, rel=0.005)
    assert [c.area_percent for c in result.components] == pytest.approx(100 * expected / expected.sum(), abs=0.2)
    for found in result.components:
        assert found.reported_height_mau / found.reported_area == pytest.approx(found.height_mau / found.area)
        assert 0.005 < found.reported_area_sd / found.reported_area < 0.03


@pytest.mark.parametrize(("centres", "expected"), [((250, 265), 254), ((330, 350), 340)])
def test_the_default_wavelength_shows_all_the_main_peaks_and_is_named(mixture, centres, expected):
    run = mixture((0.5, 200, centres[0]), (1.0, 200, centres[1]), first_nm=190, step_nm=2).run
    result = process_run(run).result
    assert result.reporting_wavelength_nm == expected
    assert f"at {expected} nm, which was chosen" in result.notes[0]
    assert result.warnings == []


def test_a_component_below_the_threshold_is_left_out_of_the_total(mixture):
    method = HplcMethod(reporting_wavelength_nm=280, reporting_threshold_percent=1)
    *counted, small = resolve_run(mixture(*PEAKS).run, method).result.components
    assert (small.flags, small.area_percent) == (["below_threshold"], None)
    assert sum(component.area_percent for component in counted) == pytest.approx(100)


def test_the_options_set_the_ranges_and_the_files_are_written(mixture, tmp_path):
    simulation = mixture(*PEAKS)
    run, path = simulation.run, tmp_path / "run.npz"
    np.savez(path, time=run.time_min, wavelength=run.wavelength_nm, absorbance=run.absorbance_mau)
    options = ["--wavelength", "300", "--wavelength-range", "240", "340", "--start", "0.75", "--end", "1.25"]
    done = CliRunner().invoke(main, ["process", str(path), "--json", "--out", str(tmp_path / "out"), *options])
    result = json.loads(done.stdout)
    assert (result["scans"], result["wavelengths_nm"][0], result["wavelengths_nm"][-1]) == (601, 240, 340)
    (component,) = result["components"]
    assert component["reported_area"] == pytest.approx(true_areas(simulation, 300)[1], rel=0.005)
    assert "Areas and heights are at 300 nm" in next((tmp_path / "out").glob("*.html")).read_text()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"reporting_wavelength_nm": 500}, "220-400 nm, so the reporting wavelength cannot be 500"),
        ({"reference_wavelength_nm": 360, "wavelength_range_nm": (220, 300)}, "reference wavelength cannot be 360"),
        ({"start_min": 3}, "covers 0-2 min, and has nothing from 3"),
        ({"wavelength_range_nm": (500, 600)}, "has nothing from 500 to 600 nm"),
    ],
)
def test_settings_beyond_the_run_are_refused(mixture, settings, message):
    with pytest.raises(InputError, match=message):
        resolve_run(mixture().run, HplcMethod(**settings))


@pytest.mark.parametrize("settings", [{"start_min": 2, "end_min": 1}, {"wavelength_range_nm": (300, 200)}])
def test_a_reversed_range_is_refused(settings):
    with pytest.raises(ValidationError, match="must end after it starts"):
        HplcMethod(**settings)


def test_a_runs_own_window_adds_to_those_of_its_method():
    method = Method(hplc={"windows": [{"start_min": 1, "end_min": 2}, {"start_min": 3, "end_min": 4}]})
    applied = apply_instructions(method, Instructions(windows=[{"start_min": 3.5, "end_min": 5}]))
    assert [(window.start_min, window.end_min) for window in applied.hplc.windows] == [(1, 2), (3.5, 5)]
