"""Target testing: the needle search and its iteration (Gemperline 1984, equations 12-18)."""

from dataclasses import dataclass
from math import sqrt
from typing import Literal

import numpy as np

from elute.hplc.factor_analysis.factors import Factors
from elute.runs import Floats

MAX_ITERATIONS = 200
"""The paper's hardest case takes 61."""


@dataclass(frozen=True, eq=False)
class TargetTest:
    """A test vector of unit length, its projection on the factors, and Malinowski's errors."""

    predicted: Floats
    aet: float
    """The apparent error in the target."""
    rep: float
    """The real error in the predicted vector."""
    ret: float
    """The real error in the target."""
    adj: float = 0.0
    """The size of what the last truncation removed."""
    iterations: int = 0
    stopped_by: Literal["ret", "adj", "limit"] = "limit"


def find_needles(factors: Factors, rank: int) -> list[int]:
    """The scans at which a single spike is best reproduced by `rank` factors, in order of time.

    A spike's residual is 1 - h, where h is the scan's leverage. Where that has too few minima, which the paper leaves
    open, the scans that are least like those already chosen are added.
    """
    scores = factors.profiles[:, :rank]
    leverage = np.concatenate([[0.0], (scores**2).sum(axis=1), [0.0]])
    tops = np.flatnonzero((leverage[1:-1] > leverage[:-2]) & (leverage[1:-1] >= leverage[2:]))
    needles = [int(scan) for scan in tops[np.argsort(-leverage[tops + 1], kind="stable")][:rank]]
    while len(needles) < rank:
        chosen = np.linalg.qr(scores[needles].T)[0]
        needles.append(int(((scores - scores @ chosen @ chosen.T) ** 2).sum(axis=1).argmax()))
    return sorted(needles)


def _iterate_target(scores: Floats, sensitivities: Floats, threshold: float, needle: int, limit: int) -> TargetTest:
    """Grow a spike into an elution profile: project, cut off at the first negative value on each side, repeat."""
    target = np.zeros(len(scores))
    target[needle] = 1.0
    last_adj, iterations = np.inf, 0
    while True:
        iterations += 1
        predicted, aet, rep, ret = _project(target, scores, sensitivities)
        target = _truncate(predicted)
        adj = _length(predicted - target) / sqrt(len(target))
        by_ret, by_adj = iterations > 1 and ret < threshold, abs(last_adj - adj) < threshold
        if by_ret or by_adj or iterations == limit or not target.dot(target):
            rule: Literal["ret", "adj", "limit"] = "ret" if by_ret else "adj" if by_adj else "limit"
            return TargetTest(predicted, aet, rep, ret, adj, iterations, rule)
        last_adj = adj


def target_profiles(factors: Factors, rank: int, limit: int = MAX_ITERATIONS) -> list[TargetTest]:
    """One elution profile for each factor."""
    scores, sensitivities = np.ascontiguousarray(factors.profiles[:, :rank]), _sensitivities(factors, rank)
    # The paper's errors are for absorbances of at most 1 and targets of unit length; this keeps its rules unit-free.
    tallest = np.abs((scores * factors.singular_values[:rank]) @ factors.spectra[:rank]).max(initial=1e-100)
    threshold = _real_error(factors, rank) / tallest
    return [_iterate_target(scores, sensitivities, threshold, needle, limit) for needle in find_needles(factors, rank)]


def target_spectrum(factors: Factors, rank: int, spectrum: Floats) -> TargetTest:
    """Test whether a known spectrum lies among the window's factors: if so, RET is no more than a few times REP."""
    return TargetTest(*_project(spectrum, factors.spectra[:rank].T, _sensitivities(factors, rank)))


def _real_error(factors: Factors, rank: int) -> float:
    return float(factors.real_error[rank - 1]) if rank <= len(factors.real_error) else 0.0


def _sensitivities(factors: Factors, rank: int) -> Floats:
    """The error that each factor brings to a prediction, for a unit of its weight."""
    singular_values = factors.singular_values[:rank]
    return np.asarray(_real_error(factors, rank) / (singular_values + (1e-12 * singular_values[0] + 1e-100)))


def _length(vector: Floats) -> float:
    return sqrt(vector.dot(vector))


def _project(target: Floats, basis: Floats, sensitivities: Floats) -> tuple[Floats, float, float, float]:
    """The predicted vector, AET, REP and RET."""
    target = target / _length(target)
    weights = target.dot(basis)
    predicted = basis.dot(weights)
    aet = _length(target - predicted) / sqrt(len(target))
    rep = _length(weights * sensitivities)
    # Where REP exceeds AET, the paper's tables print the root of the difference's magnitude.
    return predicted, aet, rep, sqrt(abs(aet**2 - rep**2))


def _truncate(profile: Floats) -> Floats:
    apex, negative, kept = int(profile.argmax()), profile < 0, profile.copy()
    if negative[after := apex + int(negative[apex:].argmax())]:
        kept[after:] = 0
    if negative[before := apex - int(negative[apex::-1].argmax())]:
        kept[: before + 1] = 0
    return kept
