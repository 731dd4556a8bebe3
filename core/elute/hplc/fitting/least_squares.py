"""The fit of peak shapes to a window, by variable projection (Golub and Pereyra 1973, with Kaufman's Jacobian).

Spectra and drift are linear, and are solved for exactly at each step. The misfit is the log-determinant of the
residual's covariance (Box and Draper 1965), so the fit learns its own noise: a direction of the spectrum in which the
baseline wanders, or the detector errs, counts for less.
"""

from dataclasses import dataclass
from functools import cache
from math import log, log1p

import numpy as np
from scipy.linalg.lapack import dposv

from elute.hplc.fitting import shapes
from elute.hplc.fitting.bunching import FitTarget, filter_drift
from elute.hplc.fitting.spectral_prior import NEAR_WIDTHS, PriorValue, SpectralPrior, spectral_prior
from elute.runs import Floats

INDEPENDENT_POINTS_PER_WIDTH = 2.0
"""What a fit leaves is smooth, so closer points are not further evidence."""
SHRINKAGE = 0.08
"""No direction is believed to be quieter than this share of the mean variance."""
MINOR_SLACK = 2.0
"""Times the tolerance, in a window of minor peaks."""
_MAX_STEPS = np.array([0.35, 0.35] + [1.4] * (shapes.PARAMETERS - 2))
"""In peak widths, or in logarithms."""
_LIMITS = np.array([np.inf, 1.8] + [7.0] * (shapes.PARAMETERS - 2))
_LOWEST, _HIGHEST = shapes.TYPICAL - _LIMITS, shapes.TYPICAL + _LIMITS
"""Far beyond any real peak. They only keep the exponentials finite."""
_TIE_REACH = 0.8
"""In peak widths. An apex that is further from every component has lost its own, and draws no other's."""
_RIDGE = 1e-3
"""Keeps the equations solvable when a component has no signal."""


@dataclass(frozen=True, eq=False)
class Fit:
    """The best spectra and drift for one set of shapes."""

    parameters: Floats
    """A row for each component, and a last one for the shape that they share."""
    profiles: Floats
    """Of unit height, shape (point, component)."""
    derivatives: Floats
    """Of the profiles, shape (component, parameter, point)."""
    filtered: Floats
    """The profiles after the target's filter, shape (time, component)."""
    unmixing: Floats
    """Their pseudo-inverse."""
    scores: Floats
    """The spectra, in the target's principal components."""
    spectra: Floats
    """The spectra, in the target's bands."""
    residual: Floats
    precision: Floats
    """Of a row of the residual, allowing for its correlation in time."""
    misfit: float
    unexplained: float
    """The residual's sum of squares beyond the noise's, as a share of the signal's."""
    shape_penalty: float
    shape_weights: Floats
    """How firmly each component is held to the shared shape: less, the further it has departed."""

    @property
    def count(self) -> int:
        return len(self.parameters) - 1

    @property
    def apexes(self) -> Floats:
        return self.parameters[:-1, 0]

    @property
    def areas(self) -> Floats:
        """Of each component over all bands, in arbitrary units."""
        return np.asarray(self.profiles.sum(axis=0) * np.sqrt(np.vecdot(self.spectra, self.spectra)))

    def without(self, component: int) -> Floats:
        """The parameters, less one component's."""
        return np.delete(self.parameters, component, axis=0)

    @property
    def cost(self) -> float:
        """Minus twice the log posterior, but for the spectral prior."""
        return self.misfit + self.shape_penalty

    @property
    def variances(self) -> Floats:
        """Of each component's height, for noise of unit variance and fixed shapes."""
        return np.asarray(np.vecdot(self.unmixing, self.unmixing))


def start_parameters(apexes: Floats, shape: Floats = shapes.TYPICAL) -> Floats:
    """Parameters for peaks of one shape at these times."""
    parameters = np.tile(shape, (len(apexes) + 1, 1))
    parameters[:-1, 0] = apexes
    return parameters


