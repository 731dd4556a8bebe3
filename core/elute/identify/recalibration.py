"""Learn from the run how its indices differ from one reference's: a shift that varies smoothly, and a scatter.

The shift is a hidden Markov chain along the index axis, on a grid. Each peak is evidence for the shifts at which it
meets a likely compound. The forward-backward algorithm then gives, for each peak, the posterior that all the *other*
peaks leave, so that no match can confirm itself. The run's scatter, and how far its shift may go, are summed over.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from elute.identify.scatter import OUTLIER_SD, error_density, student
from elute.runs import Floats

SHIFT_CELLS = 60
"""Shifts are tabulated at this many steps on either side of zero."""
_ERROR_CELLS, _SUBSTEPS = 400, 4
"""Error densities are tabulated to this many steps from zero, at this many points in each step."""
_SD_RATIO, _LEAST_SD, _SD_CELLS = 1.2, 0.25, 44
"""And for standard deviations in this geometric series, which reaches 600 units."""
_GAP_RATIO = 1.5
"""The distance between two peaks is rounded to a power of this, so that few transition matrices are needed."""


class Drift(NamedTuple):
    """One way in which a run may be shifted from a reference. Both are in index units."""

    sd: float
    """Of the shift at any one index."""
    wander: float
    """The standard deviation of its change over 1000 units."""


@dataclass(frozen=True)
class Prior:
    """What is expected of a reference before the run is seen."""

    step: float
    """Of the grid of shifts, in index units."""
    scatters: tuple[tuple[float, float], ...]
    """Each is a factor on a compound's own standard deviation, and one that is added to it in quadrature."""
    drifts: tuple[Drift, ...]
    chances: tuple[tuple[float, ...], ...]
    """[scatter][drift], summing to 1."""
    outlier_sd: float = OUTLIER_SD

    def sd(self, own: Floats) -> Floats:
        """Shape (compounds, scatters): the standard deviation about the shift, from each compound's own."""
        factor, added = np.array(self.scatters).T
        return np.asarray(np.hypot(own[:, None] * factor, added))

    def overall_sd(self, own: Floats) -> Floats:
        """Shape (compounds,): one figure for each, before recalibration."""
        chances = np.array(self.chances)
        return np.asarray(
            np.hypot(self.sd(own) @ chances.sum(axis=1), chances.sum(axis=0) @ np.array(self.drifts)[:, 0])
        )

    def widened(self, factor: float) -> "Prior":
        """For a phase on which columns differ this many times as much."""
        scatters = tuple((own, added * factor) for own, added in self.scatters)
        drifts = tuple(Drift(drift.sd * factor, drift.wander * factor) for drift in self.drifts)
        return Prior(self.step * factor, scatters, drifts, self.chances, self.outlier_sd * factor)


MEASURED = Prior(
    1.0,
    ((1, 0.5), (1, 2.5), (1, 6), (1, 12)),
    (Drift(0.9, 0.8), Drift(9, 7)),
    ((0.19, 0.06), (0.15, 0.1), (0.08, 0.17), (0.03, 0.22)),
)
"""For the user's libraries. A lab repeats its own indices to about a unit, and labs differ by 5 to 15 on one phase."""
CONSENSUS = Prior(
    1.0,
    ((1, 1.2), (1, 2.5), (1, 5), (1, 12)),
    (Drift(2, 2), Drift(6, 7), Drift(18, 20)),
    ((0.16, 0.07, 0.01), (0.17, 0.2, 0.03), (0.06, 0.14, 0.04), (0.02, 0.05, 0.05)),
)
"""For the shipped library. Papers on 5 % phenyl phases differ by 3 to 5 units on a compound, shift and all."""
WAX_CONSENSUS = Prior(
    2.0,
    ((0.5, 1.5), (0.7, 5), (0.8, 11), (1, 24)),
    (Drift(2.5, 3), Drift(13, 25), Drift(35, 55)),
    ((0.2, 0.04, 0.01), (0.07, 0.2, 0.05), (0.03, 0.14, 0.11), (0.01, 0.06, 0.08)),
)
"""The same on wax, whose columns differ more, and most for the polar compounds that elute late."""
EXACT = Prior(
    0.75, ((1, 0.5), (1, 2)), (Drift(0.3, 0.2), Drift(2.2, 1.5)), ((0.56, 0.24), (0.06, 0.14)), outlier_sd=3.0
)
"""For n-alkanes, which differ from the ladder only if the instrument has drifted."""
WAX_FACTOR = 2.0
"""Wax columns differ among themselves about this many times as much as silicone columns do."""


