"""The local maxima of many traces at once, with their prominences and half widths.

`scipy.signal.find_peaks` gives the same for one trace, but takes longer to import than a run takes to resolve, and
quadratic time on a noisy slope.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from elute.runs import Floats

_TIP = 0.2  # A maximum's time is the middle of this upper share of it, which holds for a clipped or noisy top too.
_TIP_SLACK = 1.25  # How much wider a half of a real peak is than that of the Gaussian which has the same tip.


@dataclass(frozen=True, eq=False)
class Maxima:
    """Columns of a table with a row for each maximum."""

    trace: NDArray[np.intp]
    time_min: Floats
    prominence: Floats
    """The height above the higher of the two valleys that part it from anything taller."""
    front_min: Floats
    tail_min: Floats
    """The half widths at half the prominence, or less if its tip is much narrower than they imply."""
    at_end: NDArray[np.bool_]
    """Whether the trace ends before it has fallen halfway. Both half widths are then the inner one."""


def find_maxima(time_min: Floats, traces: Floats, least: Floats) -> Maxima:
    """The maxima of `traces`, shape (time, trace), that are at least as prominent as each trace's `least`."""
    scans = len(time_min)
    # End to end, with a wall before and after each.
    line = np.concatenate([[np.inf], np.vstack([traces, np.full(traces.shape[1], np.inf)]).T.ravel()])
    tops, prominence = _prominences(line)
    kept = prominence >= least[(tops - 1) // (scans + 1)]
    tops, prominence = tops[kept], prominence[kept]
    outwards = np.zeros(len(tops), np.intp)
    for direction in (-1, 1):
        trace, scan, height = _cut_off_maxima(traces[::-direction], least)
        tops = np.concatenate([tops, 1 + trace * (scans + 1) + (scan if direction < 0 else scans - 1 - scan)])
        prominence = np.concatenate([prominence, height])
        outwards = np.concatenate([outwards, np.full(len(scan), direction)])
    # A maximum just inside an end is found both ways. The one-sided prominence is the fair one.
    once = (outwards != 0) | ~np.isin(tops, tops[outwards != 0])
    tops, prominence, outwards = tops[once], prominence[once], outwards[once]
    trace, scan = np.divmod(tops - 1, scans + 1)

    def crossings(depth: Floats | float) -> Floats:
        """When each has fallen by this share of its prominence, before and after: shape (2, maximum)."""
        sides = np.array([[-1], [1]])
        inwards = np.where(outwards == sides, -sides, sides)
        reach = _distance_to_level(line, np.tile(tops, 2), np.tile(line[tops] - depth * prominence, 2), inwards.ravel())
        away = np.interp(scan + inwards * reach.reshape(2, -1), np.arange(scans), time_min) - time_min[scan]
        return np.asarray(time_min[scan] + sides * np.abs(away))

    # The half height of a peak that stands on a hump, or beside a neighbour, is not its own. Its tip still is.
    depth = (least[trace] / prominence).clip(_TIP, 0.5)
    tip = crossings(depth)
    apex = tip.mean(axis=0)
    from_tip = _TIP_SLACK * (tip[1] - apex) * np.sqrt(np.log(0.5) / np.log(1 - depth))
    has_tip = (outwards == 0) | (line[tops] - traces[np.where(outwards < 0, 0, -1), trace] > least[trace] / 3)
    front, tail = np.minimum(np.abs(crossings(0.5) - apex), np.where(has_tip, from_tip, np.inf))
    return Maxima(trace, apex, prominence, front, tail, outwards != 0)


def _prominences(line: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Every finite maximum and its prominence. Each round settles the maxima whose higher valley is already known."""
    inner = np.flatnonzero((line[1:-1] > line[:-2]) & (line[1:-1] >= line[2:])) + 1
    tops = np.concatenate([[0], inner, [len(line) - 1]])
    valleys = np.minimum.reduceat(line, tops[:-1])
    places, prominences = [tops[:0]], [line[:0]]
    while True:
        heights = line[tops]
        own, before, after = heights[1:-1], valleys[:-1], valleys[1:]
        closed_before, closed_after = heights[:-2] >= own, heights[2:] > own
        settled = (closed_before & (closed_after | (before >= after))) | (closed_after & (after >= before))
        settled &= np.isfinite(own)
        if not settled.any():
            return np.concatenate(places), np.concatenate(prominences)
        places.append(tops[1:-1][settled])
        prominences.append((own - np.maximum(before, after))[settled])
        left = np.flatnonzero(np.concatenate([[True], ~settled, [True]]))
        tops, valleys = tops[left], np.minimum.reduceat(valleys, left[:-1])


def _cut_off_maxima(traces: Floats, least: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    """The trace, scan and one-sided prominence of each first maximum whose front is cut off by the start."""
    highest = np.maximum.accumulate(traces, axis=0)
    fallen = highest - traces >= least
    columns = np.arange(traces.shape[1])
    top = highest[fallen.argmax(axis=0), columns]
    prominence = top - np.where(highest == top, traces, np.inf).min(axis=0)
    found = fallen.any(axis=0) & (traces[0] > top - prominence / 2)
    return columns[found], (traces == top).argmax(axis=0)[found], prominence[found]


def _distance_to_level(line: Floats, tops: NDArray[np.intp], levels: Floats, steps: NDArray[np.intp]) -> Floats:
    """How many scans from each top, in the direction of its step, the line first falls to its level."""
    distances, waiting, reach = np.zeros(len(tops)), np.arange(len(tops)), 16
    while len(waiting):
        values = line.take(tops[waiting, None] + steps[waiting, None] * np.arange(reach), mode="clip")
        below = values[:, 1:] <= levels[waiting, None]
        rows = np.flatnonzero(below.any(axis=1))
        last = below[rows].argmax(axis=1)
        above = values[rows, last]
        distances[waiting[rows]] = last + (above - levels[waiting[rows]]) / (above - values[rows, last + 1] + 1e-300)
        waiting, reach = np.delete(waiting, rows), 6 * reach
    return distances