def evaluate(target: FitTarget, parameters: Floats) -> Fit:
    """Solve for the spectra and the drift, given shapes whose parameters have shape (component + 1, parameter)."""
    profiles, derivatives = shapes.profiles_and_derivatives(target.window.time, parameters[:-1])
    filtered = target.filter.dot(profiles)
    count, (points, factors) = profiles.shape[1], target.scores.shape
    unmixing = filtered.T
    if count:
        gram = filtered.T.dot(filtered)
        _diagonal(gram)[:] += 1e-10 * np.vdot(filtered, filtered) + 1e-12
        unmixing = solve_positive(gram, identity(count)).dot(filtered.T)
    scores = unmixing.dot(target.scores)
    residual = target.scores - filtered.dot(scores)

    freedom = max(points - 2 - count, 1)
    independent = min(1.0, INDEPENDENT_POINTS_PER_WIDTH / target.window.points_per_width)
    scatter, squares = residual.T.dot(residual), float(np.vdot(residual, residual))
    _diagonal(scatter)[:] += SHRINKAGE * squares / factors + freedom * target.floor
    root, inverse, _ = dposv(scatter / freedom, identity(factors))
    precision = independent * inverse.T
    _diagonal(precision)[:] += SHRINKAGE * sum(precision.diagonal().tolist()) / factors

    own, offsets = parameters[:-1] - parameters[-1], (parameters - shapes.TYPICAL).ravel()
    departures = np.vecdot(own.dot(shapes.OWN_PRECISION), own)
    penalty = shapes.OWN_WEIGHT * sum(log1p(departure / shapes.OWN_SCALE) for departure in departures.tolist())
    penalty += target.caution * shapes.shape_prior(count).fixed.dot(offsets).dot(offsets)
    penalty += _apex_ties(target, parameters[:-1, 0].tolist())[0]
    return Fit(
        parameters=parameters,
        profiles=profiles,
        derivatives=derivatives,
        filtered=filtered,
        unmixing=unmixing,
        scores=scores,
        spectra=unmixing.dot(target.bands),
        residual=residual,
        precision=precision,
        misfit=2 * independent * freedom * sum(map(log, root.diagonal().tolist())),
        unexplained=max(squares - residual.size, 0.0) / (target.sum_of_squares + 1e-300),
        shape_penalty=float(penalty),
        shape_weights=shapes.OWN_WEIGHT / (shapes.OWN_SCALE + departures),
    )


def retarget(target: FitTarget, fit: Fit, share: float = 1.0) -> tuple[FitTarget, Fit]:
    """The same shapes, on the target that suits them if this share of their misfit is expected to last."""
    target = filter_drift(target.window, share * fit.unexplained)
    return target, evaluate(target, fit.parameters)


def optimise(
    target: FitTarget, fit: Fit, steps: int, tolerance: float, *, priors: bool = False, known: Floats | None = None
) -> Fit:
    """Improve the shapes by Levenberg-Marquardt, until a step gains less than `tolerance`.

    `priors` adds the spectral prior. `known`, shape (component, band), adds library spectra, with NaN where none is.
    """
    damping, prior, value = 1e-4, None, None
    # A poor fit is uncertain by more than its cost says, and gains nothing from a fine finish.
    tolerance *= max(target.caution**0.5, MINOR_SLACK if target.window.is_minor else 1)
    for _ in range(steps if fit.count else 0):
        if priors and (prior is None or prior.is_stale(fit.spectra)):
            prior = prior_for(target, fit, known)
            value = prior.evaluate(fit.spectra) if prior else None
        hessian, gradient = normal_equations(target, fit, prior, value)
        cost, diagonal = fit.cost + (value.penalty if value else 0.0), hessian.diagonal().copy()
        for _ in range(5):
            _diagonal(hessian)[:] = (1 + damping) * diagonal
            trial = evaluate(target, _advance(target, fit.parameters, solve_positive(hessian, gradient)))
            value = prior.evaluate(trial.spectra) if prior else None
            gain = cost - trial.cost - (value.penalty if value else 0.0)
            if gain > 0:
                break
            damping = 20 * damping + 1e-5
        else:
            break
        fit, damping = trial, damping / 6
        if gain < tolerance:
            break
    return fit


def prior_for(target: FitTarget, fit: Fit, known: Floats | None) -> SpectralPrior | None:
    """The spectral prior near this fit. Peaks that do not overlap have nothing to share, and need none."""
    if fit.count < 2 or np.diff(np.sort(fit.apexes)).min() > NEAR_WIDTHS:
        return None
    residual = target.bands - fit.filtered.dot(fit.spectra)
    noise = np.vecdot(residual.T, residual.T) / len(residual)
    return spectral_prior(fit.spectra + 1e-30, fit.variances[:, None] * noise, fit.apexes, known)


