"""The prior on UV spectra. It chooses among the rotations of overlapped peaks that fit the data equally well.

A spectrum is not negative. It falls to nothing beyond its last band, but not in the valleys before it, since higher
transitions are always there. It has smooth stretches, which a share of another spectrum would spoil. And it may be
known from a library. Each rule is a Cauchy penalty, which corrects a value that is nearly right and ignores one that
is far off. The weights were chosen on constructed clusters of real peaks.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from elute.runs import Floats


class _Penalty(NamedTuple):
    tolerance: float | Floats
    """As a share of the spectrum's maximum. The noise is added to it."""
    reach: float | Floats
    """The number of tolerances at which the correction is strongest."""
    weight: float | Floats
    """Of a whole spectrum."""


NEGATIVE = _Penalty(0.002, 10.0, 3000.0)
"""On values below zero."""
VALLEY = _Penalty(0.01, 10.0, 1000.0)
"""On valleys below their floors."""
EDGE = _Penalty(0.005, 1.0, 20.0)
"""On what is left beyond the last band."""
TRANSPARENT = _Penalty(0.005, 5.0, 400.0)
"""The same, where what is left is an exact copy of a neighbour's band."""
SMOOTH = _Penalty(0.002, 1.0, 15.0)
"""On second differences."""
KNOWN = _Penalty(0.003, 3.0, 3000.0)
"""On the difference from a library spectrum."""
SMALL = _Penalty(1.0, 1.0, 7.0)
"""On its sum: a minor component is given no more of its neighbour than it needs."""
VALLEY_FLOORS = (0.02, 0.05)
"""Of the tallest band at longer wavelengths: hardly any valley is deeper than the first, and few than the second."""
WEAK_BAND = 0.15
"""Of the maximum. What is lower, beyond the last band above it, is the spectrum's edge."""
MAX_COPY = 0.35
COPY_TOLERANCE = 0.004
"""Of the maximum: how tall a neighbour's band may be in a spectrum, and how exactly it must be copied, to be taken
for leakage from that neighbour."""
NEAR_WIDTHS = 2.5
"""Peaks that are further apart cannot trade signal."""
MINOR_RATIO = 3.0
"""A peak is minor beside one this many times as tall."""


@dataclass(frozen=True, eq=False)
class PriorValue:
    """The penalty on some spectra, and the weighted least-squares problem that touches it there."""

    penalty: float
    weights: Floats
    deviations: Floats


@dataclass(frozen=True, eq=False)
class SpectralPrior:
    """The penalty near one set of spectra, whose maxima, valleys and noise it holds fixed.

    A spectrum's deviations are linear in it, but for the floors: its values (for their sign, for the valleys and for
    the edge), its bends, its sum, and its difference from the library's spectrum.
    """

    spectra: Floats
    maxima: Floats
    known: Floats | None
    """Library spectra of unit length, zero where there is none."""
    floors: Floats
    """For the first deviations, which count only below them."""
    scales: Floats
    weights: Floats
    """These three have shape (component, deviation)."""

    def is_stale(self, spectra: Floats) -> bool:
        """Whether a spectrum has changed too much for what is held fixed."""
        return bool((np.abs(spectra - self.spectra).max(axis=1) > 0.08 * self.maxima).any())

    def responses(self, spectra: Floats) -> Floats:
        """How component i's deviations change as it takes up spectrum j, shape (i, j, deviation)."""
        responses = _features(spectra) / self.maxima[:, None, None]
        if self.known is None:
            return responses
        return np.concatenate([responses, _apart(spectra / self.maxima[:, None, None], self.known)], axis=2)

    def evaluate(self, spectra: Floats) -> PriorValue:
        """The penalty on spectra, shape (component, band), that are near those it was made for."""
        scaled, one_sided = spectra / self.maxima[:, None], self.floors.shape[1]
        values = _features(scaled)
        if self.known is not None:
            values = np.concatenate([values, _apart(scaled[:, None], self.known)[:, 0]], axis=1)
        values[:, :one_sided] -= self.floors
        weights = self.weights.copy()
        weights[:, :one_sided] *= values[:, :one_sided] < 0
        squares = values**2
        penalty = float(np.vdot(weights, np.log1p(squares / self.scales)))
        return PriorValue(penalty, weights / (self.scales + squares), values)


def _features(spectra: Floats) -> Floats:
    """The deviations that need no library, shape (spectrum, deviation)."""
    return np.asarray(spectra.dot(_feature_matrix(spectra.shape[1])))


