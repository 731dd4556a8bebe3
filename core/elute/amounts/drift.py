"""How retention has moved in a run, from the peaks that can be recognised in it.

A compound's shift is its time in the run less its expected time. Neighbours shift alike: two shifts differ by the
peaks' own jitter, and by a fraction, the *drift rate*, of the time between them. The anchors are the pairs, in order
of elution, that are most probable under this model, and are found by dynamic programming.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from elute.runs import Floats

Positions = NDArray[np.intp]

_LEAST_PEAKS = 5  # A short list does not show that chance neighbours are rare.
_ANCHOR_COST = 0.7  # ln 2, for even odds that a compound is in the run at all.
_START_ERROR = 0.005  # Injection timing and dwell volume shift even the first peak, by this much of the run.
_EARLY = 0.3  # Of the last reference's time. The solvent front stays put on any gradient, and so says nothing of it.


@dataclass(frozen=True, eq=False)
class RetentionTimes:
    """The expected times of the references, and the times of the run's peaks."""

    expected: Floats
    """Shape (reference,), in minutes."""
    jitter: Floats
    """Shape (reference,): the standard deviation between repeated injections, in minutes."""
    observed: Floats
    """Shape (peak,), in minutes."""

    @cached_property
    def span(self) -> float:
        """The length of the run, in minutes, as far as the peaks show it."""
        return float(max(np.abs(self.expected).max(), np.abs(self.observed).max(), 10 * self.jitter.max()))

    def log_odds(self, error: Floats, sd: Floats, explained: int = 0) -> Floats:
        """For a timing error: Student's t with three degrees of freedom, against a peak that is there by chance."""
        chance = max(len(self.observed) - explained, _LEAST_PEAKS) / self.span
        return np.asarray(np.log(2 / (np.pi * np.sqrt(3) * sd * chance)) - 2 * np.log1p((error / sd) ** 2 / 3))


@dataclass(frozen=True, eq=False)
class Drift:
    """A run's anchors: references `rows` are its peaks `columns`."""

    times: RetentionTimes
    drift_rate: float
    rows: Positions
    columns: Positions
    score: float
    """The log of the odds for these pairs, against none."""

    def predict(self) -> tuple[Floats, Floats]:
        """Where each reference should elute, with a standard deviation, going by the anchors other than itself."""
        x, jitter = self.times.expected, self.times.jitter
        at = np.array([0.0, *x[self.rows], np.inf])
        shift = np.array([0.0, *(self.times.observed[self.columns] - x[self.rows]), 0.0])
        before = np.clip(np.searchsorted(at, x, side="right") - 1, 0, len(at) - 2)
        after = before + 1
        before[self.rows], after[self.rows] = np.arange(len(self.rows)), np.arange(len(self.rows)) + 2
        back, ahead = np.abs(x - at[before]), np.abs(at[after] - x)
        share = back / np.maximum(back + ahead, 1e-12)
        start = np.where(before == 0, _START_ERROR * self.times.span * (1 - share), 0)
        sd = np.sqrt(2 * jitter**2 + (self.drift_rate * back * (1 - share)) ** 2 + start**2)
        return x + (1 - share) * shift[before] + share * shift[after], sd

    def undo(self, times_min: Floats, origin_min: Floats) -> Floats:
        """Times of this run, moved to the scale on which the references stand at `origin_min`."""
        at = self.times.observed[self.columns]
        shifts = np.interp(times_min, [at.min(initial=0), *at], [0, *(at - origin_min[self.rows])])
        return np.asarray(times_min - shifts)


def find_drift(times: RetentionTimes, evidence: Floats, drift_rates: Mapping[float, float]) -> Drift:
    """The most probable chain of anchors.

    Args:
        times: Of the references and the peaks.
        evidence: Shape (reference, peak): log odds from all but the times. Minus infinity rules a pair out.
        drift_rates: The rates to try, each with the log of its prior odds.
    """
    rows, columns = np.nonzero(np.isfinite(evidence))
    order = np.argsort(times.expected[rows], kind="stable")
    rows, columns = rows[order], columns[order]
    score, previous = _extend_chains(times, rows, columns, evidence[rows, columns], np.array(list(drift_rates)))
    totals = score.max(axis=1, initial=0) + list(drift_rates.values())
    best = int(totals.argmax())
    chain: list[int] = []
    link = int(score[best].argmax()) if score[best].max(initial=0) > 0 else -1
    while link >= 0:
        chain.insert(0, link)
        link = int(previous[best, link])
    return Drift(times, list(drift_rates)[best], rows[chain], columns[chain], float(totals[best]))


def _extend_chains(
    times: RetentionTimes, rows: Positions, columns: Positions, evidence: Floats, drift_rates: Floats
) -> tuple[Floats, Positions]:
    """Shape (drift rate, pair): the score of the best chain that ends there, and the pair before it, or −1."""
    x, y, jitter = times.expected[rows], times.observed[columns], times.jitter[rows]
    own = evidence - _ANCHOR_COST
    steady_sd = np.sqrt(2 * jitter**2 + (_START_ERROR * times.span) ** 2)
    first = times.log_odds(y - x, np.hypot(steady_sd, np.outer(drift_rates, x)))
    first = np.where(x < _EARLY * times.expected.max(), np.maximum(first, times.log_odds(y - x, steady_sd)), first)
    score, previous = own + first, np.full(first.shape, -1)
    for start, stop in pairwise([*np.flatnonzero(np.diff(x)) + 1, len(x)]):
        new = np.s_[start:stop, None]
        gap, moved = x[new] - x[:start], y[new] - y[:start]
        step = times.log_odds(moved - gap, np.sqrt(2 * jitter[new] ** 2 + (drift_rates[:, None, None] * gap) ** 2))
        totals = np.where(moved > 0, score[:, None, :start] + step + own[new], -np.inf)
        longer = totals.max(axis=2)
        previous[:, start:stop] = np.where(longer > score[:, start:stop], totals.argmax(axis=2), -1)
        score[:, start:stop] = np.maximum(longer, score[:, start:stop])
    return score, previous
