"""The compiled kernel gives what the NumPy code gives."""

import sys

import numpy as np
import pytest

from elute.hplc import kernel, resolve_run, simulate_run
from elute.hplc.detecting.apexes import Apex
from elute.hplc.detecting.smoothing import curvature_penalty, lower_splines, solve_spline
from elute.hplc.detecting.windows import WindowLimits
from elute.hplc.fitting import criteria
from elute.hplc.fitting.bunching import bunch_window
from elute.hplc.fitting.drift import filter_drift
from elute.hplc.fitting.least_squares import evaluate, normal_equations, start_parameters
from elute.hplc.fitting.window import WindowData


@pytest.fixture(autouse=True)
def compiled(missing):
    if kernel.compiled is None:
        missing("the kernel is not compiled: it needs a C compiler and Python's headers when elute is installed")
    return kernel.compiled


@pytest.fixture
def both_ways(monkeypatch):
    def compute(function):
        quick = function()
        with monkeypatch.context() as patch:
            patch.setattr(kernel, "compiled", None)
            return quick, function()

    return compute


@pytest.mark.parametrize("count", [1, 2, 5, 12])
@pytest.mark.parametrize("unexplained", [0.0, 0.01])
def test_a_step_of_the_fit(both_ways, mixture, count, unexplained):
    run, random = mixture((1.0, 900, 260), (1.04, 200, 300)).run, np.random.default_rng(count)
    time, absorbance = run.time_min[250:380], run.absorbance_mau[250:380]
    noise = np.full(len(run.wavelength_nm), 0.05)
    apexes = tuple(Apex(at, half, half, 300, 300, 100, 0) for at, half in ((0.91, 0.02), (1.01, 0.02), (1.02, 0.05)))
    limits = WindowLimits(0.9, 1.2, 0.045, apexes, slice(0, 600))
    data = WindowData(
        limits, time, run.wavelength_nm, absorbance, noise, noise, absorbance / 1500, 1500, 0 * time, apexes
    )
    target = filter_drift(bunch_window(data, 0.045), unexplained)
    parameters = start_parameters(target.window.to_widths(1.0 + 0.02 * np.arange(count)))
    parameters += random.normal(0, 0.1, parameters.shape)

    def step():
        fit = evaluate(target, parameters)
        hessian, descent = normal_equations(target, fit, None, None)
        distinctness = criteria.distinctness(target.window, fit, 0.0)
        return vars(fit) | {"hessian": hessian, "descent": descent, "distinctness": distinctness}

    quick, plain = both_ways(step)
    for name, expected in plain.items():
        assert np.abs(quick[name] - expected).max() <= 1e-7 * np.abs(expected).max(), name


@pytest.mark.parametrize("shape", [(3,), (4, 1), (200,), (200, 7)])
def test_a_spline(both_ways, shape):
    random = np.random.default_rng(0)
    penalty = curvature_penalty(random.uniform(0.5, 1.5, shape[0]).cumsum(), 3.0)
    weights, values = random.random(shape[0]), np.asfortranarray(random.normal(size=shape))
    quick, plain = both_ways(lambda: solve_spline(penalty, weights, values))
    assert quick.shape == shape
    assert quick == pytest.approx(plain, rel=1e-9, abs=1e-9)
    with pytest.raises(np.linalg.LinAlgError):
        solve_spline(penalty, weights - 1e6, values)


@pytest.mark.parametrize("curves", [1, 4, 7])
def test_splines_under_signals(both_ways, curves):
    random = np.random.default_rng(curves)
    penalty, signals = curvature_penalty(np.arange(200.0), 30.0), random.exponential(size=(200, curves)) ** 3
    below, above, lift = np.full(200, 1e-3), np.ones(200), 0.1 * random.random(200)
    floors = np.full_like(signals, 0.05)
    quick, plain = both_ways(lambda: lower_splines(penalty, signals, below, above, floors, lift, signals))
    assert quick == pytest.approx(plain, abs=1e-7)
    for curve, signal in zip(quick.T, signals.T, strict=True):
        to_signal, to_floor = np.where(curve > signal, above, below), lift * (curve < 0.05)
        again = solve_spline(penalty, to_signal + to_floor, to_signal * signal + to_floor * 0.05)
        assert again == pytest.approx(curve, abs=1e-7), "a further step would move it"


def test_a_whole_run(both_ways):
    run = simulate_run(seed=2).run
    quick, plain = both_ways(lambda: [(c.area, c.area_sd) for c in resolve_run(run).result.components])
    assert len(plain) > 3
    assert np.array(quick) == pytest.approx(np.array(plain), rel=1e-5)


@pytest.mark.parametrize(
    "shapes",
    [
        [],
        [(3, 5), (5,)],
        [(3, 5), (5,), (5, 1), (1,)],
        [(3, 5), (4,), (5, 1)],
        [(2, 5), (5,), (5, 1)],
        [(3, 5), (5,), (5,)],
    ],
)
def test_arrays_of_the_wrong_shape_are_refused_and_released(compiled, shapes):
    arrays = [np.ones(shape) for shape in shapes]
    before = [sys.getrefcount(array) for array in arrays]
    with pytest.raises(ValueError, match="solve_spline takes the shapes"):
        compiled.solve_spline(*arrays)
    assert [sys.getrefcount(array) for array in arrays] == before


def test_a_library_that_is_older_than_its_source_is_not_used(compiled, monkeypatch):
    monkeypatch.setattr(compiled, "SOURCE_CHECKSUM", compiled.SOURCE_CHECKSUM + 1)
    with pytest.warns(UserWarning, match="Install elute again"):
        assert kernel._load() is None
