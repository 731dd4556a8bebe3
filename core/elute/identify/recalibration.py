"""Learn from the run how its indices differ from one reference's: an offset, a slope and a scatter.

The three have a posterior on a grid, to which each peak contributes as far as it is confidently matched. A pairing is
then judged by the posterior that is left when its own peak and its own compound are taken out, so that no match can
confirm itself.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from elute.assignment import Integers
from elute.identify.scatter import OUTLIER_SD, error_density, student
from elute.runs import Floats

SHIFT_CELLS = 60
"""Shifts are tabulated at this many steps on either side of zero."""
SLOPE_CELLS = 20
CLOSE, DRIFTED = 0.15, 1.5
"""Factors on the prior's offset and slope, for a run that agrees closely with its reference and one that does not."""
MAX_WITNESSES = 200
"""More peaks than this add only time."""


class Scatter(NamedTuple):
    """One way in which a run may scatter about a reference."""

    chance: float
    factor: float
    """On each compound's own standard deviation."""
    added_sd: float
    drifted: float
    """The chance, given this scatter, that the run is also well off the reference."""


@dataclass(frozen=True)
class Prior:
    """What is believed of a reference before the run is seen."""

    offset_sd: float
    slope_sd: float
    step: float
    """Of the table of shifts, in index units."""
    scatters: tuple[Scatter, ...]
    outlier_sd: float = OUTLIER_SD

    def sd(self, own: Floats, peak: float) -> Floats:
        """The standard deviation of each compound about the recalibrated line, under each scatter."""
        _, factor, added, _ = np.array(self.scatters).T
        return np.asarray(np.sqrt((own[:, None] * factor) ** 2 + added**2 + peak**2))

    def overall_sd(self, own: Floats) -> Floats:
        """One figure for each compound, before recalibration."""
        return np.asarray(np.hypot(self.sd(own, 0.0) @ np.array(self.scatters)[:, 0], self.offset_sd))


MEASURED = Prior(
    6.0,
    0.004,
    1.0,
    (Scatter(0.25, 1, 0.5, 0.25), Scatter(0.25, 1, 2.5, 0.4), Scatter(0.25, 1, 6, 0.7), Scatter(0.25, 1, 12, 0.9)),
)
"""A lab repeats its own indices to about a unit, and labs differ by 5 to 15 on one kind of phase."""
EXACT = Prior(1.5, 0.001, 0.75, (Scatter(0.8, 1, 0.5, 0.3), Scatter(0.2, 1, 2, 0.7)), outlier_sd=3.0)
"""For n-alkanes, which differ from the ladder only if the instrument has drifted."""


def predicted_prior(typical_sd: float) -> Prior:
    """Part of a model's error is shared by the compounds of one sample, which tend to be related."""
    offset_sd = float(np.clip(0.4 * typical_sd, 4.0, 25.0))
    scatters = (Scatter(0.2, 0.5, 2, 0.6), Scatter(0.6, 0.9, 2, 0.5), Scatter(0.2, 1.5, 2, 0.6))
    return Prior(offset_sd, offset_sd / 600, offset_sd / 5, scatters)


@dataclass(frozen=True, eq=False)
class Pairings:
    """One peak's pairings with the compounds of one reference."""

    index: float
    index_sd: float
    compounds: Integers
    differences: Floats
    own_sd: Floats
    strengths: Floats
    """Times the density of its error, the odds of each pairing against all else that the peak might be. Zero for a
    pairing that is not to influence the recalibration."""


@dataclass(frozen=True, eq=False)
class Judgement:
    """One peak's pairings after recalibration."""

    densities: Floats
    correction: float
    sd: Floats


@dataclass(frozen=True)
class Line:
    """The posterior means and standard deviations."""

    offset: float
    offset_sd: float
    slope: float
    slope_sd: float
    pivot: float


def recalibrate(peaks: Sequence[Pairings], prior: Prior) -> tuple[Line, list[Judgement]]:
    """Fit the line, and judge every pairing by it."""
    witnesses = _witnesses(peaks)
    grid = _Grid(prior, float(np.mean([peaks[at].index for at in witnesses or range(len(peaks))])))
    terms = {at: _terms(peaks[at], grid) for at in witnesses}
    likelihoods = {at: 1 + term.sum(axis=0) for at, (_, term) in terms.items()}
    log_posterior = grid.log_prior.copy()
    for at, likelihood in likelihoods.items():
        log_posterior += np.log(likelihood)[:, grid.cells(peaks[at].index)]
    posterior = np.exp(log_posterior - log_posterior.max())
    posterior /= posterior.sum()

    # The chance that no witness takes a compound. Rivals elute close together, so they share one shift.
    untaken: dict[int, Floats] = {}
    for at in witnesses:
        for compound, leaves in _leaves(*terms[at], likelihoods[at]):
            untaken[compound] = untaken.get(compound, 1.0) * leaves

    judgements = []
    for at, peak in enumerate(peaks):
        belief = grid.shift_belief(posterior, peak.index) / likelihoods.get(at, 1.0)
        own = dict(_leaves(*terms[at], likelihoods[at])) if at in terms else {}
        judgements.append(_judge(peak, grid, belief / belief.sum(), untaken, own))
    return grid.line(posterior), judgements


