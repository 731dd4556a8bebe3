"""Penalised splines on an uneven time axis (Eilers, Anal. Chem. 2003, 75, 3631).

A penalty is a symmetric matrix of five diagonals, of which the lower three are kept: shape (3, point).
"""

import numpy as np
from scipy.linalg.lapack import dpbsv

from elute.hplc import kernel
from elute.hplc.preparing.noise import median
from elute.runs import Floats

_MAX_STEPS = 60  # Twenty or so suffice, unless rounding alone moves a point from side to side.


def curvature_penalty(time: Floats, scale: Floats | float) -> Floats:
    """The sum of the squared second derivatives, each times its `scale`, which is given for the inner points."""
    steps = np.diff(time)
    steps = np.maximum(steps, 0.05 * median(steps))
    before, after = steps[:-1], steps[1:]
    return _squares(2 * np.array([1 / before, -1 / before - 1 / after, 1 / after]) / (before + after) * scale)


def slope_penalty(time: Floats, scale: Floats) -> Floats:
    """The sum of the squared first derivatives, each times its `scale`, which is given for the steps."""
    return _squares(np.array([[-1.0], [1.0]]) / np.diff(time) * scale)


def solve_spline(penalty: Floats, weights: Floats, weighted_values: Floats) -> Floats:
    """The curves z, shape (point, curve), that minimise Σ weights × (values - z)² plus the penalty."""
    if kernel.compiled:
        (curves,) = kernel.compiled.solve_spline(penalty, weights, weighted_values.reshape(len(weights), -1))
        return np.asarray(curves.reshape(weighted_values.shape))
    banded = penalty.copy()
    banded[0] += weights
    _, solution, failed = dpbsv(banded, weighted_values, lower=1)
    if failed:
        raise np.linalg.LinAlgError("The baseline's equations are not positive definite.")
    return np.ascontiguousarray(solution)


def lower_splines(
    penalty: Floats, signals: Floats, below: Floats, above: Floats, floors: Floats, lift: Floats, start: Floats
) -> Floats:
    """A spline under each signal, by Newton's method from `start`. Matrices have shape (point, curve).

    A point draws it to the signal with the weight `below` or `above`, by the side that the spline is on, and up to the
    floor with the weight `lift`. The problem is convex, so the answer moves smoothly with the data. It is exact once no
    point changes sides: a tolerance would leave the baseline under small peaks to chance.
    """
    if kernel.compiled:
        arrays = (penalty, signals, below, above, floors, lift, start)
        return np.asarray(kernel.compiled.lower_splines(*arrays, _MAX_STEPS)[0])
    curves, waiting = start.T.copy(), np.arange(signals.shape[1])
    for _ in range(_MAX_STEPS):
        signal, least = signals.T[waiting], floors.T[waiting]
        is_above, is_low = curves[waiting] > signal, curves[waiting] < least
        to_signal, to_floor = np.where(is_above, above, below), lift * is_low
        # Laid end to end, the curves are one system.
        weights, values = (to_signal + to_floor).ravel(), (to_signal * signal + to_floor * least).ravel()
        curves[waiting] = found = solve_spline(np.tile(penalty, len(waiting)), weights, values).reshape(signal.shape)
        if not len(waiting := waiting[(((found > signal) != is_above) | ((found < least) != is_low)).any(axis=1)]):
            break
    return curves.T


def _squares(stencil: Floats) -> Floats:
    """The penalty of a difference whose weights have shape (offset, place)."""
    size, places = stencil.shape
    banded = np.zeros((3, places + size - 1))
    for first in range(size):
        for second in range(first, size):
            banded[second - first, first : first + places] += stencil[first] * stencil[second]
    return banded
