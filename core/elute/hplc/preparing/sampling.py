"""Interpolation, and averages over neighbouring scans or wavelengths.

Every average moves smoothly with the data, and none depends on where the run happens to start or end.
"""

import numpy as np
from scipy.sparse import csr_array

from elute.runs import Floats

_BLOCK = 512  # Scans handled at once, which keeps the temporaries of a long run in the processor's cache.
_LEAST_FILL = 0.3  # A bunch with less than this share of the usual scans, as at a gap, is too noisy to keep.


def interpolate_rows(wanted: Floats, known: Floats, rows: Floats) -> Floats:
    """Linear interpolation of every column of `rows`, shape (known, column), level beyond the ends."""
    if len(known) == 1:
        return np.repeat(rows, len(wanted), axis=0)
    upper = np.searchsorted(known, wanted).clip(1, len(known) - 1)
    share = ((wanted - known[upper - 1]) / (known[upper] - known[upper - 1])).clip(0, 1)
    result = np.empty((len(wanted), rows.shape[1]))
    for start in range(0, len(wanted), _BLOCK):
        block = slice(start, start + _BLOCK)
        lower, rise = rows[upper[block] - 1], result[block]
        np.subtract(rows[upper[block]], lower, out=rise)
        rise *= share[block, None]
        rise += lower
    return result


def band_weights(wavelength_nm: Floats, noise_mau: Floats, relative_width: float) -> Floats:
    """Weights, shape (wavelength, band), that average neighbouring wavelengths by their precision.

    A band is `relative_width` times its wavelength wide, since absorption bands widen towards the visible.
    """
    _, band = np.unique(np.floor(np.log(np.maximum(wavelength_nm, 1e-9)) / relative_width), return_inverse=True)
    weights = np.zeros((len(noise_mau), band[-1] + 1))
    weights[np.arange(len(noise_mau)), band] = (noise_mau.min() / noise_mau) ** 2
    return np.asarray(weights / weights.sum(axis=0))


def bunching_weights(position: Floats) -> csr_array:
    """Weights, shape (point, scan), that bunch scans into points, one at each whole number of the rising `position`.

    Each scan is shared between the two nearest points. That adds a sixth of their spacing squared to a peak's variance.
    """
    below = np.floor(position).astype(np.intp)
    points = (below[:, None] - below[0] + np.arange(2)).ravel()
    weights = np.abs((position - below)[:, None] - np.array([1, 0])).ravel()
    totals = np.bincount(points, weights)
    filled = totals > _LEAST_FILL * totals.sum() / np.count_nonzero(totals)
    kept = filled[points]
    rows = (filled.cumsum() - 1)[points[kept]]
    starts = np.concatenate([[0], kept.cumsum()[1::2]])
    by_scan = csr_array((weights[kept] / totals[points[kept]], rows, starts), shape=(len(position), int(filled.sum())))
    return by_scan.T


def steady_clock(time: Floats, trace: Floats) -> Floats:
    """Even times for some scans, if `trace` is smoother on them: detectors scan evenly but round their time stamps."""
    if len(time) < 8:
        return time
    scan = np.arange(len(time)) - (len(time) - 1) / 2
    step = scan @ time / (scan @ scan)
    even = time.mean() + step * scan
    if not 1e-3 * step < np.abs(even - time).max() < step:
        return time
    return even if _roughness(even, trace) < _roughness(time, trace) else time


def _roughness(time: Floats, trace: Floats) -> float:
    """The sum of squares of the fourth divided differences."""
    for order in range(1, 5):
        trace = np.diff(trace) / (time[order:] - time[:-order])
    return float(trace @ trace)
