"""How many components a window holds: those that fail a test are dropped, and the residual suggests new ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import expm1, prod

import numpy as np

from elute.hplc.fitting import criteria, shapes
from elute.hplc.fitting.drift import COUNTING, EXACT_MISFIT, FitTarget
from elute.hplc.fitting.least_squares import Fit, evaluate, optimise, retarget
from elute.hplc.fitting.projection import degrees_of_freedom
from elute.hplc.preparing.noise import ramp
from elute.runs import Floats

MIN_GAIN = 15.0
"""In the cost, which is minus twice the log posterior: what a further component must bring to an exact fit.
It must bring more to a poor one, whose misfit anything reduces."""
MAX_DEMAND = 4.0
"""Times MIN_GAIN: the most that is asked. Otherwise two missing peaks would keep each other out."""
RETARGET_BELOW = 0.25
"""Of the misfit expected. A trial that leaves less shows that the fit was held too firmly."""
PROMISING = 0.5
"""The score that a component needs for the shapes to be refitted around it."""
NEARLY = 0.65
"""The score from which a refused component still leaves doubt."""
NARROWER, NARROWER_ODDS = 0.5, 0.7
"""A new component is also tried at this share of the window's width, and its gain then counts for this share."""
MAX_COMPONENTS = 15
MAX_FAILURES, MAX_MINOR_FAILURES = 2, 1
"""These bound the work that one window can take, and one of minor peaks."""
STEPS, TOLERANCE = 20, 0.5
"""Of each fit. One that stops early judges a component by where it happened to stop, and differently each time."""


@dataclass(frozen=True, eq=False)
class MarginalPeak:
    """A component that only just passed, or only just failed."""

    profile: Floats
    area: float
    """As `Fit.areas`."""
    chance: float
    """That the decision was wrong: from 0 to 0.5."""


def refused_peak(fit: Fit, component: int, score: float) -> MarginalPeak:
    """A component that failed with this score."""
    return MarginalPeak(fit.profiles[:, component], fit.areas[component], ramp(score, NEARLY, 1.0) / 2)


def count_components(
    target: FitTarget, fit: Fit, bounds: Floats, trials: int
) -> tuple[FitTarget, Fit, list[MarginalPeak]]:
    """The fit with just the components that pass every test, and those that were nearly added.

    `bounds` are the window's own, in peak widths. At most `trials` further components are tried.
    """
    window = target.window
    marginal: list[MarginalPeak] = []
    fit = _prune(target, fit, marginal)
    if (restored := restore_apexes(target, fit, bounds)) is not fit:
        fit = _prune(target, optimise(target, restored, STEPS, TOLERANCE), marginal)
    refused: list[float] = []
    # The margins are searched too, since what is left unexplained there would pass for misfit of the window's own.
    nearby = window.time[[0, -1]] + np.array([-0.3, 0.3])
    most_failures = MAX_MINOR_FAILURES if window.is_minor else MAX_FAILURES
    for _ in range(trials):
        if fit.count >= most_components(target) or len(refused) >= most_failures:
            break
        start = next(
            (t for t in _additions(target, fit, nearby, refused, MIN_GAIN / 2) if _is_promising(target, t)), None
        )
        if start is None:
            break
        trial = optimise(target, start, STEPS, TOLERANCE)
        if trial.cost < fit.cost - MIN_GAIN:
            trial = _part_twins(target, trial)
        if trial.unexplained < RETARGET_BELOW * target.unexplained:
            target, trial = retarget(target, trial, COUNTING)
            fit, trial = evaluate(target, fit.parameters), optimise(target, trial, STEPS, TOLERANCE)
        pruned = _prune(target, trial, [], fit)
        needed = MIN_GAIN * min((1 + trial.unexplained / EXACT_MISFIT) ** 0.5, MAX_DEMAND)
        better = pruned.cost < fit.cost - needed
        # Reshuffling the same number of peaks can improve a poor fit without end.
        if not better or criteria.is_positive(window, pruned).sum() <= criteria.is_positive(window, fit).sum():
            refused.append(float(start.apexes[-1]))
        if better:
            fit = pruned
        else:
            score = min(criteria.score_components(window, trial)[0][-1], (fit.cost - trial.cost) / needed)
            marginal.append(refused_peak(trial, -1, score))
    return target, fit, marginal


