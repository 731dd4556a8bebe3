"""How likely each compound is to be in the sample, before its own peak is looked for.

Every list that names a compound adds to its odds, so that one more list never takes anything from it. A list's odds
have a common level, which the run decides: a fuel matches little of the oils' list, which then counts for little. A
list that knows which compounds go together also has factors, which the run's other peaks decide.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from elute.assignment import Integers
from elute.runs import Floats

MAX_ODDS = 15.0
"""No list makes a compound surer than this to be among the peaks."""
PRIOR_PEAKS = 1.5
"""A list's starting share of the peaks counts as much as this many matched peaks."""
TARGETED = 10.0
"""A list with this many compounds for each peak is as likely to be a general one as to be made for such samples."""
GENERAL_SHARE = 0.15
"""The share of the peaks that a general list is expected to explain, beyond what the shipped lists do."""


@dataclass(frozen=True, eq=False)
class CompoundList:
    """Compounds that may be in a sample. Arrays have a row for each."""

    name: str
    share: float
    """Of a run's peaks, that the list is expected to explain before the run is seen."""
    own: bool
    """Whether the user gave it."""
    compounds: Integers
    """Positions among the run's references, each at most once."""
    log_odds: Floats
    """Relative to one another."""
    loadings: Floats | None = None
    """Shape (compounds, factors), as `literature.occurrence` fits them."""


class Presence:
    """The odds of each compound, as they are learnt from one run."""

    def __init__(self, lists: Sequence[CompoundList], eluting: NDArray[np.bool_], peaks: int) -> None:
        """`eluting`, shape (references,), marks those in the run's range of indices: only their absence tells."""
        self._states = [_State(each, eluting[each.compounds], peaks) for each in lists if len(each.compounds)]
        self._count = len(eluting)
        self.expected_peaks = sum(state.expected_at_start for state in self._states)
        self.odds: Floats = self._total(left_out=True)
        """Shape (references,). What a compound's own match says of the factors is left out of its odds."""

    def learn(self, matched: Floats) -> None:
        """One step of expectation-maximisation, from the probability that each reference is one of the peaks."""
        total = self._total(left_out=False)
        for state in self._states:
            at = state.list.compounds
            state.learn(matched[at], total[at] / (1 + total[at]), self._responsibility(state, total[at]))
        self.odds = self._total(left_out=True)

    @staticmethod
    def _responsibility(state: "_State", total: Floats) -> Floats:
        return np.minimum(state.odds(left_out=False) / total, 1)

    def _total(self, *, left_out: bool) -> Floats:
        total = np.zeros(self._count)
        for state in self._states:
            total[state.list.compounds] += state.odds(left_out=left_out)
        return np.minimum(total, MAX_ODDS)


class _State:
    """One list's level and factors."""

    def __init__(self, compounds: CompoundList, eluting: NDArray[np.bool_], peaks: int) -> None:
        self.list, self.eluting = compounds, eluting
        log_odds = compounds.log_odds[eluting] if eluting.any() else compounds.log_odds
        share, peaks = compounds.share, max(peaks, 1)
        if compounds.own and share > GENERAL_SHARE and compounds.loadings is None:
            share = GENERAL_SHARE + (share - GENERAL_SHARE) / (1 + (len(log_odds) / (TARGETED * peaks)) ** 2)
        expected = share * min(peaks, len(log_odds))
        self.expected_at_start = expected * bool(eluting.any())
        self.start = self.level = _level(log_odds, expected)
        self.factors = np.zeros(0 if compounds.loadings is None else compounds.loadings.shape[1])
        self.raised = self.self_raised = np.zeros(len(eluting))
        """What the factors add to each compound's log-odds, and the part of that which is its own match's doing."""

    def odds(self, *, left_out: bool) -> Floats:
        return np.exp(self.level + self.list.log_odds + self.raised - left_out * self.self_raised)

    def learn(self, matched: Floats, expected: Floats, responsibility: Floats) -> None:
        """Each argument has a row for each compound. `responsibility` is this list's share of its odds."""
        weights = responsibility * self.eluting
        # The level has a gamma prior about its start, and the factors a standard normal one.
        self.level += np.log(
            (weights @ matched + PRIOR_PEAKS) / (weights @ expected + PRIOR_PEAKS * np.exp(self.level - self.start))
        )
        if (loadings := self.list.loadings) is not None:
            surprise, slopes = weights * (matched - expected), weights * expected * (1 - expected)
            covariance = np.linalg.inv((loadings.T * slopes) @ loadings + np.eye(len(self.factors)))
            # Half a Newton step, since the level has just moved to explain the same matches.
            self.factors = self.factors + 0.5 * np.clip(covariance @ (surprise @ loadings - self.factors), -2, 2)
            self.raised = loadings @ self.factors
            self.self_raised = ((loadings @ covariance) * loadings).sum(axis=1) * surprise


def _level(log_odds: Floats, expected: float) -> float:
    """The constant that, added to the log-odds, makes the probabilities sum to `expected`."""
    level = float(np.log(expected / np.exp(log_odds).sum()))
    for _ in range(20):
        level += float(np.log(expected / np.sum(1 / (1 + np.exp(-level - log_odds)))))
    return level