class _Grid:
    """Offsets × slopes, as the shift that each gives at any index."""

    def __init__(self, prior: Prior, pivot: float) -> None:
        self.prior, self.pivot = prior, pivot
        self.shifts: Floats = prior.step * np.arange(-SHIFT_CELLS, SHIFT_CELLS + 1, dtype=np.float64)
        # Fine near zero, and reaching ten standard deviations.
        steps = np.linspace(-3, 3, 2 * SLOPE_CELLS + 1)
        offsets, slopes = np.meshgrid(self.shifts, prior.slope_sd * np.sinh(steps))
        self.offsets, self.slopes = offsets.ravel(), slopes.ravel()
        close, drifted = (
            student(offsets, scale * prior.offset_sd)
            * student(slopes, scale * prior.slope_sd)
            * np.cosh(steps)[:, None]
            for scale in (CLOSE, DRIFTED)
        )
        close, drifted = close.ravel() / close.sum(), drifted.ravel() / drifted.sum()
        chances = [each.chance * (close + each.drifted * (drifted - close)) for each in prior.scatters]
        self.log_prior: Floats = np.log(chances)

    def cells(self, index: float) -> Integers:
        shifts = self.offsets + self.slopes * (index - self.pivot)
        return np.asarray(np.clip(np.rint(shifts / self.prior.step), -SHIFT_CELLS, SHIFT_CELLS) + SHIFT_CELLS, np.intp)

    def shift_belief(self, posterior: Floats, index: float) -> Floats:
        """The posterior of scatter × shift at one index."""
        cells = self.cells(index)
        return np.array([np.bincount(cells, row, len(self.shifts)) for row in posterior])

    def line(self, posterior: Floats) -> Line:
        weights = posterior.sum(axis=0)
        return Line(*_moments(self.offsets, weights), *_moments(self.slopes, weights), self.pivot)


def _moments(values: Floats, weights: Floats) -> tuple[float, float]:
    mean = float(weights @ values)
    return mean, float(np.sqrt(weights @ (values - mean) ** 2))


def _witnesses(peaks: Sequence[Pairings]) -> list[int]:
    able = [at for at, peak in enumerate(peaks) if peak.strengths.any()]
    return able[:: -(-len(able) // MAX_WITNESSES) or 1]


def _terms(peak: Pairings, grid: _Grid) -> tuple[Integers, Floats]:
    """The compounds that count, and their odds for each scatter and shift."""
    counts = peak.strengths > 0
    sd = grid.prior.sd(peak.own_sd[counts], peak.index_sd)
    densities = error_density(peak.differences[counts, None, None] - grid.shifts, sd[:, :, None], grid.prior.outlier_sd)
    return peak.compounds[counts], peak.strengths[counts, None, None] * densities


def _leaves(compounds: Integers, terms: Floats, likelihood: Floats) -> Iterator[tuple[int, Floats]]:
    """For each of a peak's compounds, the chance that the peak is something else."""
    return zip(compounds.tolist(), np.maximum(1 - terms / likelihood, 1e-9), strict=True)


def _judge(
    peak: Pairings, grid: _Grid, belief: Floats, untaken: dict[int, Floats], own: dict[int, Floats]
) -> Judgement:
    beliefs = np.repeat(belief[None], len(peak.compounds), axis=0)
    for at, compound in enumerate(peak.compounds.tolist()):
        if compound in untaken:
            beliefs[at] *= np.maximum(untaken[compound] / own.get(compound, 1.0), 1e-100)
    beliefs /= beliefs.sum(axis=(1, 2), keepdims=True)
    sd = grid.prior.sd(peak.own_sd, peak.index_sd)
    likely = beliefs.max(axis=(0, 1)) > 1e-7
    errors = peak.differences[:, None, None] - grid.shifts[likely]
    densities = (beliefs[:, :, likely] * error_density(errors, sd[:, :, None], grid.prior.outlier_sd)).sum(axis=(1, 2))
    correction, correction_sd = _moments(grid.shifts, belief.sum(axis=0))
    return Judgement(densities, correction, np.sqrt(sd**2 @ belief.sum(axis=1) + correction_sd**2))