def most_components(target: FitTarget) -> int:
    """Each needs three points of its own: for a time, a width and a height."""
    return max(min(MAX_COMPONENTS, len(target.window.time) // 3), 1)


def restore_apexes(target: FitTarget, fit: Fit, bounds: Floats) -> Fit:
    """The fit with a new peak at each visible apex within the bounds that has lost its own. Shapes are not refitted."""
    window = target.window
    taken = criteria.accounts_for_apexes(window, fit)[criteria.is_positive(window, fit)].any(axis=0)
    lost = (
        (window.apex_kinds == "maximum") & ~taken & (window.apex_times >= bounds[0]) & (window.apex_times <= bounds[1])
    )
    if not lost.any():
        return fit
    rows = np.tile(fit.parameters[-1], (lost.sum(), 1))
    rows[:, 0] = window.apex_times[lost]
    rows[:, 1] += np.log(np.minimum(window.apex_widths[lost] / shapes.widths_of(rows), 1.0))
    return evaluate(target, np.concatenate([fit.parameters[:-1], rows, fit.parameters[-1:]]))


def force_count(target: FitTarget, fit: Fit, count: int, bounds: Floats) -> Fit:
    """Bring the number of components between the bounds to an analyst's count, by dropping the weakest or adding."""
    for _ in range(2 * (count + MAX_COMPONENTS)):
        inside = (fit.apexes >= bounds[0]) & (fit.apexes <= bounds[1])
        if inside.sum() == count:
            break
        if inside.sum() > count:
            start = evaluate(target, fit.without(int(np.where(inside, fit.areas, np.inf).argmin())))
        else:
            start = next(_additions(target, fit, bounds, [], 0.0), fit)
        fit = keep_count(optimise(target, start, STEPS, TOLERANCE), start, bounds)
    return fit


def keep_count(improved: Fit, start: Fit, bounds: Floats) -> Fit:
    """The improved fit, unless a component has crossed the window's bounds."""
    same = np.array_equal(np.searchsorted(bounds, improved.apexes), np.searchsorted(bounds, start.apexes))
    return improved if same else start


def _part_twins(target: FitTarget, fit: Fit) -> Fit:
    """If the newest component has settled on another, the fit from a start with the two apart, where that is no worse.

    Two peaks at one time fit almost as two close ones do, so the cost gives them little reason to part.
    """
    gaps = fit.apexes[-1] - fit.apexes[:-1]
    if not len(gaps) or abs(gaps[twin := int(np.abs(gaps).argmin())]) > criteria.MIN_SEPARATION:
        return fit
    parameters = fit.parameters.copy()
    parameters[[twin, -2], 0] += np.copysign(criteria.MIN_SEPARATION, gaps[twin]) * np.array([-1, 1])
    parted = optimise(target, evaluate(target, parameters), STEPS, TOLERANCE)
    return parted if parted.cost < fit.cost + TOLERANCE else fit


def _is_promising(target: FitTarget, fit: Fit) -> bool:
    """Whether the newest component is worth a refit. The cheaper tests come first."""
    window = target.window
    return bool(
        min(criteria.evidence(fit)[-1], criteria.relative_heights(window, fit)[-1]) > PROMISING
        and criteria.has_possible_sign(window, fit, criteria.is_positive(window, fit))[-1]
        and criteria.distinctness(window, fit, 0.0)[-1] > PROMISING
    )


def _prune(target: FitTarget, fit: Fit, marginal: list[MarginalPeak], before: Fit | None = None) -> Fit:
    """Drop failing components one by one, and add them to `marginal`.

    If the first to go is the one that was added to `before`, that is the answer.
    """
    refitted = True
    while fit.count:
        scores = np.minimum(*criteria.score_components(target.window, fit))
        if scores.min() >= (1 if refitted else PROMISING):
            if refitted:
                break
            fit, refitted = optimise(target, fit, STEPS, TOLERANCE), True
            continue
        # Of two halves of one peak, the smaller goes.
        failing = np.flatnonzero(scores <= min(2 * scores.min(), 0.999999))
        worst = int(failing[np.linalg.norm(fit.scores[failing], axis=1).argmin()])
        if before and worst == before.count:
            return before
        marginal.append(refused_peak(fit, worst, scores[worst]))
        fit, refitted, before = evaluate(target, fit.without(worst)), False, None
    return fit


def _additions(target: FitTarget, fit: Fit, bounds: Floats, refused: list[float], min_gain: float) -> Iterator[Fit]:
    """The fit with one more peak of the shared shape, at the few places where that explains most of the residual."""
    first, last = bounds
    intervals = int(min(max(5 * (last - first), 8), 300)) - 1
    places = first + np.arange(1, intervals) * ((last - first) / intervals)
    rows = np.tile(fit.parameters[-1], (2, 1))
    rows[1, 1] += np.log(NARROWER)
    candidates = np.vstack([shapes.shifted_profiles(target.window.time, row, places) for row in rows]).dot(
        target.filter.T
    )
    candidates -= candidates.dot(fit.unmixing.T).dot(fit.filtered.T)
    matches = candidates.dot(fit.residual)
    gains = np.vecdot(matches.dot(fit.precision), matches) / (np.vecdot(candidates, candidates) + 1e-12)
    gains = gains.reshape(2, -1) * [[1.0], [NARROWER_ODDS]]
    gains[:, (np.abs(places - fit.apexes[:, None]) < criteria.MIN_SEPARATION).any(axis=0)] = 0
    for place in refused:
        gains[:, np.abs(places - place) < 0.5] = 0
    # These gains take the residual for noise, so none can exceed its degrees of freedom. The cost's own has no limit.
    freedom = prod(degrees_of_freedom(target, fit.count))
    least = -freedom * expm1(-min_gain / freedom)
    for _ in range(3):
        row, best = np.unravel_index(gains.argmax(), gains.shape)
        if gains[row, best] < least:
            return
        parameters = np.vstack([fit.parameters[:-1], rows[row], fit.parameters[-1]])
        parameters[-2, 0] = places[best]
        yield evaluate(target, parameters)
        gains[:, np.abs(places - places[best]) < 0.5] = 0
