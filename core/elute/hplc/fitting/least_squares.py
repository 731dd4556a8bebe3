"""The fit of peak shapes to a window, by damped least squares."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.linalg.lapack import dposv

from elute.hplc.fitting import shapes
from elute.hplc.fitting.drift import FitTarget, Stage, filter_drift
from elute.hplc.fitting.projection import Projection, project, projection_equations
from elute.hplc.fitting.shape_prior import shape_equations, shape_penalty
from elute.hplc.fitting.spectral_prior import NEAR_WIDTHS, PriorValue, SpectralPrior, spectral_prior
from elute.runs import Floats

MINOR_SLACK = 6.0
"""Times the tolerance, in a window of minor peaks."""
_MAX_STEPS = np.array([0.35, 0.35] + [1.4] * (shapes.PARAMETERS - 2))
"""In peak widths, or in logarithms."""
_LIMITS = np.array([np.inf, 1.8] + [7.0] * (shapes.PARAMETERS - 2))
_LOWEST, _HIGHEST = shapes.TYPICAL - _LIMITS, shapes.TYPICAL + _LIMITS
"""Far beyond any real peak. They only keep the exponentials finite."""
_RIDGE = 1e-3
"""Keeps the equations solvable when a component has no signal."""


@dataclass(frozen=True, eq=False)
class Fit(Projection):
    """One set of shapes, with the spectra and drift that suit it best."""

    parameters: Floats
    """A row for each component, and a last one for the shape that they share."""
    profiles: Floats
    """Of unit height, shape (point, component)."""
    derivatives: Floats
    """Of the profiles, shape (component, parameter, point)."""
    shape_penalty: float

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

    @cached_property
    def widths(self) -> Floats:
        """Of each component at half height."""
        return shapes.widths_of(self.parameters[:-1])

    @cached_property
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
    return Fit(*project(target, profiles), parameters, profiles, derivatives, shape_penalty(target, parameters))


def retarget(target: FitTarget, fit: Fit, stage: Stage, share: float = 1.0) -> tuple[FitTarget, Fit]:
    """The same shapes, on the target that suits them if this share of their misfit is expected to last."""
    target = filter_drift(target.window, share * fit.unexplained, stage)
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
    hessian, descent = shape_equations(target, fit.parameters)
    own_hessian, own_descent, leaks = projection_equations(target, fit, fit.derivatives)
    if prior and value:
        # A change in profile j leaks spectrum j into every other spectrum i.
        responses = prior.responses(fit.spectra)
        pulls = responses * value.weights[:, None]
        own_descent += (leaks @ (pulls @ value.deviations[..., None]).swapaxes(0, 1))[..., 0]
        coupled = (pulls @ responses.mT).repeat(shapes.PARAMETERS, axis=2) * leaks.reshape(-1, fit.count).T[:, None]
        own_hessian += (leaks @ coupled.swapaxes(0, 1)).reshape(own_hessian.shape)
    hessian, size = hessian.reshape(descent.size, -1), own_descent.size
    hessian[:size, :size] += own_hessian.reshape(size, size)
    descent[:-1] += own_descent
    _diagonal(hessian)[:size] += _RIDGE
    return hessian, descent.ravel()


def _advance(target: FitTarget, parameters: Floats, step: Floats) -> Floats:
    step = step.reshape(parameters.shape)
    moved = parameters + step / max(1.0, np.abs(step / _MAX_STEPS).max())
    moved = np.minimum(np.maximum(moved, _LOWEST), _HIGHEST)
    first, last = target.window.time.item(0) - 1.5, target.window.time.item(-1) + 1.5
    moved[:-1, 0] = np.minimum(np.maximum(moved[:-1, 0], first), last)
    return np.asarray(moved)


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
