"""One continuous baseline under the whole run.

It follows the signal where no peak is, and runs smoothly across peaks, never much above the signal, as in asymmetric
least squares (Eilers and Boelens 2005). Under a crowd it rises towards the valleys, but only as far as their height
cannot be put down to the overlap of their peaks. So it follows the hump of a complex sample, and stays level under a
row of fused peaks. No step makes a yes-or-no decision, so the baseline cannot jump when the run changes a little.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.sparse import csr_array

from elute.hplc.detecting.apexes import Apex
from elute.hplc.detecting.smoothing import curvature_penalty, lower_splines, slope_penalty, solve_spline
from elute.hplc.detecting.survey import Survey
from elute.hplc.detecting.windows import WindowLimits
from elute.hplc.preparing.run import PreparedRun
from elute.hplc.preparing.sampling import bunching_weights, interpolate_rows
from elute.runs import Floats

POINTS_PER_WIDTH = 6.0
"""With fewer, the baseline would depend on where the points happen to fall in the valleys."""
STIFFNESS = 1.0
"""In peak widths: the baseline follows what takes about six times as long as this to rise and fall."""
FINAL_STIFFNESS = 0.5
"""Once the peaks are taken away it may follow more closely."""
LIFT = 0.02
"""The weight with which the baseline is drawn up under a crowd of peaks, against 1 where it is in view."""
VALLEY_OVERLAP = 0.25
"""Of the height of the peaks above their valleys: how far the valleys of fused peaks may lie above the baseline."""
_SLACK = 1e-6  # The weight of a point that should have none, which keeps the equations solvable.


def draw_baseline(run: PreparedRun, survey: Survey, front_end_min: float, windows: Sequence[WindowLimits]) -> Floats:
    """The baseline of the run's remainder, shape (time, wavelength), in mAU.

    Up to `front_end_min`, in the solvent front, it runs straight under peaks and never lies above the signal. It
    passes under any hump that an analyst has set a window around.
    """
    bunch, time, penalty = _spline_basis(survey, STIFFNESS, front_end_min)
    bands = bunch @ survey.bands
    in_view, lift = _weigh_points(time, survey.apexes)
    heeded = _weigh_points(time, [apex for apex in survey.apexes if apex.kind == "dip"])[0]
    for window in windows:
        if window.is_manual and any(apex in survey.humps for apex in window.apexes):
            heeded[(time > window.start_min) & (time < window.end_min)] = 0
    heeded = np.maximum(heeded, _SLACK)

    weights = _band_weights(bands, penalty, in_view, lift, heeded).T

    # Each wavelength blends the weights' effects of its two nearest bands, so that spectra have no steps.
    absorbance = bunch @ run.remainder
    curve = np.zeros_like(absorbance)
    for own, unit in zip(weights, np.eye(len(weights)), strict=True):
        shares = np.interp(run.wavelength_nm, survey.band_nm, unit)
        near = np.flatnonzero(shares)
        curve[:, near] += solve_spline(penalty, own, own[:, None] * absorbance[:, near]) * shares[near]
    baseline = _on_scans(survey, time, np.maximum(curve, _least_between_views(absorbance, in_view)))
    front = slice(int(survey.time_min.searchsorted(front_end_min)))
    baseline[front] = np.minimum(baseline[front], run.remainder[front])
    return baseline


def _least_between_views(absorbance: Floats, in_view: Floats) -> Floats:
    """The lowest signal between the nearest points at which the baseline is in view, shape (point, wavelength).

    A spline that comes down a slope would swing below that. An end of the run counts as such a point. In view there
    is no limit.
    """
    least = np.full_like(absorbance, -np.inf)
    seen = np.flatnonzero(in_view > 0.5).tolist()
    for before, after in pairwise([-1, *seen, len(in_view)]):
        if after > before + 1:
            least[before + 1 : after] = absorbance[max(before, 0) : after + 1].min(axis=0)
    return least


def _band_weights(bands: Floats, penalty: Floats, in_view: Floats, lift: Floats, heeded: Floats) -> Floats:
    """The weights with which a spline through each band is its baseline. Both matrices have shape (point, band)."""
    in_view = np.maximum(in_view, _SLACK)
    touching = lower_splines(penalty, bands, np.maximum(in_view, lift / 4) * heeded, heeded, bands, 0 * lift, bands)
    # That curve touches the valleys, which their neighbours' overlap raises in proportion to their heights.
    heights = maximum_filter1d((bands - touching).clip(0), 2 * round(2 * POINTS_PER_WIDTH) + 1, axis=0)
    floor = touching - VALLEY_OVERLAP * heights
    curve = lower_splines(penalty, bands, in_view * heeded, heeded, floor, lift * heeded, touching)
    # The floor's pull, as a weight on the signal.
    pull = lift[:, None] * ((floor - curve) / np.maximum(bands - curve, 1e-100)).clip(0, 1)
    return np.asarray(np.where(bands < curve, 1.0, in_view[:, None] + pull) * heeded[:, None])


def smooth_drift(survey: Survey, drift: Floats) -> Floats:
    """One smooth curve through the windows' drifts and the signal between them, shape (time, wavelength)."""
    bunch, time, penalty = _spline_basis(survey, FINAL_STIFFNESS, -np.inf)
    return _on_scans(survey, time, solve_spline(penalty, np.ones(len(time)), bunch @ drift))


