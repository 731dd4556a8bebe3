"""A window resolved by fitted peak shapes, starting from its apexes and the target test's profiles."""

import numpy as np

from elute.hplc.factor_analysis.factors import BILINEARITY_ERROR, CLEAR, analyse_factors, leading_factors
from elute.hplc.factor_analysis.targets import target_profiles, target_spectrum
from elute.hplc.fitting import counting, criteria
from elute.hplc.fitting.bunching import ODD_WIDTH, bunch_window
from elute.hplc.fitting.drift import COUNTING, FIRST, LAST, FitTarget, filter_drift
from elute.hplc.fitting.least_squares import Fit, evaluate, optimise, retarget, start_parameters
from elute.hplc.fitting.peaks import read_fit
from elute.hplc.fitting.window import ResolvedWindow, WindowData
from elute.hplc.preparing.noise import median
from elute.runs import Floats
from elute.spectra import cosines

TRIALS, MINOR_TRIALS = 10, 4
"""Attempts to add a component: in any window, and in one of minor peaks."""
TRACE, TRACE_STEPS = 0.003, 3
"""Of the tallest peak. In a lower window only what is visible is fitted, and in so few steps."""
FINAL_STEPS, FINAL_TOLERANCE = 20, 0.2
SEED_ITERATIONS = 8
"""Of the target test: its apexes settle long before its tails do."""
KEPT_SCORE = 0.9
"""The last fit moves things a little, which should not cost a component its place."""
FIRST_MISFIT = 3e-4
"""The share of a window's sum of squares that is expected to stay unexplained, until a fit shows how much does."""
FIRST_TOLERANCE = 5.0
"""The first fit has only to show the peaks' width and the misfit."""
LASTING = 0.3
"""Of the first fit's misfit: what is expected to remain once the missing components are added."""
CLUSTER_WIDTH = 0.75
"""Of a window's width. Where its peaks prove narrower than this, that was the width of their cluster."""
MIN_TARGET_SIMILARITY = 0.97
"""The least cosine between a component and a library spectrum that is to guide it."""
MAX_TARGET_ERROR = 0.015
"""The share of a library spectrum that may lie outside the window's own. A related compound's has more."""


def resolve_by_shapes(data: WindowData, library: Floats) -> ResolvedWindow:
    """Count and fit a window's components. `library` has known spectra, shape (entry, wavelength)."""
    limits = data.limits
    target, fit = _first_fit(data)
    target, fit = retarget(target, fit, COUNTING, LASTING)
    bounds = target.window.to_widths(np.array([limits.start_min, limits.end_min]))
    is_trace = data.relative_height < TRACE
    trials = 0 if is_trace else 1 if limits.is_broad else MINOR_TRIALS if target.window.is_minor else TRIALS
    target, fit, marginal = counting.count_components(target, fit, bounds, trials)
    if not is_trace:
        target, fit = retarget(target, fit, LAST)
    if limits.rank is None:
        fit = counting.restore_apexes(target, _last_fit(target, fit, library, marginal), bounds)
    else:
        fit = counting.force_count(target, fit, limits.rank, bounds)
        fit = counting.keep_count(optimise(target, fit, FINAL_STEPS, FINAL_TOLERANCE, priors=True), fit, bounds)
    if (known := _library_targets(target, fit, library)) is not None:
        guided = optimise(target, fit, FINAL_STEPS, FINAL_TOLERANCE, priors=True, known=known)
        fit = counting.keep_count(guided, fit, bounds)
    return read_fit(target, fit, known, marginal)


