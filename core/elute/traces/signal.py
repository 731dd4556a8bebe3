"""A signal against time, with its running integral, and its noise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from elute.hplc.preparing.noise import estimate_noise
from elute.runs import Floats

_LINEAR_RANGE = 10.0  # In spreads of the baseline: how far from it the signal is left as it is while noise is measured.
_LEAST_SPREAD = 1e-5  # Of the whole range, for a simulated baseline that has no spread at all.


@dataclass(frozen=True, eq=False)
class Signal:
    """Points joined by straight lines. Both arrays have shape (time,), and times rise."""

    time_min: Floats
    values: Floats

    @cached_property
    def step_min(self) -> float:
        """The usual time between points."""
        return float(np.median(np.diff(self.time_min)))

    @cached_property
    def _running_integral(self) -> Floats:
        return np.concatenate([[0], np.cumsum((self.values[1:] + self.values[:-1]) / 2 * np.diff(self.time_min))])

    def at(self, time_min: float) -> float:
        """The value at one time."""
        time, values = self.time_min, self.values
        after = min(max(int(time.searchsorted(time_min)), 1), len(time) - 1)  # Several times quicker than `interp`.
        share = min(max((time_min - time.item(after - 1)) / (time.item(after) - time.item(after - 1)), 0.0), 1.0)
        return float(values.item(after - 1) + share * (values.item(after) - values.item(after - 1)))

    def integrals(self, edges_min: Floats) -> Floats:
        """From each of some rising times within the signal's own to the next, in its unit × minutes."""
        before = (self.time_min.searchsorted(edges_min, "right") - 1).clip(0, len(self.time_min) - 2)
        into, value = edges_min - self.time_min[before], self.values[before]
        slope = (self.values[before + 1] - value) / (self.time_min[before + 1] - self.time_min[before])
        return np.asarray(np.diff(self._running_integral[before] + into * (value + slope * into / 2)))

    def between(self, start_min: float, end_min: float) -> tuple[Floats, Floats]:
        """New arrays of the times and values in a range, with a point at each of its ends."""
        inside = slice(self.time_min.searchsorted(start_min, "right"), self.time_min.searchsorted(end_min))
        time = np.concatenate([[start_min], self.time_min[inside], [end_min]])
        return time, np.concatenate([[self.at(start_min)], self.values[inside], [self.at(end_min)]])


def noise_of(values: Floats, lag: int = 1) -> float:
    """The baseline's standard deviation, over `lag` points.

    `estimate_noise` has a floor of a millionth of the range, which an FID's solvent peak lifts above the true noise.
    So tall peaks are compressed first.
    """
    low, middle, high = np.quantile(values[:: 1 + len(values) // 4000], [0.1, 0.5, 0.9])
    scale = _LINEAR_RANGE * max(high - low, _LEAST_SPREAD * float(np.ptp(values))) or 1.0
    return float(scale * estimate_noise(np.arcsinh((values - middle) / scale)[:, None], lag)[0])


def rounding_noise(values: Floats) -> float:
    """The standard deviation that a digitiser's steps add. A baseline quieter than one step shows no other noise."""
    steps = np.abs(np.diff(values))
    moving = steps[steps > 0]
    # Without values that repeat, the least step is chance and not the digitiser's.
    return float(moving.min() / np.sqrt(12)) if 0 < len(moving) < 0.9 * len(steps) else 0.0