def _spline_basis(survey: Survey, stiffness: float, straight_until_min: float) -> tuple[csr_array, Floats, Floats]:
    """The weights that bunch scans to a few for each peak width, the times of those points, and their penalty."""
    steps = np.diff(survey.time_min) / survey.width_min[1:] * POINTS_PER_WIDTH
    # Never finer than the scans, never fewer than eight points, and none astride a gap.
    steps = np.where(steps > POINTS_PER_WIDTH, 3, np.maximum(steps, 8 / len(steps)).clip(max=1))
    bunch = bunching_weights(np.concatenate([[0], steps.cumsum()]))
    time = bunch @ survey.time_min
    distinct = np.diff(time, prepend=-np.inf) > 1e-3 * np.diff(survey.time_min).min()
    if not distinct.all():
        bunch, time = bunch.tocsr()[distinct], time[distinct]
    width, lengths = np.interp(time, survey.time_min, survey.width_min), np.gradient(time)
    # A point at a gap stands for the whole length of curve across it.
    stretch = np.sqrt(
        np.maximum(lengths / np.maximum(width / POINTS_PER_WIDTH, np.median(np.diff(survey.time_min))), 1)
    )
    straight = time < straight_until_min
    penalty = curvature_penalty(time, ((stiffness * width) ** 2 * stretch)[1:-1] * ~straight[:-2])
    return bunch, time, penalty + slope_penalty(time, (stiffness * width)[1:] * straight[:-1])


def _weigh_points(time: Floats, apexes: Sequence[Apex]) -> tuple[Floats, Floats]:
    """How far the baseline is in view at each point, from 0 under a peak to 1; and the lift there."""
    in_view, breadth = np.ones(len(time)), np.ones(len(time))
    for apex in apexes:
        before, after = apex.time_min - apex.start_min, apex.end_min - apex.time_min
        near = slice(*time.searchsorted([apex.time_min - 1.5 * before, apex.time_min + 1.5 * after]))
        offset = time[near] - apex.time_min
        clear = (np.maximum(-offset / before, offset / after) * 2 - 1.8).clip(0, 1) ** 2
        in_view[near] *= clear
        breadth[near] = np.maximum(breadth[near], apex.breadth * (1 - clear))
    # A beam sags with the fourth power of its span.
    return in_view, LIFT / breadth**4


def _on_scans(survey: Survey, time: Floats, curve: Floats) -> Floats:
    """A curve at every scan, carried straight on from its first and last points to the ends of the run."""
    ends = survey.time_min[[0, -1]]
    for end, outer, inner in ((0, 0, 1), (1, -1, -2)):
        curve[outer] += (curve[inner] - curve[outer]) * (ends[end] - time[outer]) / (time[inner] - time[outer])
    return interpolate_rows(survey.time_min, np.concatenate([ends[:1], time[1:-1], ends[1:]]), curve)
