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
KIND_SHARES = {0.02: 0.08, 0.1: 0.05, 0.3: 0.05, 0.5: 0.12, 0.7: 0.35, 0.8: 0.35}
"""Each share of the peaks that the list of one kind of sample may explain, with its assumed chance."""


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
    calibration: float = 1.0
    """A factor on the learnt odds, for the final probabilities of a sample of the list's kind."""
    may_not_apply: bool = False
    """Whether the sample may be of another kind altogether, so that its share is first chosen among KIND_SHARES."""


class Presence:
    """The odds of each compound, as they are learnt from one run."""

    def __init__(self, lists: Sequence[CompoundList], eluting: NDArray[np.bool_], peaks: int) -> None:
        """`eluting`, shape (references,), marks those in the run's range of indices: only their absence tells."""
        self._states = [_State(each, eluting[each.compounds], peaks) for each in lists if len(each.compounds)]
        self._count = len(eluting)
        self.odds: Floats = self._total(left_out=True)
        """Shape (references,). What a compound's own match says of the factors is left out of its odds."""

    @property
    def expected_peaks(self) -> float:
        """How many peaks the lists are expected to explain, before their odds are learnt."""
        return sum(state.expected_at_start for state in self._states)

    def judge_kinds(self, peaks: Integers, compounds: Integers, ratios: Floats, unknowns: float) -> None:
        """Give each list that may not apply its posterior mean share. Call it before `learn`.

        The arrays have shape (pairings,); `ratios` are likelihoods relative to that of an unknown. A dense list matches
        any run somehow, and `learn` would take hundreds of steps to find that it does so no better than chance.
        """
        rows = np.unique(peaks, return_inverse=True)[1]
        shares, chances = np.array(list(KIND_SHARES.items())).T
        for state in self._states:
            if not (state.list.may_not_apply and state.expected_at_start and len(rows)):
                continue
            own = np.zeros(self._count)
            own[state.list.compounds] = state.odds(left_out=True)
            others = np.maximum(self.odds - own, 0)
            ours, theirs = (np.bincount(rows, (odds / (1 + odds))[compounds] * ratios) for odds in (own, others))
            # The other lists keep their shares as far as there is room, and unknown peaks take what is left.
            expected = max(self.expected_peaks - state.expected_at_start, 1e-9)
            kept = np.minimum(expected / state.peaks, (1 - shares) * expected / (expected + unknowns))[:, None]
            likelihoods = (
                shares[:, None] * ours / state.expected_at_start
                + kept * theirs / expected
                + (1 - shares[:, None] - kept)
            )
            log_likelihoods = np.log(likelihoods).sum(axis=1)
            posterior = chances * np.exp(log_likelihoods - log_likelihoods.max())
            state.applies = float(np.average(shares >= 0.5, weights=posterior))
            state.restart(float(np.average(shares, weights=posterior)))
            self.odds = self._total(left_out=True)

    def learn(self, matched: Floats) -> None:
        """One step of expectation-maximisation, from the probability that each reference is one of the peaks."""
        total = self._total(left_out=False)
        for state in self._states:
            at = state.list.compounds
            state.learn(matched[at], total[at] / (1 + total[at]), self._responsibility(state, total[at]))
        self.odds = self._total(left_out=True)

    def calibrated_odds(self) -> Floats:
        """Shape (references,): `odds`, with each list's calibration."""
        extra = np.zeros(self._count)
        for state in self._states:
            extra[state.list.compounds] += state.applies * (state.list.calibration - 1) * state.odds(left_out=True)
        return np.minimum(self.odds + extra, MAX_ODDS)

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
        self.list, self.eluting, self.peaks = compounds, eluting, max(peaks, 1)
        share = compounds.share
        if compounds.own and share > GENERAL_SHARE and compounds.loadings is None:
            share = GENERAL_SHARE + (share - GENERAL_SHARE) / (1 + (eluting.sum() / (TARGETED * self.peaks)) ** 2)
        self.restart(share)
        self.applies = 1.0
        """The probability that the sample is of the list's kind."""
        self.factors = np.zeros(0 if compounds.loadings is None else compounds.loadings.shape[1])
        self.raised = self.self_raised = np.zeros(len(eluting))
        """What the factors add to each compound's log-odds, and the part of that which is its own match's doing."""

    def restart(self, share: float) -> None:
        """Set the level at which the list would explain this share of the peaks."""
        log_odds = self.list.log_odds[self.eluting] if self.eluting.any() else self.list.log_odds
        expected = share * min(self.peaks, len(log_odds))
        self.expected_at_start: float = expected * bool(self.eluting.any())
        self.start = self.level = _level(log_odds, expected)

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
