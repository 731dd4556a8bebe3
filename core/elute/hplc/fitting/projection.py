"""Variable projection (Golub and Pereyra 1973, with Kaufman's Jacobian): the spectra that suit given profiles.

Spectra and drift are linear, and are solved for exactly. The misfit is the log-determinant of the residual's covariance
(Box and Draper 1965), so the fit learns its own noise: a direction of the spectrum in which the baseline wanders, or
the detector errs, counts for less.
"""

from dataclasses import dataclass

import numpy as np

from elute.hplc import kernel
from elute.hplc.fitting.drift import FitTarget
from elute.runs import Floats

INDEPENDENT_POINTS_PER_WIDTH = 2.0
"""What a fit leaves is smooth, so closer points are not further evidence."""


@dataclass(frozen=True, eq=False)
class Projection:
    """The best spectra and drift for one set of profiles."""

    filtered: Floats
    """The profiles after the target's filter, shape (point, component)."""
    unmixing: Floats
    """Their pseudo-inverse."""
    scores: Floats
    """The spectra, in the target's principal components."""
    spectra: Floats
    """The spectra, in the target's bands."""
    residual: Floats
    """Shape (point, factor)."""
    precision: Floats
    """Of a row of the residual, allowing for its correlation in time."""
    misfit: float
    unexplained: float
    """The residual's sum of squares beyond the noise's, as a share of the signal's."""


def degrees_of_freedom(target: FitTarget, count: int) -> tuple[int, float]:
    """Of the residual of `count` components; and the share of them that are independent."""
    window = target.window
    return max(len(window.time) - 2 - count, 1), min(1.0, INDEPENDENT_POINTS_PER_WIDTH / window.points_per_width)


def project(target: FitTarget, profiles: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats, float, float]:
    """The fields of a `Projection`, for profiles of shape (point, component)."""
    count = profiles.shape[1]
    freedom, independent = degrees_of_freedom(target, count)
    routine = kernel.compiled.project if kernel.compiled and count else _project
    noise = (target.floor, target.stage.shrinkage, freedom, independent)
    filtered, unmixing, scores, spectra, residual, precision, misfit, squares = routine(
        profiles.T, target.filter, target.scores, target.bands, *noise
    )
    unexplained = max(squares - residual.size, 0.0) / (target.sum_of_squares + 1e-300)
    return filtered.T, unmixing, scores, spectra, residual, precision, misfit, unexplained


def _project(
    profiles: Floats,
    drift_filter: Floats,
    observed: Floats,
    bands: Floats,
    floor: float,
    shrinkage: float,
    freedom: int,
    independent: float,
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats, float, float]:
    filtered, factors = profiles.dot(drift_filter.T), observed.shape[1]
    gram = filtered.dot(filtered.T)
    unmixing = np.linalg.inv(_add_to_diagonal(gram, 1e-10 * gram.trace() + 1e-12)).dot(filtered)
    scores = unmixing.dot(observed)
    residual = observed - filtered.T.dot(scores)
    covariance = residual.T.dot(residual) / freedom
    variance = float(covariance.trace())
    _add_to_diagonal(covariance, shrinkage * variance / factors + floor)
    precision = independent * np.linalg.inv(covariance)
    _add_to_diagonal(precision, shrinkage * precision.trace() / factors)
    misfit = independent * freedom * float(np.linalg.slogdet(covariance)[1])
    return filtered, unmixing, scores, unmixing.dot(bands), residual, precision, misfit, variance * freedom


def projection_equations(target: FitTarget, fit: Projection, derivatives: Floats) -> tuple[Floats, Floats, Floats]:
    """The Gauss-Newton equations of half the misfit, for `derivatives` of shape (component, parameter, point).

    Returns the Hessian, shape (component, parameter, component, parameter); the descent direction; and the leaks, shape
    (component, parameter, component): how much of the first component's spectrum each other loses as a parameter grows.
    """
    count, size, _ = derivatives.shape
    if kernel.compiled:
        arrays = (derivatives, target.filter, fit.filtered.T, fit.unmixing, fit.scores, fit.residual, fit.precision)
        hessian, descent, leaks = kernel.compiled.projection_equations(*arrays)
        return hessian, descent, leaks
    slopes = derivatives.reshape(count * size, -1).dot(target.filter.T)
    leaks, weighted = slopes.dot(fit.unmixing.T), fit.scores.dot(fit.precision)
    outside = slopes - leaks.dot(fit.filtered.T)
    hessian = outside.dot(outside.T).reshape(count, size, count, size) * weighted.dot(fit.scores.T)[:, None, :, None]
    descent = np.vecdot(slopes.reshape(count, size, -1), weighted.dot(fit.residual.T)[:, None])
    return hessian, descent, leaks.reshape(count, size, count)


def _add_to_diagonal(matrix: Floats, value: float) -> Floats:
    matrix.flat[:: len(matrix) + 1] += value
    return matrix
