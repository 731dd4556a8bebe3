"""How far a fitted area may be wrong."""

import numpy as np

from elute.hplc.fitting import criteria, shapes
from elute.hplc.fitting.counting import MarginalPeak
from elute.hplc.fitting.drift import EXACT_MISFIT, FitTarget, poorness
from elute.hplc.fitting.least_squares import Fit, identity, normal_equations, prior_for, solve_positive
from elute.hplc.preparing.noise import ramp
from elute.runs import Floats

BASELINE_DOUBT = 0.01
"""Of an area: where a slow tail ends and the baseline begins cannot be seen."""
DRIFT_DOUBT = 0.5
"""Of the drift beneath a peak in a poor fit, which may be the peak's own foot as well as other compounds."""
NOISE_POINTS_PER_WIDTH = 3.0
"""The residual is correlated in time, so that closer points do not average it out."""


def area_errors(
    target: FitTarget, fit: Fit, spectra: Floats, drift_mau: Floats, noise_mau: Floats, known: Floats | None
) -> Floats:
    """Standard deviations in mAU·s, shape (component, wavelength), given the count.

    They come from the posterior of the shapes, which spans the rotational ambiguity, from the residual `noise_mau`,
    and from the baseline with its drift, `drift_mau`, of shape (point, wavelength).
    """
    window, count = target.window, fit.count
    steps_s = np.gradient(window.time) * window.width_min * 60
    integrals = steps_s @ fit.profiles
    # A change in the shape of j changes area i in proportion to spectrum j: shape (i, j, parameter).
    slopes = -integrals[:, None, None] * (fit.derivatives @ (fit.unmixing @ target.filter).T).transpose(2, 0, 1)
    slopes[np.arange(count), np.arange(count)] += fit.derivatives @ steps_s
    prior = prior_for(target, fit, known)
    hessian = normal_equations(target, fit, prior, prior.evaluate(fit.spectra) if prior else None)[0]
    size = count * shapes.PARAMETERS
    covariance = solve_positive(hessian, identity(len(hessian))[:, :size])[:size]
    spread = slopes.swapaxes(0, 1) @ covariance.reshape(count, shapes.PARAMETERS, size)
    forms = np.vecdot(spread.reshape(count, count, count, -1).swapaxes(0, 1), slopes[:, None])
    from_shapes = np.sqrt(1 + target.unexplained / EXACT_MISFIT) * np.abs((forms @ spectra * spectra).sum(axis=1))
    correlation = max(1.0, window.points_per_width / NOISE_POINTS_PER_WIDTH)
    from_noise = np.outer(fit.variances * integrals**2 * correlation, noise_mau**2)
    from_baseline = (BASELINE_DOUBT * integrals[:, None] * spectra) ** 2
    from_drift = (DRIFT_DOUBT * poorness(target.unexplained) * (steps_s * fit.profiles.T) @ drift_mau) ** 2
    return np.asarray(np.sqrt(from_shapes + from_noise + from_baseline + from_drift))


def count_errors(target: FitTarget, fit: Fit, refused: list[MarginalPeak]) -> Floats:
    """The relative standard deviation that each area has because a marginal peak may, or may not, be there.

    A marginal peak's area would come from, or go to, the peaks that it overlaps.
    """
    if target.window.data.limits.rank is not None:
        return np.zeros(fit.count)
    scores, areas = criteria.score_components(target.window, fit)[0], fit.areas + 1e-100
    chances = np.array([ramp(score, criteria.SURE, 1.0) / 2 for score in scores.tolist()])
    variances = chances.copy()
    kept = [(index, MarginalPeak(fit.profiles[:, index], areas[index], chances[index])) for index in range(fit.count)]
    for index, peak in [*kept, *((None, peak) for peak in refused)]:
        if peak.chance:
            overlaps = peak.profile @ fit.profiles / (peak.profile @ peak.profile + 1e-100)
            if index is not None:
                overlaps[index] = 0
            moved = peak.area * min(overlaps.sum(), 1.0) * overlaps * areas / (overlaps @ areas + 1e-100)
            variances += peak.chance * np.minimum(moved / areas, 1.0) ** 2
    return np.asarray(np.sqrt(variances))