@cache
def _feature_matrix(bands: int) -> Floats:
    values = np.eye(bands)
    return np.hstack([values, values, values, np.diff(values, 2), np.ones((bands, 1))])


def _apart(spectra: Floats, known: Floats) -> Floats:
    """What is left of spectra, shape (component, spectrum, band), without each component's library spectrum."""
    return np.asarray(spectra - spectra @ known[..., None] * known[:, None])


def spectral_prior(spectra: Floats, variances: Floats, apexes: Floats, known: Floats | None) -> SpectralPrior:
    """The prior for spectra near these, shape (component, band), whose values have these variances."""
    positive, sizes = positive_share(spectra) > 0.7, np.abs(spectra).max(axis=1)
    near = (np.abs(apexes[:, None] - apexes) < NEAR_WIDTHS) & positive & ~np.eye(len(spectra), dtype=bool)
    minor = is_on_flank(spectra, apexes, positive)
    is_compound, bands = positive | minor, spectra.shape[1]
    maxima = np.maximum(spectra.max(axis=1), 0.2 * sizes)
    scaled, noise = spectra / maxima[:, None], 4 * variances / maxima[:, None] ** 2
    clear = _transparent(scaled, near, noise)
    beyond = np.maximum.accumulate((scaled * ~clear)[:, ::-1], axis=1)[:, ::-1]
    edge, share = beyond < WEAK_BAND, (is_compound[:, None] / bands).repeat(bands, axis=1)
    # The first bands of an edge are still falling, and any one band can be made zero.
    far = edge.cumsum(axis=1) > 2
    open_end = _Penalty(*(np.where(clear, strong, weak) for strong, weak in zip(TRANSPARENT, EDGE, strict=True)))
    penalties = [(NEGATIVE, noise, share), (VALLEY, noise, share * ~edge), (open_end, noise, share * far)]
    penalties += [(SMOOTH, noise[:, 1:-1], share[:, 1:-1]), (SMALL, np.zeros((len(spectra), 1)), minor[:, None])]
    if known is not None:
        penalties.append((KNOWN, noise, share * ~np.isnan(known)))
        known = np.nan_to_num(known)
        known /= np.linalg.norm(known, axis=1, keepdims=True) + 1e-300
    return SpectralPrior(
        spectra=spectra,
        maxima=maxima,
        known=known,
        floors=np.concatenate([VALLEY_FLOORS[0] * beyond * ~edge, VALLEY_FLOORS[1] * beyond], axis=1),
        scales=np.concatenate(
            [(penalty.tolerance**2 + noise) * penalty.reach**2 for penalty, noise, _ in penalties], axis=1
        ),
        weights=np.concatenate([penalty.weight * share for penalty, _, share in penalties], axis=1),
    )


def is_on_flank(spectra: Floats, apexes: Floats, positive: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Whether each peak is beside a much taller positive one. If negative, it has lent to that one, and is no dip."""
    sizes = np.abs(spectra).max(axis=1)
    near = np.abs(apexes[:, None] - apexes) < NEAR_WIDTHS
    return np.asarray((near & positive & (sizes > MINOR_RATIO * sizes[:, None])).any(axis=1))


def positive_share(spectra: Floats) -> Floats:
    """How much of each spectrum's sum of squares lies above zero."""
    return np.asarray(np.vecdot(np.maximum(spectra, 0.0), spectra) / (np.vecdot(spectra, spectra) + 1e-300))


def _transparent(scaled: Floats, near: NDArray[np.bool_], noise: Floats) -> NDArray[np.bool_]:
    """The long wavelengths at which each spectrum holds nothing but an exact copy of a neighbour's band, or nothing.

    The band's top must be among them: any two falling edges are nearly proportional, but whole bands are not.
    """
    backwards, lengths = scaled[:, ::-1].copy(), np.arange(scaled.shape[1])
    tallest = np.maximum.accumulate(backwards, axis=1)
    low = np.maximum.accumulate(np.abs(backwards), axis=1) < MAX_COPY
    possible = low[:, None] & near[..., None] & ((tallest > WEAK_BAND) & (backwards < 0.9 * tallest))
    if not possible.any():
        return np.zeros(scaled.shape, bool)
    weights, own = 1 / (COPY_TOLERANCE**2 + noise[:, None, ::-1]), backwards[:, None]
    squares, cross, others = ((weights * term).cumsum(axis=2) for term in (own**2, own * backwards, backwards**2))
    found = possible & (squares - cross**2 / (others + 1e-300) < lengths + 1)
    return np.asarray(lengths[::-1] < (found * lengths).max(axis=(1, 2))[:, None])
