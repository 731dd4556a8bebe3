"""Accuracy on seeded, simulated runs, which needs no outside data; and that each major step is needed for it."""

from functools import cache

import numpy as np
import pytest

from elute.hplc import Instrument, SimulatedPeak, resolve, resolve_run, simulate_run
from elute.hplc.detecting import survey
from elute.hplc.fitting import algorithms, least_squares, shape_fit
from tests.hplc.conftest import bands
from tests.hplc.made_up import extract, plus

INSTRUMENT = Instrument(duration_min=1, first_nm=220, step_nm=4, drift_mau=5)
WAVELENGTHS = np.arange(220.0, 401, 4)


def simulated(seed, *peaks, **changes):
    simulation = simulate_run(seed, peaks=peaks, instrument=Instrument(**vars(INSTRUMENT) | changes))
    return simulation.run, simulation.peaks


def unlike_pairs():
    """Resolution 0.3, with shapes that differ."""
    for seed, (first, second) in enumerate([(250, 300), (300, 255), (245, 330), (320, 260)]):
        one, other = bands(WAVELENGTHS, first), bands(WAVELENGTHS, second)
        yield simulated(seed, SimulatedPeak(0.5, 900, 2.4, 0.9, one), SimulatedPeak(0.524, 700, 2.8, 0.4, other))


def unlike_triples():
    """Resolution 0.4, on a detector with stray light. Only the spectra can say how the signal is shared."""
    shapes = [(0.47, 800, 2.5, 0.5), (0.5, 800, 2.1, 1.4), (0.53, 800, 2.6, 0.7)]
    for seed, centres in enumerate([(245, 285, 345), (345, 245, 285), (285, 345, 245)]):
        peaks = [
            SimulatedPeak(*shape, bands(WAVELENGTHS, centre)) for shape, centre in zip(shapes, centres, strict=True)
        ]
        yield simulated(seed, *peaks, stray_light=0.005, noise_mau=0.1, drift_mau=30)


def impurities():
    for seed, time in enumerate([0.465, 0.535]):
        main, minor = bands(WAVELENGTHS, 270), bands(WAVELENGTHS, 250)
        others = [SimulatedPeak(at, 900, spectrum=bands(WAVELENGTHS, 310)) for at in (0.36, 0.65)]
        yield simulated(seed, SimulatedPeak(0.5, 2000, spectrum=main), SimulatedPeak(time, 80, spectrum=minor), *others)


def peaks_on_a_slope():
    eluent = np.exp(-(WAVELENGTHS - 220) / 25)
    run, peaks = simulated(0, SimulatedPeak(0.3, 900), SimulatedPeak(0.7, 15, spectrum=eluent), drift_mau=0)
    yield plus(run, 400 * run.time_min, eluent), peaks


def overloaded():
    yield simulated(0, SimulatedPeak(0.5, 4500, spectrum=bands(WAVELENGTHS, 270)), ceiling_mau=900)


def extracts():
    yield extract(1)


BOUNDS = {
    unlike_pairs: 0.04,
    unlike_triples: 0.05,
    impurities: 0.03,
    peaks_on_a_slope: 0.03,
    overloaded: 0.03,
    extracts: 0.015,
}
"""On the mean error in area. They were set with the figures in view."""


@cache
def runs_of(cases):
    return list(cases())


def mean_error(cases):
    errors = []
    for run, peaks in runs_of(cases):
        found = resolve_run(run).result.components
        for peak in peaks:
            near = [c for c in found if abs(c.retention_time_min - peak.retention_time_min) < 0.012]
            errors.append(min((abs(c.area / peak.area - 1) for c in near), default=1.0))
    return np.mean(errors)


@pytest.mark.parametrize("cases", BOUNDS)
def test_areas_are_accurate(cases):
    assert mean_error(cases) < BOUNDS[cases]


STEPS = {
    "spectral prior": (least_squares, "prior_for", lambda *_: None, unlike_triples),
    "shape fit": (least_squares, "_advance", lambda target, parameters, step: parameters, unlike_pairs),
    "search for further components": (shape_fit.counting, "_additions", lambda *_: iter(()), impurities),
    "search for shoulders": (survey, "find_shoulders_and_dips", lambda *_: [], peaks_on_a_slope),
    "reading of saturated peaks": (algorithms, "read_overload", lambda data, resolved: resolved, overloaded),
    "baseline": (resolve, "draw_baseline", lambda run, *_: 0 * run.remainder, extracts),
}


@pytest.mark.parametrize("step", STEPS)
def test_each_step_is_needed(step, monkeypatch):
    module, name, nothing, cases = STEPS[step]
    monkeypatch.setattr(module, name, nothing)
    assert mean_error(cases) > BOUNDS[cases]