def predicted_prior(typical_sd: float) -> Prior:
    """Part of a model's error is shared by the compounds of one sample, which tend to be related."""
    # Rounded, so that runs can share their tables.
    shared = float(np.clip(2 * round(0.2 * typical_sd), 4.0, 24.0))
    drifts = (Drift(0.15 * shared, 0.15 * shared), Drift(1.5 * shared, 1.5 * shared))
    return Prior(shared / 5, ((0.5, 2), (0.9, 2), (1.5, 2)), drifts, ((0.08, 0.12), (0.3, 0.3), (0.08, 0.12)))


@dataclass(frozen=True, eq=False)
class Pairings:
    """One peak's pairings with the compounds of one reference. Each array has shape (pairings,)."""

    index: float
    differences: Floats
    """The peak's index less each compound's."""
    own_sd: Floats
    """Of that difference, before the run's scatter is added."""
    strengths: Floats
    """Times the density of its error, the odds of each pairing against all else that the peak might be. Zero for a
    pairing that is not to influence the recalibration."""


@dataclass(frozen=True, eq=False)
class Recalibrated:
    """One peak's pairings, given the other peaks."""

    densities: Floats
    """Of each difference, per index unit."""
    correction: float
    """The expected shift at the peak."""
    sd: Floats
    """Of each difference about the correction."""


@dataclass(frozen=True)
class Line:
    """The straight line nearest to the shifts: `offset` at the index `pivot`."""

    offset: float
    offset_sd: float
    slope: float
    slope_sd: float
    pivot: float


def recalibrate(peaks: Sequence[Pairings], prior: Prior) -> tuple[Line, list[Recalibrated]]:
    """The run's line, and each peak's pairings after its shift is removed. Peaks must be in order of elution."""
    grid = _grid(prior)
    likelihoods = np.ones((len(peaks), 1, len(prior.scatters), len(grid.shifts)))
    for likelihood, peak in zip(likelihoods, peaks, strict=True):
        if (counts := peak.strengths > 0).any():
            densities = grid.densities(peak.differences[counts], peak.own_sd[counts])
            likelihood += (peak.strengths[counts].astype(np.float32) @ densities).reshape(likelihood.shape)
    indices = np.array([peak.index for peak in peaks])
    posteriors = _left_out_posteriors(likelihoods, [grid.transition(gap) for gap in np.diff(indices)], grid.start)

    recalibrated = []
    # Chances too small for single precision are slow to multiply, and count for nothing.
    for peak, posterior in zip(peaks, np.maximum(posteriors.sum(axis=1), 1e-15), strict=True):
        densities = (grid.densities(peak.differences, peak.own_sd) @ posterior.astype(np.float32).ravel()).astype(float)
        correction, correction_sd = _moments(grid.shifts, posterior.sum(axis=0))
        sd = np.sqrt(prior.sd(peak.own_sd) ** 2 @ posterior.sum(axis=1) + correction_sd**2)
        recalibrated.append(Recalibrated(densities, float(correction), sd))
    return _line(indices, (posteriors * likelihoods).sum(axis=(1, 2)), grid.shifts), recalibrated


def _left_out_posteriors(likelihoods: Floats, transitions: Sequence[Floats], start: Floats) -> Floats:
    """Shape (peaks, drifts, scatters, shifts): the state's probability at each peak, given all the other peaks."""
    forward = [start]
    for likelihood, transition in zip(likelihoods, transitions, strict=False):
        state = (forward[-1] * likelihood) @ transition
        forward.append(state / state.sum())
    backward = [np.ones_like(start)]
    for likelihood, transition in zip(likelihoods[::-1], transitions[::-1], strict=False):
        state = (backward[-1] * likelihood) @ transition.transpose(0, 2, 1)
        backward.append(state / state.max())
    posteriors = np.array(forward) * np.array(backward[::-1]) + 1e-300
    return np.asarray(posteriors / posteriors.sum(axis=(1, 2, 3), keepdims=True))


