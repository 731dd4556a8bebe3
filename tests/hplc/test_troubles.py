"""What real runs do that a textbook's do not."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from elute.hplc import resolve_run
from elute.hplc.fitting import algorithms
from elute.hplc.preparing.spikes import remove_spikes
from elute.runs import DadRun
from elute_schemas.errors import InputError
from elute_schemas.hplc import HplcMethod
from tests.hplc.made_up import bell, plus

PAIR = ((1.0, 300, 260), (1.045, 200, 300))


def check_areas(result, simulation, tolerance=0.02):
    assert [c.area for c in result.components] == pytest.approx([p.area for p in simulation.peaks], rel=tolerance)


def test_spikes_are_mended_and_reported(mixture):
    simulation = mixture(*PAIR)
    absorbance = simulation.run.absorbance_mau.copy()
    absorbance[100] += 400
    absorbance[296, 7] -= 90
    absorbance[450:452] += [[50], [80]]
    result = resolve_run(replace(simulation.run, absorbance_mau=absorbance)).result
    check_areas(result, simulation)
    assert "Spikes were mended in 4 scans" in result.warnings[0]
    assert "spikes" in result.windows[0].flags


@pytest.mark.parametrize("scans_wide", [2, 2.5, 3, 5])
def test_a_narrow_peak_is_not_a_spike(mixture, scans_wide):
    run = mixture((0.5, 500, 260), (1.0013, 5, 260), (1.5021, 50, 300), width_s=scans_wide / 5).run
    assert len(remove_spikes(run.absorbance_mau.copy())) == 0


@pytest.mark.parametrize("place", [0.5, 0.9])
def test_a_negative_dip_joins_the_baseline(mixture, place):
    simulation = mixture(*PAIR)
    run = plus(simulation.run, -80 * bell(simulation.run, place), np.exp(-(simulation.run.wavelength_nm - 220) / 60))
    outcome = resolve_run(run)
    check_areas(outcome.result, simulation)
    assert "disturbed" in outcome.result.windows[0].flags
    assert outcome.arrays["baseline"].values[:, 0].min() < -65


@pytest.mark.parametrize("apex", [0.01, 1.985, 2.01])
def test_a_peak_cut_off_by_the_end_of_the_run_is_flagged(mixture, apex):
    simulation = mixture((1.0, 200, 260), (apex, 300, 300))
    cut = max(resolve_run(simulation.run).result.components, key=lambda c: abs(c.retention_time_min - 1))
    assert "truncated" in cut.flags
    assert cut.area == pytest.approx(np.trapezoid(simulation.profiles[1], simulation.run.time_min * 60), rel=0.05)


def test_uneven_time_steps(mixture):
    simulation = mixture(*PAIR, rate_hz=20)
    run = simulation.run
    kept = np.random.default_rng(0).random(len(run.time_min)) < np.where(run.time_min < 1.02, 0.8, 0.3)
    kept[200:400] = False
    check_areas(resolve_run(DadRun(run.time_min[kept], run.wavelength_nm, run.absorbance_mau[kept])).result, simulation)


def test_rounded_times_and_absorbances(mixture):
    simulation = mixture(*PAIR, rate_hz=4.3, noise_mau=0.02)
    run = simulation.run
    result = resolve_run(DadRun(run.time_min.round(3), run.wavelength_nm, run.absorbance_mau.round(1))).result
    check_areas(result, simulation)
    assert result.warnings == []


@pytest.mark.parametrize(("height", "detector"), [(3500, {"stray_light": 0.002}), (1500, {"ceiling_mau": 900})])
def test_a_saturated_peak_is_read_from_its_flanks(mixture, height, detector):
    simulation = mixture((1.0, height, 260), **detector)
    result = resolve_run(simulation.run).result
    check_areas(result, simulation, 0.03)
    assert "saturated" in result.components[0].flags


def test_a_peak_that_no_shape_fits_is_freed(mixture):
    simulation = mixture((0.5, 100, 300), drift_mau=2)
    run = simulation.run
    terraced = np.interp(run.time_min, [1.0, 1.004, 1.03, 1.034, 1.07, 1.074], [0, 400, 380, 150, 140, 0])
    result = resolve_run(plus(run, terraced, np.exp(-0.5 * ((run.wavelength_nm - 260) / 30) ** 2))).result
    assert "free_shape" in result.windows[-1].flags
    assert sum(c.area for c in result.components[1:]) == pytest.approx(
        np.trapezoid(terraced, run.time_min * 60), rel=0.02
    )


def test_a_window_that_fails_is_integrated_and_flagged(mixture, monkeypatch):
    real = algorithms.resolve_by_shapes

    def fail_late(data, *rest):
        if data.limits.start_min > 0.8:
            raise np.linalg.LinAlgError
        return real(data, *rest)

    monkeypatch.setattr(algorithms, "resolve_by_shapes", fail_late)
    simulation = mixture((0.5, 100, 260), (1.2, 200, 300))
    result = resolve_run(simulation.run).result
    assert [window.flags for window in result.windows] == [[], ["unresolved"]]
    check_areas(result, simulation)


def test_a_blank_takes_away_system_peaks(mixture):
    simulation, blank = mixture(*PAIR), mixture(seed=1, rate_hz=7, step_nm=2).run
    run, blank = (plus(r, 40 * bell(r, 1.1), np.exp(-(r.wavelength_nm - 220) / 40)) for r in (simulation.run, blank))
    assert len(resolve_run(run).result.components) == 3
    outcome = resolve_run(run, blank=blank)
    check_areas(outcome.result, simulation)
    assert outcome.arrays["baseline"].values[330, 0] == pytest.approx(40 + simulation.baseline[330, 0], abs=1)


@pytest.mark.parametrize(
    ("change", "message"), [({"duration_min": 1}, "only 0-1 min"), ({"last_nm": 300}, "220-300 nm")]
)
def test_a_blank_of_another_method_is_refused(mixture, change, message):
    with pytest.raises(InputError, match=message):
        resolve_run(mixture(*PAIR).run, blank=mixture(**change).run)


def test_a_broad_hump_is_background_until_an_analyst_says_otherwise(mixture):
    simulation = mixture((1.0, 300, 260), duration_min=6)
    run = plus(simulation.run, 60 * bell(simulation.run, 2.0, 0.25), np.exp(-(simulation.run.wavelength_nm - 220) / 40))
    result = resolve_run(run).result
    check_areas(result, simulation)
    assert "taken for background" in result.warnings[0]
    hump = resolve_run(run, HplcMethod(windows=[{"start_min": 1.2, "end_min": 3.0}])).result.components[-1]
    assert hump.area == pytest.approx(60 * 15 * np.sqrt(2 * np.pi), rel=0.05)


@given(
    seed=st.integers(0, 10**6),
    scans=st.sampled_from([1, 2, 9, 10, 13, 40, 150]),
    channels=st.sampled_from([1, 2, 3, 20]),
    kind=st.sampled_from(["flat", "noise", "walk", "steps", "peaks"]),
    scale=st.sampled_from([1e-9, 1.0, 300.0, 1e9]),
    algorithm=st.sampled_from(["shape", "shape", "als", "gemperline-1984"]),
    rank=st.sampled_from([None, None, 1, 4, 20]),
)
@example(seed=132, scans=25, channels=5, kind="peaks", scale=1e-9, algorithm="gemperline-1984", rank=1)
@pytest.mark.filterwarnings("error")
def test_any_finite_matrix_gives_a_valid_result(seed, scans, channels, kind, scale, algorithm, rank):
    random = np.random.default_rng(seed)
    time, noise = np.cumsum(random.uniform(0.2, 1, scans)) / 60, random.standard_normal((scans, channels))
    peaks = np.exp(-(((np.arange(scans)[:, None] - random.uniform(0, scans, 4)) / random.uniform(0.5, 9, 4)) ** 2))
    kinds = {
        "flat": noise * 0 + seed % 2,
        "noise": noise,
        "walk": noise.cumsum(axis=0).cumsum(axis=0),
        "steps": (noise.cumsum(axis=0) / 4).round(),
        "peaks": peaks @ random.uniform(-0.5, 1, (4, channels)),
    }
    windows = [{"start_min": 0.02, "end_min": 0.4, "rank": rank}] if rank else []
    run = DadRun(time, 220.0 + 5 * np.arange(channels), scale * kinds[kind])
    outcome = resolve_run(run, HplcMethod(algorithm=algorithm, windows=windows))
    assert all(np.isfinite(array.values).all() for array in outcome.arrays.values())
    times = [component.retention_time_min for component in outcome.result.components]
    assert times == sorted(times)
    for component in outcome.result.components:
        assert component.area >= 0 and component.area_sd >= 0 and max(component.spectrum) == 1
