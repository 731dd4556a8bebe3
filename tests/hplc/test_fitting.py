"""The fit's calculus, and the numerical routines that stand in for a library's."""

import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.signal import find_peaks

from elute.hplc.detecting.apexes import Apex
from elute.hplc.detecting.maxima import find_maxima
from elute.hplc.detecting.windows import WindowLimits
from elute.hplc.factor_analysis.factors import analyse_factors, leading_factors, window_factors
from elute.hplc.fitting import shapes
from elute.hplc.fitting.bunching import bunch_window
from elute.hplc.fitting.drift import filter_drift
from elute.hplc.fitting.least_squares import evaluate, normal_equations, start_parameters
from elute.hplc.fitting.non_negative import solve_non_negative
from elute.hplc.fitting.window import WindowData
from elute.hplc.preparing.noise import quantile


@pytest.mark.parametrize("seed", range(4))
def test_every_shape_has_one_maximum_at_its_apex(seed):
    time = np.linspace(-6, 12, 1801)
    (profile,) = shapes.profiles_at(
        time, shapes.TYPICAL + np.r_[0, 0, np.random.default_rng(seed).normal(0, 2, 12)][None]
    )
    assert profile[600] == pytest.approx(1)
    assert (np.diff(profile[:601]) >= 0).all() and (np.diff(profile[600:]) <= 0).all()


@pytest.mark.parametrize("unexplained", [0.0, 0.01])
def test_the_gradient_is_that_of_the_cost(mixture, unexplained):
    run = mixture((1.0, 300, 260), (1.04, 200, 300)).run
    time, absorbance = run.time_min[250:380], run.absorbance_mau[250:380]
    noise, apexes = np.full(len(run.wavelength_nm), 0.05), (Apex(1.01, 0.02, 0.02, 300, 300, 100, 0),)
    limits = WindowLimits(0.9, 1.2, 0.045, apexes, slice(0, 600))
    data = WindowData(
        limits, time, run.wavelength_nm, absorbance, noise, noise, absorbance / 1500, 1500, 0 * time, apexes
    )
    target = filter_drift(bunch_window(data, 0.045), unexplained)
    parameters = start_parameters(target.window.to_widths(np.array([1.0, 1.04])))
    parameters += np.random.default_rng(0).normal(0, 0.01, parameters.shape)
    steps = 1e-4 * np.eye(parameters.size).reshape(-1, *parameters.shape)
    slopes = [
        (evaluate(target, parameters + step).cost - evaluate(target, parameters - step).cost) / 2e-4 for step in steps
    ]
    descent = normal_equations(target, evaluate(target, parameters), None, None)[1]
    assert -2 * descent == pytest.approx(slopes, rel=0.03, abs=0.003 * np.abs(slopes).max())


@pytest.mark.parametrize("shape", [(1,), (2,), (7,), (30, 4)])
@pytest.mark.parametrize("share", [0, 0.25, 0.5, 0.75, 1])
def test_the_quick_quantile_is_numpys(shape, share):
    values = np.random.default_rng(0).normal(size=shape)
    assert quantile(values, share) == pytest.approx(np.quantile(values, share, axis=0))


@pytest.mark.parametrize(("scans", "bands"), [(20, 48), (90, 48)])
def test_the_quick_factors_are_the_exact_ones_down_to_the_noise(scans, bands):
    random = np.random.default_rng(0)
    whitened = random.normal(size=(scans, bands)) + 1e4 * random.random((scans, 2)) @ random.random((2, bands))
    quick, exact = leading_factors(whitened), analyse_factors(whitened)
    assert quick.singular_values == pytest.approx(exact.singular_values, rel=1e-3)
    assert quick.real_error == pytest.approx(exact.real_error, rel=1e-3)
    assert np.abs(quick.profiles[:, :6]) == pytest.approx(np.abs(exact.profiles[:, :6]), abs=1e-4)
    assert (quick.profiles * quick.singular_values) @ quick.spectra == pytest.approx(whitened, abs=0.01)


@pytest.mark.parametrize("noise", [1e-3, 1e-5, 1e-10])
def test_a_windows_ind_is_exact_however_low_the_noise(noise):
    random = np.random.default_rng(0)
    absorbance = random.random((60, 3)) @ random.random((3, 40)) + random.normal(0, noise, (60, 40))
    quick, exact = window_factors(absorbance), analyse_factors(absorbance)
    assert quick.ind == pytest.approx(exact.ind, rel=1e-3, abs=0)
    assert quick.rank_ind == 3


@pytest.mark.parametrize("seed", range(4))
def test_prominences_are_scipys(seed):
    traces = np.random.default_rng(seed).normal(size=(400, 3)).cumsum(axis=0)
    traces[[0, -1]] = traces.min() - 1000  # So that no maximum is cut off, which SciPy has no notion of.
    maxima = find_maxima(np.arange(400.0), traces, np.full(3, 0.5))
    for index, trace in enumerate(traces.T):
        own = maxima.prominence[maxima.trace == index]
        assert np.sort(own) == pytest.approx(np.sort(find_peaks(trace, prominence=0.5)[1]["prominences"]))


@pytest.mark.parametrize("count", [1, 2, 6])
def test_non_negative_spectra_are_scipys(count):
    profiles = np.exp(-((np.linspace(-3, 9, 60)[:, None] - np.arange(count)) ** 2))
    absorbance = np.random.default_rng(count).normal(size=(60, 25))
    expected = np.array([nnls(profiles, column)[0] for column in absorbance.T]).T
    assert solve_non_negative(profiles, absorbance, np.zeros(count, bool)) == pytest.approx(expected, abs=1e-6)
