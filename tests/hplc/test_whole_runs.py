"""Whole runs: nothing missed, nothing invented, the same answer twice."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from elute.formats import read_run
from elute.hplc import resolve_run
from elute.runs import DadRun
from elute_schemas.hplc import HplcMethod
from tests.hplc.conftest import bands
from tests.hplc.made_up import bell, eluent, extract, plus

DATA = Path(__file__).with_name("data")


@pytest.fixture(scope="module")
def crowded():
    run, peaks = extract(0)
    return run, peaks, resolve_run(run)


def nearest(result, time):
    return min(result.components, key=lambda component: abs(component.retention_time_min - time))


def test_a_crowded_run_gives_every_peak_and_only_possible_ones(crowded):
    run, peaks, outcome = crowded
    errors = [abs(nearest(outcome.result, peak.retention_time_min).area / peak.area - 1) for peak in peaks]
    assert np.median(errors) < 0.02
    assert max(errors) < 0.1
    assert min(min(component.spectrum) for component in outcome.result.components) >= 0
    baseline = outcome.arrays["baseline"].values
    assert (baseline - run.absorbance_mau).max() < 1
    assert np.abs(np.diff(baseline, axis=0)).max() < 0.5


@pytest.mark.parametrize("change", ["scans", "wavelengths", "noise"])
def test_a_change_that_does_not_matter_changes_no_area(crowded, change):
    run, peaks, outcome = crowded
    noise = np.random.default_rng(0).normal(0, 0.002, run.absorbance_mau.shape)
    changed = {
        "scans": run.cut(slice(1, -2), slice(None)),
        "wavelengths": run.cut(slice(None), slice(-2)),
        "noise": replace(run, absorbance_mau=run.absorbance_mau + noise),
    }
    again = resolve_run(changed[change]).result
    for peak in peaks:
        before, after = (nearest(result, peak.retention_time_min) for result in (outcome.result, again))
        assert abs(after.area - before.area) < min(0.03 * before.area, 2 * before.area_sd)


def test_a_window_set_by_hand_changes_only_its_neighbourhood(crowded):
    run, peaks, outcome = crowded
    time = peaks[11].retention_time_min
    result = resolve_run(run, HplcMethod(windows=[{"start_min": time - 0.05, "end_min": time + 0.06}])).result
    far = [component for component in outcome.result.components if abs(component.retention_time_min - time) > 0.8]
    assert len(far) > 10
    assert [nearest(result, c.retention_time_min).area for c in far] == pytest.approx([c.area for c in far], rel=1e-3)


def test_a_gap_is_reported_and_never_fitted(mixture):
    simulation = mixture((0.5, 100, 300), (1.0, 300, 260), (1.5, 200, 330), drift_mau=200)
    run = simulation.run
    kept = (
        (np.abs(run.time_min - 0.5) < 0.12) | (np.abs(run.time_min - 1.5) < 0.12) | (np.abs(run.time_min - 0.9) < 0.1)
    )
    result = resolve_run(DadRun(run.time_min[kept], run.wavelength_nm, run.absorbance_mau[kept])).result
    gaps = [(region.start_min, region.end_min) for region in result.regions if region.kind == "gap"]
    assert np.ravel(gaps) == pytest.approx([0.62, 0.8, 1.0, 1.38], abs=0.01)
    assert "No spectra were stored for 0.57 min" in result.warnings[0]
    first, cut, last = result.components
    assert (first.area, last.area) == pytest.approx((simulation.peaks[0].area, simulation.peaks[2].area), rel=0.03)
    assert "truncated" in cut.flags
    seen = kept & (np.abs(run.time_min - 0.9) < 0.2)
    assert cut.area == pytest.approx(np.trapezoid(simulation.profiles[1][seen], dx=0.2), rel=0.05)


def with_front(mixture):
    simulation = mixture((1.5, 100, 300), (2.5, 300, 260), duration_min=4)
    run = simulation.run
    return plus(run, 400 * bell(run, 0.36) - 150 * bell(run, 0.3), eluent(run))


def test_the_solvent_front_is_marked_and_stays_out_of_area_per_cent(mixture):
    result = resolve_run(with_front(mixture)).result
    (region,) = (region for region in result.regions if region.kind == "solvent_front")
    assert 0.39 < region.end_min < 0.5
    front, *peaks = result.components
    assert (front.flags, front.area_percent) == (["solvent_front"], None)
    assert [peak.flags for peak in peaks] == [[], []]
    assert sum(peak.area_percent for peak in peaks) == pytest.approx(100)
    assert result.warnings == []
    assert any(note.startswith("The solvent front") for note in result.notes)


def test_a_dip_between_two_taller_peaks_of_the_front_does_not_sink_the_baseline(mixture):
    simulation = mixture((1.5, 100, 300), (2.5, 300, 260), duration_min=4, drift_mau=0)
    run = simulation.run
    outcome = resolve_run(plus(run, 400 * bell(run, 0.4) - 100 * bell(run, 0.48) + 300 * bell(run, 0.56), eluent(run)))
    beside = (np.abs(run.time_min - 0.48) > 0.15) & (run.time_min < 1)
    assert np.abs(outcome.arrays["baseline"].values[beside, 0]).max() < 3
    assert [region.kind for region in outcome.result.regions] == ["solvent_front"]
    assert [c.area for c in outcome.result.components[-2:]] == pytest.approx(
        [p.area for p in simulation.peaks], rel=0.02
    )


def test_an_analysts_window_makes_the_front_a_peak(mixture):
    result = resolve_run(with_front(mixture), HplcMethod(windows=[{"start_min": 0.33, "end_min": 0.5}])).result
    assert result.components[0].area_percent > 5


def test_a_clipped_front_is_not_extrapolated(mixture):
    run = mixture((2.5, 30, 260), duration_min=4).run
    run = plus(run, 1e5 * bell(run, 0.3), eluent(run) ** 0.3)
    run = replace(run, absorbance_mau=run.absorbance_mau.clip(max=2200))
    front, peak = resolve_run(run).result.components
    assert front.height_mau == pytest.approx(2200, rel=0.01)
    assert {"solvent_front", "saturated", "lower_bound"} <= set(front.flags)
    assert peak.area_percent == pytest.approx(100)


def test_a_clipped_front_lasts_until_the_detector_is_back_in_range(mixture):
    run = mixture((2.5, 30, 260), duration_min=4).run
    overload = sum(bell(run, time) for time in np.arange(0.25, 0.5, 0.02))
    run = plus(run, 1e5 * overload, eluent(run) ** 0.3)
    ripples = 2200 + 30 * np.sin(100 * run.time_min)[:, None]
    *front, peak = resolve_run(replace(run, absorbance_mau=np.minimum(run.absorbance_mau, ripples))).result.components
    assert [component.flags[0] for component in front] == ["solvent_front"]
    assert 0.2 < front[0].retention_time_min < 0.55
    assert peak.area_percent == pytest.approx(100)


def test_a_peak_far_beyond_the_range_has_a_flattened_spectrum_with_no_spikes(mixture):
    simulation = mixture((1.0, 4000, 260), ceiling_mau=900)
    result = resolve_run(simulation.run).result
    peak = max(result.components, key=lambda component: component.area)
    truth = simulation.peaks[0].area * simulation.peaks[0].spectrum
    assert "lower_bound" in peak.flags
    assert peak.measured_area < peak.area < truth.max()
    assert peak.area * np.array(peak.spectrum) == pytest.approx(truth.clip(max=peak.area), abs=0.05 * peak.area)


@pytest.mark.parametrize("tailing", [0.6, 1.2])
def test_the_foot_of_a_flattened_peak_does_not_raise_the_baseline(mixture, tailing):
    run = mixture((1.0, 1800, 260), stray_light=0.035, drift_mau=0, tailing=tailing).run
    outcome, top = resolve_run(run), run.absorbance_mau.max(axis=0).argmax()
    (peak,) = outcome.result.components
    assert outcome.arrays["baseline"].values[:, top].max() < 3
    assert peak.area >= np.trapezoid(run.absorbance_mau[:, top], 60 * run.time_min)


def test_a_spectrum_that_shifts_from_front_to_tail_is_one_compound(mixture):
    simulation = mixture((1.0, 300, 260))
    run, profile = simulation.run, simulation.profiles[0]
    centres = 260 + 0.8 * ((run.time_min - 1) / 0.045).clip(-3, 3)
    change = np.array([bands(run.wavelength_nm, centre) for centre in centres]) - simulation.spectra[0]
    skewed = replace(run, absorbance_mau=run.absorbance_mau + profile[:, None] * change)
    assert len(resolve_run(skewed).result.components) == 1


def test_a_broad_peak_with_a_narrow_one_on_its_tail_is_not_read_as_a_row(mixture):
    run = mixture((1.11, 40, 300), (0.4, 300, 260), (1.7, 300, 260)).run
    broad = 40 * np.exp(-0.5 * ((run.time_min - 1.0) / 0.05) ** 2)
    found = resolve_run(plus(run, broad, np.exp(-0.5 * ((run.wavelength_nm - 240) / 25) ** 2))).result.components
    assert [c.retention_time_min for c in found] == pytest.approx([0.4, 1.0, 1.11, 1.7], abs=0.01)
    assert found[1].area == pytest.approx(np.trapezoid(broad, 60 * run.time_min), rel=0.05)


def test_a_ramp_at_the_end_is_marked_and_is_no_component(mixture):
    run = mixture((1.0, 300, 260), duration_min=4).run
    result = resolve_run(plus(run, 200 * ((run.time_min - 3.5) / 0.5).clip(0), eluent(run))).result
    assert len(result.components) == 1
    assert [region.end_min for region in result.regions if region.kind == "ramp"] == [4]


def test_saturation_is_extrapolated_only_where_other_wavelengths_support_it(mixture):
    simulation = mixture((1.0, 1500, 260), ceiling_mau=900)
    (supported,) = resolve_run(simulation.run).result.components
    recorded = np.trapezoid(simulation.profiles[0].clip(max=900), dx=0.2)
    assert supported.measured_area == pytest.approx(recorded, rel=0.03)
    assert supported.area == pytest.approx(simulation.peaks[0].area, rel=0.03)
    assert "lower_bound" not in supported.flags

    result = resolve_run(simulation.run, HplcMethod(wavelength_range_nm=(250, 270))).result
    (unsupported,) = result.components
    assert unsupported.area == unsupported.measured_area == pytest.approx(recorded, rel=0.03)
    assert "lower_bound" in unsupported.flags
    assert "beyond its linear range at 1.00 min" in result.warnings[0]


def test_purity_tells_a_pure_peak_from_one_with_a_hidden_neighbour(mixture):
    (pure,) = resolve_run(mixture((1.0, 300, 260)).run).result.components
    assert pure.unexplained_percent < 0.2 < pure.purity_threshold_percent < 4
    one = HplcMethod(windows=[{"start_min": 0.85, "end_min": 1.25, "rank": 1}])
    (mixed,) = resolve_run(mixture((1.0, 300, 260), (1.03, 100, 310)).run, one).result.components
    assert mixed.unexplained_percent > 3 * mixed.purity_threshold_percent
    assert "impure" in mixed.flags


def test_a_marginal_split_shows_as_doubt(mixture):
    """As two spectra grow alike, their peaks become one component, and the doubt is said before they do."""
    results = [
        resolve_run(mixture((1.0, 200, 260), (1.022, 200, 260 + d)).run).result for d in (4, 2, 1.5, 1.25, 1, 0.75)
    ]
    counts = [len(result.components) for result in results]
    last_split = counts.index(1) - 1
    assert counts[0] == 2
    assert not any("count_in_doubt" in component.flags for component in results[0].components)
    assert any("count_in_doubt" in c.flags and c.area_sd > 0.1 * c.area for c in results[last_split].components)


def test_a_small_peak_in_a_coarsely_sampled_run_is_found():
    result = resolve_run(read_run(DATA / "hplc_coarse_missed_peak.csv")).result
    assert len(result.components) == 8
    assert nearest(result, 13.15).area == pytest.approx(156, rel=0.02)


def test_four_peaks_under_one_apex_are_not_read_as_three():
    result = resolve_run(read_run(DATA / "hplc_four_read_as_three.csv")).result
    assert [c.retention_time_min for c in result.components] == pytest.approx([1.32, 1.42, 1.56, 1.66], abs=0.04)