def _line(indices: Floats, posteriors: Floats, shifts: Floats) -> Line:
    """By least squares through each peak's expected shift. `posteriors` has shape (peaks, shifts)."""
    means, sds = _moments(shifts, posteriors / posteriors.sum(axis=1, keepdims=True))
    weights = 1 / (sds**2 + (shifts[1] - shifts[0]) ** 2)
    pivot, offset = np.average(indices, weights=weights), np.average(means, weights=weights)
    span, moment = float(np.ptp(indices)), weights @ (indices - pivot) ** 2
    slope, slope_sd = (
        (weights @ ((indices - pivot) * means) / moment, np.hypot(sds[0], sds[-1]) / span) if span else (0, 0)
    )
    return Line(float(offset), float(np.average(sds, weights=weights)), float(slope), float(slope_sd), float(pivot))


def _moments(values: Floats, chances: Floats) -> tuple[Floats, Floats]:
    means = chances @ values
    return means, np.sqrt(np.maximum(chances @ values**2 - means**2, 0))


class _Grid:
    """A prior's tables, which every run shares."""

    def __init__(self, prior: Prior) -> None:
        self.step = prior.step
        self.shifts: Floats = prior.step * np.arange(-SHIFT_CELLS, SHIFT_CELLS + 1, dtype=np.float64)
        stationary = np.array([student(self.shifts, drift.sd) for drift in prior.drifts])
        stationary /= stationary.sum(axis=1, keepdims=True)
        self.start: Floats = np.array(prior.chances).T[:, :, None] * stationary[:, None, :]
        # A reversible walk between neighbouring cells, which leaves the stationary distribution as it is. Scaled by
        # the roots of that distribution its generator is symmetric, so that its exponential comes from eigenvectors.
        self._roots = np.sqrt(stationary)
        neighbours = np.eye(len(self.shifts), k=1) + np.eye(len(self.shifts), k=-1)
        leaving = (self._roots @ neighbours) / self._roots
        rates = np.array([drift.wander**2 / 1000 / (2 * prior.step**2) for drift in prior.drifts])
        self._decay, self._modes = np.linalg.eigh(rates[:, None, None] * [neighbours - np.diag(row) for row in leaving])
        self._transitions: dict[int, Floats] = {}

        cells = np.arange(_ERROR_CELLS + SHIFT_CELLS, -_ERROR_CELLS - SHIFT_CELLS - 1, -1)
        errors = prior.step * (cells + np.arange(_SUBSTEPS)[:, None] / _SUBSTEPS)
        sd = prior.sd(_LEAST_SD * _SD_RATIO ** np.arange(_SD_CELLS))
        table = error_density(errors[None, :, None, :], sd[:, None, :, None], prior.outlier_sd).astype(np.float32)
        self._windows = sliding_window_view(table, len(self.shifts), axis=-1)
        """[sd, substep, scatter, difference, shift]."""

    def densities(self, differences: Floats, own_sd: Floats) -> NDArray[np.float32]:
        """Shape (pairings, scatters × shifts): the density of each difference less each shift."""
        fine = np.rint(np.clip(differences / self.step, -_ERROR_CELLS, _ERROR_CELLS) * _SUBSTEPS).astype(np.intp)
        widths = np.rint(np.log(np.maximum(own_sd / _LEAST_SD, 1)) / np.log(_SD_RATIO)).astype(np.intp)
        found = self._windows[np.minimum(widths, _SD_CELLS - 1), fine % _SUBSTEPS, :, _ERROR_CELLS - fine // _SUBSTEPS]
        return found.reshape(len(differences), -1)

    def transition(self, gap: float) -> Floats:
        """Shape (drifts, shifts, shifts): the chance of going from one shift to another over `gap` index units."""
        power = round(np.log(max(gap, 1.0)) / np.log(_GAP_RATIO))
        if power not in self._transitions:
            symmetric = (self._modes * np.exp(self._decay * _GAP_RATIO**power)[:, None]) @ self._modes.transpose(
                0, 2, 1
            )
            self._transitions[power] = np.maximum(symmetric, 0) * self._roots[:, None, :] / self._roots[:, :, None]
        return self._transitions[power]


@lru_cache(maxsize=16)
def _grid(prior: Prior) -> _Grid:
    return _Grid(prior)
