"""The apexes that are visible at any wavelength. Each of them will have a component."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from elute.hplc.detecting.maxima import find_maxima
from elute.runs import Floats

SAME_APEX = 0.6
"""In peak widths. Maxima of different bands that lie closer, and have like widths, are one apex."""
LIKE_WIDTHS = 2.5
"""The greatest ratio of like widths."""
MAX_FRONTING, MAX_TAILING = 2.0, 3.0
"""The greatest ratios of a peak's half widths. A longer side is a neighbour's."""
FRONT_REACH, TAIL_REACH = 3.0, 4.0
"""In half widths. A Gaussian is down to 0.2 % at three, and tails need more."""


@dataclass(frozen=True, eq=False)
class Apex:
    """A peak, or a cluster too close to tell apart by eye, before any fit."""

    time_min: float
    front_min: float
    tail_min: float
    """The half widths at half height."""
    height_mau: float
    """The prominence, in the band where it is greatest."""
    weight: float
    """The same with the far UV weighted down, where gradients and solvents are tallest. It ranks apexes."""
    detectability: float
    """The prominence over the detection limit, in the band where that is greatest."""
    band: int
    """The band that gives it most weight."""
    kind: Literal["maximum", "shoulder", "dip"] = "maximum"
    at_end: bool = False
    """Whether it is cut off by a gap or an end of the run."""
    breadth: float = 1.0
    """Its width over what the run's other peaks lead one to expect."""

    @property
    def width_min(self) -> float:
        return self.front_min + self.tail_min

    @property
    def start_min(self) -> float:
        return self.time_min - FRONT_REACH * self.front_min

    @property
    def end_min(self) -> float:
        return self.time_min + TAIL_REACH * self.tail_min


def find_apexes(time_min: Floats, bands: Floats, limit_mau: Floats, band_weight: Floats) -> list[Apex]:
    """One apex for each group of maxima in `bands`, shape (time, band), above the detection limit of their band."""
    if len(time_min) < 5:
        return []
    maxima = find_maxima(time_min, bands, limit_mau)
    least = np.diff(time_min).min() / 2
    front, tail = np.maximum(maxima.front_min, least), np.maximum(maxima.tail_min, least)
    front, tail = np.minimum(front, MAX_FRONTING * tail), np.minimum(tail, MAX_TAILING * front)
    time, width, weights = maxima.time_min, front + tail, maxima.prominence * band_weight[maxima.trace]
    detectability = maxima.prominence / limit_mau[maxima.trace]
    table = np.column_stack([time, front, tail, weights])
    apexes, free = [], np.ones(len(time), bool)
    for lead in np.argsort(-weights, kind="stable").tolist():
        if not free[lead]:
            continue
        near = np.flatnonzero(free & (np.abs(time - time[lead]) < SAME_APEX * width[lead]))
        alike = np.abs(np.log(width[near] / width[lead])) < np.log(LIKE_WIDTHS)
        # Two maxima in one band are two peaks, however close.
        group = near[alike & ((maxima.trace[near] != maxima.trace[lead]) | (near == lead))]
        free[group] = False
        # A mean, so that nothing jumps when another band becomes the tallest.
        shares = (weights[group] / weights[lead]) ** 2
        at, before, after, weight = (shares @ table[group] / shares.sum()).tolist()
        at = min(max(at, time_min.item(0)), time_min.item(-1))
        height, clearest = float(maxima.prominence[group].max()), float(detectability[group].max())
        band, at_end = int(maxima.trace[lead]), bool(maxima.at_end[lead])
        apexes.append(Apex(at, before, after, height, weight, clearest, band, at_end=at_end))
    return apexes
