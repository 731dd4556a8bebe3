"""A signal against time, with its running integral, and its noise."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from elute.hplc.preparing.noise import estimate_noise, median, ramp
from elute.runs import Floats

_LINEAR_RANGE = 10.0  # In spreads of the baseline: how far from it the signal is left as it is while noise is measured.
_LEAST_SPREAD = 1e-5  # Of the whole range, for a simulated baseline that has no spread at all.
_SWINGS = 8  # In each stretch over which wander is measured: about the pharmacopoeias' twenty widths.
_RANGE_OF_NOISE = 4.0  # From peak to peak in such a stretch, in standard deviations.
_LEAST_STRETCHES = 8  # Fewer swings than fill so many could all be peaks.
_MOST_STRETCHES, _SAMPLE = 300, 4000  # So many stretches, or values, give a quantile well enough.
_QUIETEST = 0.15  # Of the stretches. A crowded run still has about this much baseline, before and after its peaks.
_SKEW_OF_NOISE, _SKEW_OF_PEAKS = 0.2, 0.4  # Chance gives noise less than the first. Most crowds of peaks have over 1.
_STILL = 0.03  # Of the usual quiet stretch. Noise never moves so little within one swing.
_LULL_IN_NOISE, _LULL_IN_PEAKS = 0.4, 0.15  # The quietest stretch of all, over the usual quiet one.


@dataclass(frozen=True, eq=False)
class Signal:
    """Points joined by straight lines. Both arrays have shape (time,), and times rise."""

    time_min: Floats
    values: Floats

    @cached_property
    def step_min(self) -> float:
        """The usual time between points."""
        return median(np.diff(self.time_min))

    @cached_property
    def longest_step_min(self) -> float:
        return float(np.diff(self.time_min).max())

    @cached_property
    def _running_integral(self) -> Floats:
        return np.concatenate([[0], np.cumsum((self.values[1:] + self.values[:-1]) / 2 * np.diff(self.time_min))])

    @cached_property
    def _points(self) -> tuple[Sequence[float], Sequence[float]]:
        """The times and values, in a form that gives single ones several times quicker than an array does."""
        time, values = (np.ascontiguousarray(array, float).data for array in (self.time_min, self.values))
        return cast("Sequence[float]", time), cast("Sequence[float]", values)

    @cached_property
    def _compressed(self) -> tuple[Floats, float]:
        """The values with tall peaks compressed, shape (time, 1), and the scale that gives the baseline's unit back."""
        low, middle, high = _quantiles(self.values, 0.1, 0.5, 0.9)
        scale = _LINEAR_RANGE * max(high - low, _LEAST_SPREAD * float(np.ptp(self.values))) or 1.0
        return np.arcsinh((self.values - middle) / scale)[:, None], scale

    def noise(self, lag: int = 1) -> float:
        """The baseline's standard deviation, over `lag` points.

        `estimate_noise` has a floor of a millionth of the range, which an FID's solvent would lift above the true
        noise. So tall peaks are compressed first.
        """
        compressed, scale = self._compressed
        return scale * estimate_noise(compressed, lag, gradual=False).item()

    def at(self, time_min: float) -> float:
        """The value at one time. It is level beyond the ends."""
        time, values = self._points
        after = bisect_left(time, time_min)
        if not 0 < after < len(time):
            return values[after - 1] if after else values[0]
        earlier, value = time[after - 1], values[after - 1]
        return value + (time_min - earlier) / (time[after] - earlier) * (values[after] - value)

    def integrals(self, edges_min: Floats) -> Floats:
        """From each of some rising times within the signal's own to the next, in its unit × minutes."""
        return np.diff(self.integrals_to(edges_min))

    def integrals_to(self, edges_min: Floats) -> Floats:
        """From the start to each of some times within the signal's own, in its unit × minutes."""
        before = (self.time_min.searchsorted(edges_min, "right") - 1).clip(0, len(self.time_min) - 2)
        into, value = edges_min - self.time_min[before], self.values[before]
        slope = (self.values[before + 1] - value) / (self.time_min[before + 1] - self.time_min[before])
        return np.asarray(self._running_integral[before] + into * (value + slope * into / 2))

    def between(self, start_min: float, end_min: float) -> tuple[Floats, Floats]:
        """New arrays of the times and values in a range, with a point at each of its ends."""
        first = bisect_right(self._points[0], start_min)
        stop = max(bisect_left(self._points[0], end_min), first)
        time, values = np.empty(stop - first + 2), np.empty(stop - first + 2)
        time[0], time[1:-1], time[-1] = start_min, self.time_min[first:stop], end_min
        values[0], values[1:-1], values[-1] = self.at(start_min), self.values[first:stop], self.at(end_min)
        return time, values


def wander_of(values: Floats) -> float:
    """The baseline's standard deviation, from its range about a straight line in its quietest stretches.

    Heavily filtered noise is as smooth as a peak, and differences between neighbouring points miss it. But unlike
    peaks it swings down as much as up, and never stops. The result is zero where the swings are skewed or have a lull.
    """
    steps = np.diff(values)
    steps -= _quantiles(steps, 0.5)[0]  # A steady drift would hide the swings.
    rising = steps[steps != 0] > 0
    stretches = np.count_nonzero(rising[:-1] & ~rising[1:]) / _SWINGS
    if stretches < _LEAST_STRETCHES:
        return 0.0
    size = round(len(values) / stretches)
    line = np.arange(size) - (size - 1) / 2
    # They overlap, so that it does not matter where the trace starts.
    starts = np.linspace(0, len(values) - size, min(round(4 * stretches), _MOST_STRETCHES)).astype(int)
    rows = values[starts[:, None] + np.arange(size)]
    rows -= rows.mean(axis=1, keepdims=True)
    rows -= np.outer(rows @ line / (line @ line), line)
    spread = np.ptp(rows, axis=1) / _RANGE_OF_NOISE
    lull, level, middle = _quantiles(spread, 0, _QUIETEST, 0.5)
    # Even a long train of like peaks has a little baseline before or after it, which may not fill a stretch.
    swing = size // _SWINGS
    at_an_end = min(np.ptp(values[: swing + 1]), np.ptp(values[-swing - 1 :])) / _RANGE_OF_NOISE
    if lull <= _LULL_IN_PEAKS * level or at_an_end < _STILL * level:
        return 0.0
    quiet = rows[spread <= middle]
    squares = quiet * quiet
    skew = float(((squares * quiet).mean(axis=1) / squares.mean(axis=1) ** 1.5).mean())
    return level * ramp(skew, _SKEW_OF_PEAKS, _SKEW_OF_NOISE) * ramp(lull / level, _LULL_IN_PEAKS, _LULL_IN_NOISE)


def rounding_noise(values: Floats) -> float:
    """The standard deviation that a digitiser's steps add. A baseline quieter than one step shows no other noise."""
    steps = np.abs(np.diff(values))
    moving = steps[steps > 0]
    # Without values that repeat, the least step is chance and not the digitiser's.
    return float(moving.min() / np.sqrt(12)) if 0 < len(moving) < 0.9 * len(steps) else 0.0


def _quantiles(values: Floats, *shares: float) -> list[float]:
    """Of an even sample of the values, with one sort."""
    ordered = np.sort(values[:: 1 + len(values) // _SAMPLE])
    found: list[float] = np.interp(np.multiply(shares, len(ordered) - 1), np.arange(len(ordered)), ordered).tolist()
    return found
