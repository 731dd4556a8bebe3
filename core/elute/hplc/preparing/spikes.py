"""Electrical spikes and bubbles: excursions of one or two scans."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from elute.hplc.preparing.noise import quantile
from elute.runs import Floats

SPIKE_OVER_NOISE = 12.0
"""In median absolute fourth differences: eight standard deviations of white noise."""
SPIKE_REMAINDER = 0.01
"""Without a spike, its neighbourhood is smooth. Without two scans of the narrowest real peak, it is not."""
_REACH = 4
"""The fourth differences on each side of a spike that are compared with its pattern."""
_BLOCK = 512
"""Scans handled at once, which keeps the temporaries of a long run in the cache."""


def remove_spikes(absorbance: Floats) -> NDArray[np.intp]:
    """Mend, in place, excursions of one or two scans, and return their scans.

    A fourth difference all but cancels a peak, so a spike shows on a steep flank as well as on the baseline.
    """
    if len(absorbance) < 8 * _REACH:
        return np.empty(0, np.intp)
    sample = np.linspace(0, len(absorbance) - 5, min(len(absorbance) - 4, 500)).astype(int)
    typical = np.abs(sum(weight * absorbance[sample + lag] for lag, weight in enumerate((1.0, -4.0, 6.0, -4.0, 1.0))))
    # The upper quartile, because most differences of coarsely rounded data are zero.
    noise = 0.6 * quantile(typical, 0.75) + 1e-6 * np.ptp(absorbance)
    mended = [
        _mend_block(absorbance[start : start + _BLOCK + 2 * _REACH + 4], noise) + start
        for start in range(0, len(absorbance) - 2 * _REACH - 4, _BLOCK)
    ]
    return np.unique(np.concatenate(mended))


def _mend_block(block: Floats, noise: Floats) -> NDArray[np.intp]:
    """Subtract each spike whose pattern explains the fourth differences around it."""
    rough = np.diff(block, 4, axis=0)
    size = np.abs(rough)
    inner = size[_REACH:-_REACH]
    rows, columns = np.nonzero(inner > SPIKE_OVER_NOISE * noise)
    if not len(rows):
        return rows
    rows = rows + _REACH
    around = rough[rows[:, None] + np.arange(-_REACH, _REACH + 1), columns[:, None]]
    pending = centred = np.abs(around).argmax(axis=1) == _REACH
    energy = (around**2).sum(axis=1)
    allowed = SPIKE_REMAINDER * energy + 2 * around.shape[1] * (1.5 * noise[columns]) ** 2
    repairs = []
    for offsets, pattern, inverse in _spike_patterns():
        heights = around @ inverse.T
        spike = pending & (((around - heights @ pattern.T) ** 2).sum(axis=1) < np.minimum(allowed, energy / 10))
        repairs.append((spike, offsets, heights))
        pending = pending & ~spike
    # Noise lets a narrow peak pass for a spike where it is faint, so each scan is judged where it is clearest.
    clearness = np.zeros((2, len(block)))
    np.maximum.at(clearness, (pending.astype(int), rows), centred * energy / noise[columns] ** 2)
    is_peak = maximum_filter1d(clearness[1], 3) > clearness[0]
    mended = []
    for spike, offsets, heights in repairs:
        spike &= ~is_peak[rows]
        scans = rows[spike, None] + 2 + offsets
        block[scans, columns[spike, None]] -= heights[spike]
        mended.append(scans.ravel())
    return np.concatenate(mended)


@cache
def _spike_patterns() -> list[tuple[NDArray[np.intp], Floats, Floats]]:
    """For a spike of one scan, and of two: its scans, their fourth differences, and the pseudo-inverse of those."""
    differences = np.diff(np.eye(2 * _REACH + 5), 4, axis=0)
    patterns = [(np.array(scans), differences[:, _REACH + 2 + np.array(scans)]) for scans in ([0], [0, 1], [-1, 0])]
    return [(scans, pattern, np.linalg.pinv(pattern).astype(np.float64)) for scans, pattern in patterns]
