"""The run's own noise, and the order statistics that robust estimates are made of."""

from math import ceil

import numpy as np

from elute.runs import Floats

PEAK_TO_PEAK = 5.0
"""The pharmacopoeias' noise h, in standard deviations."""
NOISE_FLOOR = 1e-6
"""Of the run's range: simulated data may have no noise at all."""
QUIET_SHARE = (0.2, 0.65)
"""Of the scans, from the quietest: those that count in full, and those that count at all."""
SHORT_RUN = 80
"""Fewer scans may have no quiet half, so the noise is also bounded by what the minor singular values show."""
_SAMPLED_SCANS = 8000
"""Of a longer run, only this many scans are looked at."""


def estimate_noise(absorbance: Floats, lag: int = 1, *, gradual: bool = True) -> Floats:
    """Each column's standard deviation, from third differences over `lag` scans in the run's quieter half.

    `absorbance` has shape (time, wavelength). A lag near a third of the peaks' width counts correlated noise, which
    neighbouring scans would hide. With `gradual`, scans count less and less about the limit of that half: otherwise
    one scan more or less can move the noise of a short, crowded run by a fifth.
    """
    floor = NOISE_FLOOR * max(float(np.ptp(absorbance)), 1e-6)
    lag = max(1, min(lag, len(absorbance) // 30))
    count = len(absorbance) - 3 * lag
    if count < 2:
        return np.full(absorbance.shape[1], floor)
    rows = np.linspace(0, count - 1, _SAMPLED_SCANS).astype(int) if count > _SAMPLED_SCANS else slice(count)
    # In place: on arrays of this size, fresh memory costs more than the arithmetic.
    squares = absorbance[lag:][rows] - absorbance[2 * lag :][rows]
    squares *= 3
    squares += absorbance[3 * lag :][rows]
    squares -= absorbance[rows]
    squares *= squares
    squares /= 20  # The sum of the squared coefficients 1, 3, 3, 1.
    # Whole scans are chosen, by their surroundings: choosing single small values would bias the estimate.
    activity = np.convolve(np.sqrt(squares).mean(axis=1), np.ones(7))[3:-3]
    if gradual:
        weights = np.empty(len(activity))
        weights[np.argsort(activity)] = np.interp(np.linspace(0, 1, len(activity)), QUIET_SHARE, (1.0, 0.0))
    else:
        weights = (activity <= median(activity)).astype(np.float64)
    noise = np.sqrt(weights @ squares / weights.sum())
    if len(absorbance) < SHORT_RUN and min(absorbance.shape) >= 4:
        smallest = np.linalg.svd(absorbance, compute_uv=False)[3 * min(absorbance.shape) // 4]
        noise = np.minimum(noise, 5 * smallest / np.sqrt(max(absorbance.shape)))
    return np.asarray(np.maximum(noise, max(floor, 0.2 * median(noise))))


def quantile(values: Floats, share: float) -> Floats:
    """As NumPy's along the first axis, whose checks take many times longer than sorting a window's values."""
    ordered, place = np.sort(values, axis=0), share * (len(values) - 1)
    below, above = ordered[int(place)], ordered[ceil(place)]
    return np.asarray(below + (above - below) * (place % 1))


def median(values: Floats) -> float:
    """Of a vector."""
    return float(quantile(values, 0.5))


def weighted_quantile(values: Floats, weights: Floats, share: float) -> Floats:
    """Along the last axis: the mean of the values that lie within 15 % of the weight from this quantile.

    Unlike the quantile itself, it never jumps when a weight changes a little.
    """
    values, weights = np.broadcast_arrays(values, weights)
    order = np.argsort(values, axis=-1)
    below = np.take_along_axis(weights, order, axis=-1).cumsum(axis=-1)
    first, last = share - 0.15, share + 0.15
    counted = np.diff((below / below[..., -1:]).clip(first, last), axis=-1, prepend=first)
    return np.asarray((counted * np.take_along_axis(values, order, axis=-1)).sum(axis=-1) / (last - first))


def ramp(value: float, zero_at: float, one_at: float) -> float:
    """From 0 to 1 in a straight line between two values: a decision that does not jump."""
    return min(max((value - zero_at) / (one_at - zero_at), 0.0), 1.0)
