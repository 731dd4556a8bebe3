"""How wide the column makes peaks at each time, by a vote among the apexes."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from elute.hplc.detecting.apexes import Apex
from elute.hplc.preparing.noise import weighted_quantile
from elute.runs import Floats

HUMP_BREADTH = 4.0
"""A feature this many times wider than the run's peaks is background."""
BROAD = 2.0
"""One this many times wider is a component still, but is doubted."""
MAX_SHARE_OF_RUN = 0.4
"""What is wider at half height is background, whatever else the run holds."""
LEAST_CAPACITY = 30.0
"""An apex has less say if fewer than this many would fill the run, since few columns are that poor."""
OVERLOADED_SAY = 0.1
"""Of its vote, for an apex above the detector's range, which looks wider than it is."""
MAX_CLUSTER = 7.0
"""In the widths of a tip that shows on it: what is wider is no cluster of peaks, but a hump."""
NEIGHBOURHOOD = 1 / 15
"""Of the run: the distance at which an apex has half its say in the local width."""
_USUAL_CAPACITY = 50  # The width assumed where there is no apex, which then only sets the baseline's stiffness.
_MAX_VOTERS = 300


def measure_widths(apexes: list[Apex], time_min: Floats, overloaded: Floats) -> tuple[list[Apex], Floats]:
    """The apexes with their breadths, and the width at half height to expect at each scan, in minutes.

    `overloaded` is 1 at the scans where some wavelength is above the detector's range, and otherwise 0.
    """
    duration = float(np.ptp(time_min))
    if all(apex.at_end for apex in apexes):
        usual = duration / _USUAL_CAPACITY
        return [replace(apex, breadth=apex.width_min / usual) for apex in apexes], np.full(len(time_min), usual)
    time, width, weight, detectability, whole = np.array(
        [(apex.time_min, apex.width_min, apex.weight, apex.detectability, not apex.at_end) for apex in apexes]
    ).T
    say = whole * np.sqrt(weight) * np.log(detectability).clip(1e-3, 2)
    say *= np.minimum(1, duration / LEAST_CAPACITY / width) ** 2
    say *= 1 - (1 - OVERLOADED_SAY) * np.interp(time, time_min, overloaded)
    voters = np.argsort(-say, kind="stable")[:_MAX_VOTERS]
    # Of a peak on a taller cluster only the tip is seen, which says nothing of the column.
    wider = width[voters] / width[voters, None]
    on_cluster = (
        (np.abs(time[voters, None] - time[voters]) < 0.6 * width[voters]) & (wider > 1.5) & (wider < MAX_CLUSTER)
    )
    say[voters] /= 1 + ((on_cluster * weight[voters]).max(axis=1) / (2 * weight[voters])) ** 2

    # Widths grow at most in proportion to time, as they do without a gradient. Clusters and humps are wide, so the
    # vote leans to the narrow side. What is cut off must be as narrow as the rest: most runs end on a slope.
    expected = width[voters] * np.maximum(1, (whole * time)[:, None] / np.maximum(time[voters], width[voters]))
    heard = say[voters] * _nearness(time, time[voters], 3 * NEIGHBOURHOOD * duration)
    breadth = width / np.exp(weighted_quantile(np.log(expected), heard, 0.35))
    breadth = np.maximum(breadth, HUMP_BREADTH * width / (MAX_SHARE_OF_RUN * duration))

    say /= 1 + (breadth / (1.25 * BROAD)) ** 8
    knots = np.linspace(time_min[0], time_min[-1], 60)
    heard = say[voters] * _nearness(knots, time[voters], NEIGHBOURHOOD * duration)
    local = gaussian_filter1d(weighted_quantile(np.log(width[voters]), heard, 0.45), 1.5, mode="nearest")
    measured = [replace(apex, breadth=value) for apex, value in zip(apexes, breadth.tolist(), strict=True)]
    return measured, np.exp(np.interp(time_min, knots, local))


def is_hump(apex: Apex) -> bool:
    """Whether an apex is background. Of one that is cut off, less is seen, so less breadth is enough."""
    return apex.breadth > (BROAD if apex.at_end else HUMP_BREADTH)


def _nearness(times: Floats, others: Floats, reach: float) -> Floats:
    return np.asarray(1 / (1 + ((times[:, None] - others) / reach) ** 2))