def normal_equations(
    target: FitTarget, fit: Fit, prior: SpectralPrior | None, value: PriorValue | None
) -> tuple[Floats, Floats]:
    """The Gauss-Newton Hessian and descent direction of half the cost."""
    count, size = fit.count, shapes.PARAMETERS
    slopes = fit.derivatives.reshape(count * size, -1).dot(target.filter.T)
    leaks = slopes.dot(fit.unmixing.T)
    outside = slopes - leaks.dot(fit.filtered.T)
    weighted = fit.scores.dot(fit.precision)
    blocks = outside.dot(outside.T)
    blocks *= _in_blocks(weighted.dot(fit.scores.T))
    descent = (slopes.reshape(count, size, -1) @ weighted.dot(fit.residual.T)[..., None]).ravel()
    if prior and value:
        # A change in profile j leaks spectrum j into every other spectrum i.
        responses, leaks = prior.responses(fit.spectra), leaks.reshape(count, size, count)
        pulls = responses * value.weights[:, None]
        descent += (leaks @ (pulls @ value.deviations[..., None]).swapaxes(0, 1)).ravel()
        coupled = (pulls @ responses.mT).repeat(size, axis=2) * leaks.reshape(-1, count).T[:, None]
        blocks += (leaks @ coupled.swapaxes(0, 1)).reshape(blocks.shape)

    shape_prior, own = shapes.shape_prior(count), slice(count * size)
    hessian = _in_blocks((shape_prior.departures.T * fit.shape_weights).dot(shape_prior.departures))
    hessian *= shape_prior.own
    hessian += target.caution * shape_prior.fixed
    gradient = hessian.dot((shapes.TYPICAL - fit.parameters).ravel())
    gradient[own] += descent
    hessian[own, own] += blocks
    _, holds, draws = _apex_ties(target, fit.apexes.tolist())
    _diagonal(hessian)[: count * size : size] += holds
    gradient[: count * size : size] += draws
    _diagonal(hessian)[own] += _RIDGE
    return hessian, gradient


def _apex_ties(target: FitTarget, times: list[float]) -> tuple[float, list[float], list[float]]:
    """What holds the components, which are at these times, to the visible apexes: each apex draws the nearest.

    Returns the penalty, and each component's terms of the Hessian and of the descent direction. With so few numbers,
    plain Python is several times quicker than NumPy.
    """
    penalty, holds, pulls = 0.0, [0.0] * len(times), [0.0] * len(times)
    for apex, precision in target.apex_ties:
        distances = [abs(apex - time) for time in times]
        if (distance := min(distances, default=_TIE_REACH)) < _TIE_REACH:
            nearest = distances.index(distance)
            holds[nearest] += precision
            pulls[nearest] += precision * (apex - times[nearest])
        penalty += precision * min(distance, _TIE_REACH) ** 2
    return penalty, holds, pulls


def _advance(target: FitTarget, parameters: Floats, step: Floats) -> Floats:
    step = step.reshape(parameters.shape)
    moved = parameters + step / max(1.0, np.abs(step / _MAX_STEPS).max())
    moved = np.minimum(np.maximum(moved, _LOWEST), _HIGHEST)
    first, last = target.window.time.item(0) - 1.5, target.window.time.item(-1) + 1.5
    moved[:-1, 0] = [min(max(apex, first), last) for apex in moved[:-1, 0].tolist()]
    return np.asarray(moved)


def _in_blocks(matrix: Floats) -> Floats:
    """Each value for a pair of components, repeated for every pair of their parameters."""
    return matrix.repeat(shapes.PARAMETERS, axis=1).repeat(shapes.PARAMETERS, axis=0)


def _diagonal(matrix: Floats) -> Floats:
    """A writable view of a contiguous matrix's diagonal."""
    return matrix.ravel("K")[:: len(matrix) + 1]


@cache
def identity(size: int) -> Floats:
    """A shared identity matrix, which must not be written to."""
    return np.eye(size)


def solve_positive(matrix: Floats, right: Floats) -> Floats:
    """For a symmetric positive matrix. At these sizes LAPACK itself is several times quicker than NumPy's wrapper."""
    _, solution, failed = dposv(matrix.T, right, lower=1)
    return np.asarray(np.linalg.lstsq(matrix, right)[0] if failed else solution)