def _first_fit(data: WindowData) -> tuple[FitTarget, Fit]:
    target = filter_drift(bunch_window(data, data.limits.width_min), FIRST_MISFIT, FIRST)
    steps = TRACE_STEPS if data.relative_height < TRACE else counting.STEPS
    fit = optimise(target, evaluate(target, _first_guess(target)), steps, FIRST_TOLERANCE)
    if not fit.count:
        return target, fit
    # A cluster looks wider than its peaks; now that their width is known, the bunches and the drift can follow it.
    clearest = (np.linalg.norm(fit.scores, axis=1) / np.sqrt(fit.variances + 1e-300)).argmax()
    width = float(fit.widths[clearest])
    if width > CLUSTER_WIDTH:
        return target, fit
    window = bunch_window(data, target.window.width_min * max(width, 0.3))
    parameters, scale = fit.parameters.copy(), target.window.width_min / window.width_min
    parameters[:, 0] *= scale
    parameters[:, 1] += np.log(scale)
    target = filter_drift(window, FIRST_MISFIT, FIRST)
    return target, optimise(target, evaluate(target, parameters), steps // 2, FIRST_TOLERANCE)


def _first_guess(target: FitTarget) -> Floats:
    """A peak at each apex; or, where one or two apexes hide more factors, at each of the target test's profiles."""
    window, weights = target.window, np.array([apex.weight for apex in target.window.data.apexes])
    widths, distances = window.apex_widths, np.abs(window.apex_times[:, None] - window.apex_times)
    # A wide apex with a narrower one on it is their cluster.
    is_cluster = ((distances < widths[:, None] / 2) & (widths[:, None] > ODD_WIDTH * widths)).any(axis=1)
    seen = int((~is_cluster & (weights > CLEAR * BILINEARITY_ERROR * weights.max(initial=0.0))).sum())
    if target.rank <= seen or seen > 2:
        parameters = start_parameters(window.apex_times)
        odd = np.log(np.where(is_cluster, widths.clip(max=1), widths))
        parameters[:-1, 1] += np.sign(odd) * (np.abs(odd) - np.log(ODD_WIDTH)).clip(0, 1.2)
        return parameters
    rank = min(target.rank, counting.most_components(target), counting.MAX_COMPONENTS // 2)
    tests = target_profiles(leading_factors(window.bands / window.band_noise), rank, SEED_ITERATIONS)
    places: list[float] = []
    for times, apart in (([window.time[test.predicted.argmax()] for test in tests], 0.1), (window.apex_times, 0.7)):
        for time in times:
            if all(abs(time - other) > apart for other in places):
                places.append(time)
    parameters = start_parameters(np.array(places))
    points = median(np.array([(test.predicted > test.predicted.max() / 2).sum() for test in tests]))
    parameters[:, 1] += np.log(np.clip(points / window.points_per_width, 0.5, 1.2))
    return parameters


def _last_fit(target: FitTarget, fit: Fit, library: Floats, marginal: list[counting.MarginalPeak]) -> Fit:
    """Fit with the spectral prior, which may show that a component was not needed. That is then added to `marginal`."""
    window = target.window
    steps = 0 if window.data.relative_height < TRACE else FINAL_STEPS // 2 if window.is_minor else FINAL_STEPS
    while fit.count:
        fit = optimise(target, fit, steps, FINAL_TOLERANCE, priors=True, known=_library_targets(target, fit, library))
        scores = np.minimum(*criteria.score_components(window, fit))
        scores *= criteria.is_positive(window, fit) | criteria.is_at_dip(window, fit)
        if scores.min() >= KEPT_SCORE:
            break
        marginal.append(counting.refused_peak(fit, int(scores.argmin()), scores.min()))
        fit, steps = evaluate(target, fit.without(int(scores.argmin()))), min(steps, FINAL_STEPS // 4)
    return fit


def _library_targets(target: FitTarget, fit: Fit, library: Floats) -> Floats | None:
    """Each component's library spectrum, in bands, or NaN. It must be the likest, and pass the target test."""
    if fit.count < 2 or not len(library):
        return None
    to_bands, noise = target.window.to_bands, target.window.band_noise
    library = np.where(np.isnan(library) @ (to_bands > 0), np.nan, np.nan_to_num(library) @ to_bands)
    spectra = fit.spectra / noise
    similarity, known = cosines(spectra, library / noise), np.full_like(spectra, np.nan)
    while similarity.max() > MIN_TARGET_SIMILARITY:
        component, entry = np.unravel_index(similarity.argmax(), similarity.shape)
        similarity[component, entry] = 0
        covered = ~np.isnan(library[entry])
        if covered.sum() <= 2 * fit.count:
            continue
        test = target_spectrum(analyse_factors(spectra[:, covered]), fit.count, (library[entry] / noise)[covered])
        # A weak component's own noise keeps the right spectrum out of the window's factors by this much.
        scatter = np.sqrt(covered.sum() * fit.variances[component]) / np.linalg.norm(spectra[component])
        if test.aet * np.sqrt(covered.sum()) < np.hypot(MAX_TARGET_ERROR, 2 * scatter):
            known[component] = library[entry]
            similarity[component], similarity[:, entry] = 0, 0
    return None if np.isnan(known).all() else known
